"""Serve the dashboard until Ctrl-C."""

import logging
import os
import signal
import socket
import sqlite3
import sys
import threading
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from waitress.server import create_server

from opfdash import caps
from opfdash.errors import InputError
from opfdash.runs.files import default_data_dir, private_dir
from opfdash.runs.processes import loading_for_good
from opfdash.web.server.addresses import network_origins
from opfdash.web.server.config import Config, checked_base_path, is_loopback
from opfdash.web.server.front_door import FrontDoor
from opfdash.web.server.platforms import make_room_for_connections

if TYPE_CHECKING:
    from flask import Flask


def _unusable(folder: Path, error: Exception) -> InputError:
    return InputError(f"Cannot use the data directory {folder}: {error}. Try --data-dir.")


def _load(config: Config) -> "Flask":
    with loading_for_good():
        from opfdash.web.server.app import create_app
    try:
        app: Flask = create_app(config).server
    except (OSError, sqlite3.Error) as error:
        raise _unusable(config.data_dir, error) from None
    return app


def _load_behind(door: FrontDoor, config: Config) -> "Flask":
    """A failure stops the server, which then reports it."""
    try:
        app = _load(config)
    except Exception:
        door.open(None)
        signal.raise_signal(signal.SIGTERM)
        raise
    door.open(app)
    return app


def serve(
    host: str = "127.0.0.1",
    port: int = 8050,
    data_dir: Path | None = None,
    open_browser: bool = True,
    shared: bool = False,
    time_limit: float = Config.time_limit,
    scheduler: str | None = None,
    base_path: str = "",
    behind_proxy: bool = False,
) -> None:
    loopback = is_loopback(host)
    folder = (data_dir or default_data_dir()).absolute()
    public, base_path = behind_proxy or not loopback, checked_base_path(base_path)
    config = Config(folder, loopback, shared or not loopback, time_limit, scheduler, base_path, behind_proxy)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port} ({error.strerror}). Try another --port or --host."
        ) from None
    try:
        private_dir(folder / "cache")
    except OSError as error:
        raise _unusable(folder, error) from None

    door = FrontDoor(greets=not public and not config.password, base_path=base_path)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        door,
        sockets=[listener],
        url_prefix=unquote(base_path, "latin-1"),  # a request may also come with the prefix taken off
        clear_untrusted_proxy_headers=not behind_proxy,
        threads=48,  # more than may be waiting for what-ifs
        connection_limit=make_room_for_connections(),
        asyncore_use_poll=True,
        max_request_body_size=2 * caps.FILE_BYTES,
        outbuf_overflow=64 * 2**20,  # so that pages are served even when the disk is full
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    name = "127.0.0.1" if host in ("0.0.0.0", "") else f"[{host}]" if ":" in host else host
    port = listener.getsockname()[1]
    url = f"http://{name}:{port}{base_path}/"
    print(f"opfdash is at {url} (Ctrl-C stops it). Runs are saved in {folder}.", flush=True)
    if host in ("0.0.0.0", "") and (origins := network_origins(port)):
        print(
            f"On this machine's network it is at {' or '.join(f'{o}{base_path}/' for o in origins)}",
            flush=True,
        )
    if config.teacher_password:
        print(f"The teacher signs in at {url}class.", flush=True)
    if public and not config.password:
        warning = "anyone who can reach this machine can use the server. Set OPFDASH_PASSWORD."
        print(f"Warning: {warning}", file=sys.stderr, flush=True)
    # Without a desktop, Python would open a text browser in this terminal.
    desktop = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if open_browser and desktop:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    loading = ThreadPoolExecutor(1, "loader").submit(_load_behind, door, config)
    try:
        with suppress(KeyboardInterrupt):
            server.run()
    finally:
        loading.result().extensions["opfdash"].close()
