"""AC optimal power flow with uncertain wind and solar.

The names in `__all__` are the whole Python interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from opfdash.errors import InputError

if TYPE_CHECKING:
    from opfdash.api import Point, Result, Scenario, evaluate, load_scenario, solve
    from opfdash.api.studies import study

__all__ = ["InputError", "Point", "Result", "Scenario", "evaluate", "load_scenario", "solve", "study"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `opfdash --help` waits for neither NumPy nor numba.
    if name not in __all__:
        raise AttributeError(f"module 'opfdash' has no attribute {name!r}")
    if name == "study":
        from opfdash.api.studies import study

        return study
    from opfdash import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
