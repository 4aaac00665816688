"""Studies: questions that take many solves. opfdash/registry.py lists them."""

from opfdash.errors import InputError, excerpt
from opfdash.registry import REGISTRY
from opfdash.studies.study import Study


def study_type(kind: object) -> type[Study]:
    if not isinstance(kind, str) or kind not in REGISTRY:
        raise InputError(f"{excerpt(kind)} is not a study; choose from {', '.join(REGISTRY)}.")
    found: type[Study] = REGISTRY[kind].load_study()
    return found
