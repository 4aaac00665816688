"""Imported by the fork server, so that every job starts with its libraries loaded and warm."""

import signal

from opfdash.runs.processes import loading_for_good, lower_priority


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server handles it
    lower_priority()

    import opfdash.runs.worker  # noqa: F401
    from opfdash.model.presets import preset
    from opfdash.registry import REGISTRY
    from opfdash.solvers.driver import Search
    from opfdash.solvers.local import reference_settings
    from opfdash.solvers.methods import IPOPT
    from opfdash.solvers.settings import Settings

    for entry in REGISTRY.values():
        entry.load_study()
    for settings in (Settings(algorithm=IPOPT), reference_settings()):
        Search(preset("ieee30"), {"loss_mw": 1}, settings).run()


with loading_for_good():
    _prepare()
