"""Files that format 1 wrote must always open. They are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest

import opfdash
from opfdash.reports.exports import STUDY_FORMATS, export
from opfdash.runs import bundle
from opfdash.runs.executors import run_here
from opfdash.runs.networks import Networks
from opfdash.runs.store import Store
from opfdash.studies.outcomes import Done

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"


def numbers(report, stored):
    """The report's numbers in the columns that the stored one has."""
    cells = [
        row[c.key]
        for table in stored.tables
        for row in report.rows(table.key)
        for c in table.columns
        if c.key in row
    ]
    return [cell for cell in cells if isinstance(cell, float)]


@pytest.fixture
def saved(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "data-dir", tmp_path / "data"))
    return {each.head.kind: each for each in (bundle.load(store, run_id) for run_id in store.ids())}


def test_a_run_opens_whole_and_its_point_replays(saved):
    run = saved["run"]
    assert (run.label.name, run.head.status, run.request.algorithms) == ("Kept", "done", ("grom", "ipopt"))
    assert (len(run.body.results[0].history), run.body.reference.feasible) == (6, True)
    for result in run.body.results:
        again = opfdash.evaluate(run.request.scenario, result.controls, weights=run.request.weights)
        assert again.objective == pytest.approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("kind", ["compare", "replicate", "site", "hosting", "pareto", "risk", "outages"])
def test_a_study_opens_and_its_tasks_still_make_its_report(saved, kind):
    study, stored = saved[kind], saved[kind].body.report
    rebuilt = study.request.report(Done(study.tasks))
    assert numbers(rebuilt, stored) == pytest.approx(numbers(stored, stored), abs=1e-6)
    row = next(row["row"] for table in study.body.report.tables for row in table.rows if "row" in row)
    assert study.request.open(row, Done(study.tasks)).controls
    assert all(export(study, ending) for ending in STUDY_FORMATS)


def test_a_repeated_study_gives_the_saved_answer(saved):
    study, stored = saved["site"].request, saved["site"].body.report
    assert numbers(study.report(run_here(study)), stored) == pytest.approx(numbers(stored, stored), abs=1e-4)


@pytest.mark.parametrize("kind", ["outages", "risk"])
def test_results_by_corrected_rules_say_so_and_are_not_mixed_with_new_ones(saved, kind):
    study, done = saved[kind].request, Done(saved[kind].tasks)
    assert b"Repeat it before you rely on it" in export(saved[kind], "csv")
    assert [key for key in done if not study.is_outdated(key, done)] == ["dispatch"]
    fresh = run_here(study)
    assert not any(study.is_outdated(key, fresh) for key in fresh)


def test_a_scenario_an_upload_and_an_exported_run_open(saved, tmp_path):
    networks = Networks(tmp_path / "data")
    ((network_id, _, _),) = networks.heads()
    exported = bundle.parse_bundle(json.loads((FORMAT_1 / "run.json").read_bytes()))
    assert opfdash.load_scenario(FORMAT_1 / "scenario.json") == saved["run"].request.scenario
    assert (exported.request, exported.body) == (saved["run"].request, saved["run"].body)
    assert networks.load(network_id).buses == exported.request.scenario.buses


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda run: run["run"].update(format=2), "format 2"),
        (lambda run: run["request"].update(kind="oracle"), "'oracle' is not a kind of run"),
        (lambda run: run["result"]["results"][0]["buses"].pop(), "do not fit its scenario"),
        (lambda run: run["result"].update(results=[]), "do not fit its scenario"),
        (lambda run: run.update(result=None), "do not belong together"),
    ],
)
def test_a_damaged_or_newer_export_is_refused(damage, cause):
    document = json.loads((FORMAT_1 / "run.json").read_bytes())
    damage(document)
    with pytest.raises(opfdash.InputError, match=cause):
        bundle.parse_bundle(document)


@pytest.mark.parametrize("name", ["year", "site", "hosting", "connection"])
def test_a_planning_study_of_version_1_1_opens_with_its_series_and_its_report(name):
    study = bundle.parse_bundle(
        json.loads((FORMAT_1.with_name("format-1-planning") / f"{name}.json").read_bytes())
    )
    request, done, stored = study.request, Done(study.tasks), study.body.report
    assert request.timeline.load.tolist() == pytest.approx([1, 0.5, 0.7])
    assert set(request.tasks(done)) == set(done)
    assert numbers(request.report(done), stored) == pytest.approx(numbers(stored, stored), abs=1e-6)
    assert all(export(study, ending) for ending in STUDY_FORMATS)
