"""Networks that users have uploaded, kept as scenario files."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from opfdash.errors import InputError
from opfdash.model.scenario import Scenario
from opfdash.runs.files import checked_id, explain_write_failure, is_id, new_id, private_dir, write_atomically


class Networks:
    """<id>.json is the scenario. <id>.head holds its name and owner, and is written last."""

    def __init__(self, data_dir: Path) -> None:
        self.root = private_dir(data_dir / "networks")

    def _path(self, network_id: str, suffix: str) -> Path:
        return self.root / (checked_id(network_id, "network") + suffix)

    def add(self, scenario: Scenario, owner: str) -> str:
        network_id, head = new_id(), {"format": 1, "name": scenario.name, "owner": owner}
        try:
            content = scenario.model_dump_json().encode()
            write_atomically(self._path(network_id, ".json"), content)
            write_atomically(self._path(network_id, ".head"), json.dumps(head).encode())
        except OSError as error:
            raise InputError(explain_write_failure(error)) from None
        return network_id

    def load(self, network_id: str) -> Scenario:
        try:
            return Scenario.parse(json.loads(self._path(network_id, ".json").read_bytes()))
        except (OSError, ValueError):
            raise InputError("That network has been deleted or damaged. Upload it again.") from None

    def heads(self) -> Iterator[tuple[str, str, str]]:
        """Each network's id, name and owner, oldest first."""
        for path in sorted(self.root.glob("*.head"), key=lambda path: path.stat().st_mtime):
            with suppress(OSError, ValueError, LookupError, TypeError):
                head = json.loads(path.read_bytes())
                if is_id(path.stem):
                    yield path.stem, str(head["name"]), str(head["owner"])

    def delete(self, network_id: str) -> None:
        for suffix in (".head", ".json"):
            self._path(network_id, suffix).unlink(missing_ok=True)
