"""Turning a saved run into a hand-in. The student supplies only a name and the run's id."""

from opfdash.errors import InputError
from opfdash.formats.text import one_line
from opfdash.model.objective import objective_metric
from opfdash.model.scenario import Scenario
from opfdash.runs.exercises import HandIn
from opfdash.runs.records import Head, RunBody, RunRequest
from opfdash.runs.store import Store
from opfdash.solvers.methods import LABELS
from opfdash.studies.study import gap_percent

_LONGEST_NAME = 80
_ONLY_WORDS = ("name", "description", "notes")
_PARTS = {
    "load_scale": "load level",
    "base_mva": "base power",
    "unit_vm_min_pu": "lowest unit voltage",
    "unit_vm_max_pu": "highest unit voltage",
    "shunt_step_mvar": "shunt step",
}


def differences(exercise: RunRequest, run: RunRequest) -> list[str]:
    """The parts of the problem that differ. The method and its settings are the student's to choose."""
    found = [] if exercise.weights == run.weights else ["objective"]
    for field in Scenario.model_fields:
        if field not in _ONLY_WORDS and getattr(exercise.scenario, field) != getattr(run.scenario, field):
            found.append(_PARTS.get(field, field.replace("_", " ")))
    return found


def obstacle(head: Head) -> str:
    """Why a run cannot be handed in, or nothing."""
    if head.kind != "run":
        return "A study cannot be handed in. Choose a run from Explore."
    if head.imported:
        return "This server did not compute that run. Repeat it on the Runs page, and hand in the new one."
    if head.status != "done":
        return "Only a run that is done can be handed in."
    return ""


def hand_in_of(store: Store, run_id: str, name: str, owner: str, exercise: RunRequest) -> HandIn:
    name = " ".join(one_line(name).split())
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"Give your name, in at most {_LONGEST_NAME} characters.")
    head = store.head(run_id)
    if head.owner != owner:
        raise InputError("That run belongs to another browser. Hand in one of your own.")
    if reason := obstacle(head):
        raise InputError(reason)
    request, body = store.request(run_id), store.body(head)
    assert isinstance(request, RunRequest)
    assert isinstance(body, RunBody)
    best, optimum = body.best, body.reference.optimum if body.reference else None
    method = LABELS[best.algorithm]
    return HandIn(
        name=name,
        owner=owner,
        run=run_id,
        method=f"{method}, polished" if best.before_polish else method,
        evaluations=best.evaluations,
        feasible=best.feasible,
        objective=best.objective,
        unit=objective_metric(request.weights).unit,
        gap_percent=gap_percent(best.feasible_objective, optimum),
        differences=tuple(differences(exercise, request)),
    )
