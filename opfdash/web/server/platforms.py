"""Defaults of Windows and macOS that would break the server."""

import mimetypes
import sys
from contextlib import suppress

_CONTENT_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_CONNECTIONS = 1000  # a browser opens up to six
_OPEN_FILES = 4096


def correct_content_types() -> None:
    """Windows' registry may call a script plain text, which a browser refuses to run under nosniff."""
    for ending, content_type in _CONTENT_TYPES.items():
        mimetypes.add_type(content_type, ending)


def make_room_for_connections() -> int:
    """Returns how many the server can hold. macOS starts a process with room for 256 open files."""
    if sys.platform == "win32":
        return 500  # select() takes 512 sockets there
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    return _CONNECTIONS
