"""What answers while the app is still being imported.

Importing it takes the server about as long as loading Plotly takes a browser. So a browser that comes
early gets a page that does the one during the other, and then turns into the page that was asked for.
"""

import threading
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_EARLY_PAGE = Path(__file__).with_name("templates") / "starting.html"
_SAFE = [("X-Content-Type-Options", "nosniff"), ("X-Frame-Options", "SAMEORIGIN")]


def _plotly_script() -> Path:
    package = find_spec("plotly")
    assert package is not None
    assert package.origin is not None
    return Path(package.origin).with_name("package_data") / "plotly.min.js"


def plotly_address() -> str:
    """Where Dash serves it too. The version in its name lets a browser keep it."""
    version = int(_plotly_script().stat().st_mtime)
    return f"/_dash-component-suites/plotly/package_data/plotly.v0m{version}.min.js"


class FrontDoor:
    """A WSGI app that holds requests until `open` is called. Without `greets`, it holds all of them."""

    def __init__(self, greets: bool, base_path: str = "") -> None:
        self._plotly = base_path + plotly_address()
        self._greets = greets
        self._opened = threading.Event()
        self._app: WSGIApplication | None = None

    def open(self, app: WSGIApplication | None) -> None:
        """None if the app could not be made."""
        self._app = app
        self._opened.set()

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        environ["PATH_INFO"] = environ["PATH_INFO"] or "/"  # the base path without its last slash
        if self._greets and not self._opened.is_set() and environ["REQUEST_METHOD"] == "GET":
            if environ["PATH_INFO"] == plotly_address():
                headers = [("Content-Type", "text/javascript"), ("Cache-Control", "max-age=31536000")]
                start_response("200 OK", headers + _SAFE)
                return [_plotly_script().read_bytes()]
            if environ["PATH_INFO"] == "/" and environ.get("HTTP_SEC_FETCH_DEST") == "document":
                headers = [("Content-Type", "text/html; charset=utf-8"), ("Cache-Control", "no-store")]
                start_response("200 OK", headers + _SAFE)
                return [_EARLY_PAGE.read_bytes().replace(b"{%plotly%}", self._plotly.encode())]
        self._opened.wait()
        if self._app is None:
            start_response("503 Service Unavailable", [("Content-Type", "text/plain")])
            return [b"opfdash could not start. Its terminal says why."]
        return self._app(environ, start_response)
