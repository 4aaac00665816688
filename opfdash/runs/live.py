"""What a computing run shares with the server: its latest snapshot, and a flag to stop it."""

import sqlite3
from pathlib import Path

import diskcache

from opfdash.runs.files import private_dir
from opfdash.runs.records import Body, Head, body_type

WRITE_ERRORS = (OSError, sqlite3.Error)


class Live:
    def __init__(self, data_dir: Path) -> None:
        # diskcache unpickles what it reads, so nobody else may write here. Saved runs are kept
        # elsewhere, and nothing here is evicted.
        self.cache = diskcache.Cache(str(private_dir(data_dir / "cache")), eviction_policy="none")

    def publish(self, run_id: str, body: Body) -> None:
        """A whole snapshot replaces the last, so a reader that misses some loses nothing."""
        self.cache.set(f"snapshot-{run_id}", body.model_dump_json().encode())

    def raw_snapshot(self, run_id: str) -> bytes | None:
        raw: bytes | None = self.cache.get(f"snapshot-{run_id}")
        return raw

    def snapshot(self, head: Head) -> Body | None:
        raw = self.raw_snapshot(head.id)
        return None if raw is None else body_type(head.kind).model_validate_json(raw)

    def ask_to_stop(self, run_id: str) -> None:
        self.cache.set(f"stop-{run_id}", 1)

    def should_stop(self, run_id: str) -> bool:
        return f"stop-{run_id}" in self.cache

    def clear(self, run_id: str) -> None:
        self.cache.delete(f"snapshot-{run_id}")
        self.cache.delete(f"stop-{run_id}")
