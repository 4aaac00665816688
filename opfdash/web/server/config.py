"""A server's settings. This imports little, because it is needed before the app is."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path

from opfdash.runs.files import default_data_dir


@dataclass(frozen=True)
class Config:
    data_dir: Path = field(default_factory=default_data_dir)
    loopback: bool = True
    shared: bool = False
    time_limit: float = 14_400
    scheduler: str | None = None
    password: str = field(default_factory=lambda: os.environ.get("OPFDASH_PASSWORD", ""), repr=False)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
