"""Imported by the fork server, so that every job starts with its libraries loaded and warm."""

import gc
import signal

from opfdash.runs.processes import lower_priority


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server handles it
    lower_priority()
    gc.disable()

    import opfdash.runs.worker  # noqa: F401
    from opfdash.model.presets import preset
    from opfdash.runs.searches import find_reference

    find_reference(preset("ieee30"), {"loss_mw": 1})
    gc.freeze()  # or each job's first collection would copy every page that it shares
    gc.enable()


_prepare()
