import io
import json

import openpyxl
import pytest

from opfdash.errors import InputError
from opfdash.formats.tables.writers import write_csv, write_xlsx
from opfdash.model.objective import CASES
from opfdash.model.presets import preset
from opfdash.reports.hand_ins import describe_problem, hand_in_table
from opfdash.runs import bundle
from opfdash.runs.exercises import Exercise, Exercises
from opfdash.runs.handing_in import hand_in_of
from opfdash.runs.records import RunRequest
from opfdash.runs.searches import compute_run
from opfdash.runs.store import Store, new_head
from opfdash.solvers.settings import Settings
from opfdash.studies.assumptions import named

SET_UP = RunRequest(scenario=preset("ieee30"), weights=CASES[5][1], settings=Settings(iterations=20))


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def saved(store, request=SET_UP, status="done"):
    head = new_head(request, status=status, owner="ann")
    store.create(head, request, compute_run(request, lambda _: None, lambda: False))
    return head.id


def test_the_figures_are_those_of_the_stored_run(store):
    run_id = saved(store)
    work, body = hand_in_of(store, run_id, " Ann\nLee ", "ann", SET_UP), bundle.load(store, run_id).body
    assert (work.name, work.feasible, work.differences) == ("Ann Lee", True, ())
    assert work.objective == body.best.objective
    assert work.gap_percent == pytest.approx(100 * (work.objective / body.reference.objective - 1))


def test_another_problem_is_named_and_an_infeasible_point_has_no_gap(store):
    scenario = SET_UP.scenario.replace(load_scale=1.8, name="renamed")
    run_id = saved(store, SET_UP.replace(scenario=scenario, weights=CASES[1][1]))
    (row,) = hand_in_table(SET_UP, [hand_in_of(store, run_id, "Ann", "ann", SET_UP)]).rows
    assert (row["problem"], row["feasible"]) == ("differs: objective, load level", False)
    assert row["gap_percent"] is None


def test_what_cannot_be_handed_in(store):
    own = saved(store)
    document = json.loads(bundle.load(store, own).to_json())
    document["result"]["results"][0]["objective"] = 1.0
    document["run"]["imported"] = False
    edited = bundle.save_copy(store, bundle.parse_bundle(document), "ann").id
    for run_id, name, owner, reason in (
        (edited, "Ann", "ann", "did not compute"),
        (own, "Bob", "bob", "another browser"),
        (own, " ", "ann", "Give your name"),
        (saved(store, status="running"), "Ann", "ann", "is done"),
        ("../secret", "Ann", "ann", "no such run"),
    ):
        with pytest.raises(InputError, match=reason):
            hand_in_of(store, run_id, name, owner, SET_UP)


def test_a_hand_in_replaces_only_its_own_and_a_name_stays_text(store, tmp_path):
    exercises, exercise = Exercises(tmp_path), Exercise(title="One")
    exercises.add(exercise, SET_UP)
    work = hand_in_of(store, saved(store), "=1+1", "ann", SET_UP)
    for each in (work, work.replace(evaluations=7), work.replace(owner="bob"), work.replace(name="Cy")):
        exercises.hand_in(exercise.id, each)
    (exercises.root / exercise.id / "dee-0.hand-in").write_text("{")
    found, damage = exercises.hand_ins(exercise.id)
    assert (len(found), len(damage)) == (3, 1)
    assert [each.evaluations for each in exercises.hand_ins(exercise.id, "ann")[0]] == [7, work.evaluations]
    table = hand_in_table(SET_UP, found)
    assert [bool(row["remark"]) for row in table.rows] == [True, True, False]
    assert b"\n'=1+1," in write_csv([table])
    cell = openpyxl.load_workbook(io.BytesIO(write_xlsx([table]))).active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_problem_is_described_with_what_its_name_hides(mod1):
    edited = mod1.replace(load_scale=1.2).change("branches", 2, in_service=False)
    assert [named(each) for each in (mod1, edited)] == [
        "ieee30-mod1",
        "ieee30-mod1 (edited, load level 1.2, 1 out of service)",
    ]
    text = describe_problem(RunRequest(scenario=edited, weights={"loss_mw": 1}))
    assert text.endswith("24 MW of wind at bus 30. Out of service: branch 3 (2–4).")
