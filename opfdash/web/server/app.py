"""The app factory."""

import re
from pathlib import Path
from typing import Any, cast

import dash
import flask
from dash import Dash

from opfdash.web.pages import course, explore, learn, shell, studies
from opfdash.web.pages.history import listing
from opfdash.web.server import downloads, jobs
from opfdash.web.server.access import guard
from opfdash.web.server.config import Config
from opfdash.web.server.front_door import plotly_address
from opfdash.web.server.platforms import correct_content_types
from opfdash.web.server.workspace import Workspace

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="{%base%}/assets/logo.svg">{%css%}
<meta name="base-path" content="{%base%}">
<meta name="plotly" content="{%base%}{%plotly%}"></head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""
_AG_GRID_SCRIPT = re.compile(r'<script src="([^"]*/dash_ag_grid/[^"]*)"></script>')


def assets_folder() -> Path:
    """Inside the package in a wheel, and at the top of the project in a clone."""
    packaged = Path(__file__).with_name("assets")
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "assets"


class _App(Dash):
    def interpolate_index(self, *parts: Any, **named: Any) -> Any:
        """Names AG Grid's script without loading it, which assets/grid.js does when it is needed."""
        page = super().interpolate_index(*parts, **named)  # type: ignore[no-untyped-call]
        return _AG_GRID_SCRIPT.sub(r'<meta name="ag-grid" content="\1">', page)


def create_app(config: Config | None = None) -> Dash:
    config = config or Config()
    # dash-mantine-components needs React 19. Dash's public switch is an environment variable that
    # it reads on import, which is too early for a library to set.
    dash._dash_renderer._set_react_version("19.2.4")
    correct_content_types()
    server = flask.Flask(__package__, static_folder=None)
    guard(server, config)
    server.extensions["opfdash"] = space = Workspace(config)
    downloads.register(server)
    app = _App(
        __name__,
        server=cast(Any, server),  # Dash accepts a Flask app, though its annotation does not
        title="opfdash",
        update_title=None,
        index_string=_INDEX.replace("{%plotly%}", plotly_address()).replace("{%base%}", config.base_path),
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{config.base_path}/",  # links get it from assets/addresses.js
        assets_folder=str(assets_folder()),
        suppress_callback_exceptions=True,
        background_callback_manager=jobs.JobManager(space),
        on_error=shell.report_error,
        hooks={  # see assets/requests.js
            "request_pre": "window.dash_clientside.opfdash.sending",
            "request_post": "window.dash_clientside.opfdash.answered",
        },
        add_log_handler=False,
        enable_mcp=False,
    )
    app.layout = shell.layout(config.base_path)
    for part in (shell, jobs, explore, studies, listing, learn, course):
        part.register(app)
    return app
