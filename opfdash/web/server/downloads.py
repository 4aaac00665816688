"""The route that serves a saved run as a file."""

from io import BytesIO

import flask

from opfdash.errors import InputError
from opfdash.formats.names import safe_file_name
from opfdash.reports.exports import export
from opfdash.runs import bundle
from opfdash.runs.bounds import saved_bound
from opfdash.web.server.workspace import workspace


def download(run_id: str, ending: str) -> flask.Response:
    space, query = workspace(), flask.request.args
    try:
        head = space.supervisor.head(run_id)
        run = bundle.Bundle(
            head,
            space.request(run_id),
            space.body(head),
            space.store.label(run_id),
            space.store.tasks(run_id),
            saved_bound(space.store, run_id),
        )
        content = export(run, ending, query.get("algorithm"), query.get("table"))
    except InputError as error:
        return flask.Response(str(error), 404, mimetype="text/plain")
    stem = safe_file_name(run.label.name or f"{head.kind}-{run_id[:8]}")
    if ending == "m":
        stem = stem.replace("-", "_").replace(" ", "_")  # MATLAB calls a file by its name
    return flask.send_file(BytesIO(content), as_attachment=True, download_name=f"{stem}.{ending}")


def register(server: flask.Flask) -> None:
    server.add_url_rule("/runs/<run_id>/export/<ending>", view_func=download)
