"""The addresses at which other computers may reach this one."""

import ipaddress
import socket
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import psutil

from opfdash.web.server.config import Config, is_loopback

if TYPE_CHECKING:
    from flask import Request


def network_origins(port: int) -> list[str]:
    """One for each network that this machine is on. Which of them a class shares cannot be told from here."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    origins = []
    for name, entries in psutil.net_if_addrs().items():
        for entry in entries:
            if name in up and entry.family == socket.AF_INET:
                address = ipaddress.IPv4Address(entry.address)
                if not (address.is_loopback or address.is_link_local):
                    origins.append(f"http://{address}:{port}")
    return origins


def link_warning(config: Config, request: "Request", path: str) -> str:
    """For a link that repeats this request's name for the server, if others cannot use that name."""
    if not is_loopback(urlsplit(f"//{request.host}").hostname or ""):
        return ""
    relayed = config.behind_proxy or not is_loopback(request.remote_addr or "")  # as into a container
    origins = network_origins(int(request.environ["SERVER_PORT"]))
    if config.loopback and not relayed:
        remedy = "For a class, start the server with --host 0.0.0.0."
    elif relayed or not origins:
        remedy = "Open this page at the address that students use, and the link will follow."
    else:
        remedy = "Give students " + " or ".join(origin + config.base_path + path for origin in origins)
    return f"That link works only on this computer. {remedy}"
