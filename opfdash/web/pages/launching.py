"""Starting and stopping a run for the browser that is asking."""

from opfdash.runs.records import Request
from opfdash.web.pages.tab_state import go_to, launch
from opfdash.web.server.access import owner, require_owner
from opfdash.web.server.workspace import workspace


def start_here(request: Request) -> str:
    """Start a run that this page will show, give the page its address, and return its id."""
    run_id = workspace().supervisor.submit(request, owner()).id
    launch(run_id)
    go_to(f"/runs/{run_id}", quietly=True)
    return run_id


def start_and_open(request: Request) -> None:
    """Submit a run and go to its own page, which launches it."""
    go_to(f"/runs/{workspace().supervisor.submit(request, owner()).id}")


def stop_own(run_id: str) -> None:
    require_owner(run_id)
    workspace().supervisor.stop(run_id)
