"""Imported by the fork server, so that every job starts with its libraries loaded and warm."""

import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server handles it

from opfdash.model.presets import preset  # noqa: E402
from opfdash.runs.records import RunRequest  # noqa: E402
from opfdash.runs.searches import find_reference  # noqa: E402
from opfdash.runs.worker import execute  # noqa: E402, F401

_request = RunRequest(scenario=preset("ieee30"), weights={"loss_mw": 1})
find_reference(_request.scenario, _request.weights)
gc.freeze()  # or each job's first collection would copy every page that it shares
