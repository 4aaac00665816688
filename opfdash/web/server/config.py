"""A server's settings. This imports little, because it is needed before the app is."""

import ipaddress
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from opfdash.errors import InputError, excerpt
from opfdash.runs.files import default_data_dir


def _quota_mb() -> int:
    text = os.environ.get("OPFDASH_QUOTA_MB") or "200"
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"OPFDASH_QUOTA_MB must be a whole number of megabytes from 1, not {excerpt(text)}.")
    return int(text)


@dataclass(frozen=True)
class Config:
    data_dir: Path = field(default_factory=default_data_dir)
    loopback: bool = True
    shared: bool = False
    time_limit: float = 14_400
    scheduler: str | None = None
    base_path: str = ""  # as `checked_base_path` returns it
    behind_proxy: bool = False
    password: str = field(default_factory=lambda: os.environ.get("OPFDASH_PASSWORD", ""), repr=False)
    quota_mb: int = field(default_factory=_quota_mb)  # for each browser, if the server is shared
    teacher_password: str = field(
        default_factory=lambda: os.environ.get("OPFDASH_TEACHER_PASSWORD", ""), repr=False
    )

    def __post_init__(self) -> None:
        if self.teacher_password and self.teacher_password == self.password:
            raise InputError(
                "OPFDASH_TEACHER_PASSWORD must differ from OPFDASH_PASSWORD, which students know."
            )
        if self.teacher_password or self.behind_proxy:  # either means several users
            object.__setattr__(self, "shared", True)


def checked_base_path(text: str) -> str:
    """With a slash before it and none after it, or empty for the root."""
    parts = [part for part in text.split("/") if part]
    for part in parts:
        if not re.fullmatch(r"([\w.~@+-]|%[0-9A-Fa-f]{2})+", part, re.ASCII) or not part.strip("."):
            raise InputError(
                f"--base-path must be a path such as /power/opf, not {excerpt(text)}."
                " Use letters, digits, %-escapes and . _ ~ @ + - between its slashes."
            )
    return "".join(f"/{part}" for part in parts)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
