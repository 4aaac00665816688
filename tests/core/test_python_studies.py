import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
import pytest

import opfdash
from opfdash.registry import REGISTRY

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = {
    "site": {"move": [30], "buses": [3, 7], "case": 1},
    "hosting": {"buses": "26"},
    "year": {},
    "connection": {"add": "wind:20", "bus": 26},
    "pareto": {"points": 3},
    "risk": {"samples": 100},
    "outages": {},
    "compare": {"algorithm": ["grom", "tlbo"], "seeds": 2, "iterations": 5},
}


def as_flags(options):
    flags = []
    for name, value in options.items():
        text = ",".join(map(str, value)) if isinstance(value, list) else value
        flags.append(f"--{name.replace('_', '-')} {text}")
    return " ".join(flags)


def test_these_are_all_the_studies_of_a_scenario():
    assert {*QUICK, "replicate"} == set(REGISTRY)


@pytest.mark.parametrize("kind", QUICK)
def test_a_study_gives_what_its_command_prints_as_frames_and_figures(cli, mod1, kind):
    report = opfdash.study(kind, mod1, **QUICK[kind])
    printed, given = (
        json.loads(cli(f"{kind} ieee30-mod1 {as_flags(QUICK[kind])} --json")[1]),
        report.to_dict(),
    )
    assert (given.keys(), given["summary"], given["notes"]) == (
        printed.keys(),
        printed["summary"],
        printed["notes"],
    )
    for key, frame in report.tables.items():
        assert len(frame) == len(printed[key])
    assert report.figures
    assert all(isinstance(figure, go.Figure) and figure.data for figure in report.figures.values())


def test_tables_may_be_frames_and_controls_a_result(mod1, tmp_path):
    sites = pd.DataFrame({"bus": [3, 7], "connection_cost": [0, 500.5], "weibull_c": [9, None]})
    report = opfdash.study(
        "site", "ieee30-mod1", move="Wind B", buses=sites.bus, sites=sites, output=tmp_path / "s.xlsx"
    )
    assert report.tables["sites"][["bus", "connection_cost"]].to_numpy().tolist() == [[3, 0], [7, 500.5]]
    assert pd.read_excel(tmp_path / "s.xlsx", sheet_name=1)["Bus"].tolist() == [3, 7]
    infeasible = opfdash.evaluate(mod1, {"PG2": 95})
    assert "G2 at bus 2" in opfdash.study("outages", mod1, controls=infeasible).summary


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("sitting", {}, "'sitting' is not a study; choose from compare"),
        ("site", {"moove": [30]}, "no option moove. Its own are year, move"),
        ("site", {"add": ["wind"]}, "KIND:MW"),
        ("site", {"move": [30], "seed": -1}, "^seed: must be at least 0"),
        ("hosting", {"case": 1}, "no option case"),
        ("compare", {"algorithm": "grum"}, "'grum' is unknown"),
        ("replicate", {}, "takes no scenario"),
    ],
)
def test_bad_options_are_named(mod1, kind, options, cause):
    with pytest.raises(opfdash.InputError, match=cause):
        opfdash.study(kind, mod1, **options)


def test_points_and_results_have_tables(mod1):
    result = opfdash.solve(mod1, iterations=3)
    assert result.tables["buses"].to_dict("records") == result.to_dict()["buses"]
    assert len(result.tables["history"]) == 4
    diverged = opfdash.evaluate(mod1.replace(load_scale=10))
    assert list(diverged.tables["buses"].columns) == ["bus", "vm_pu", "va_deg"]


def test_the_html_form_states_feasibility_and_keeps_names_as_text(mod1):
    scenario = mod1.change("plants", 4, name="<script>x</script>")
    shown = [
        opfdash.evaluate(scenario, {"PG2": 95}),
        opfdash.solve(scenario, algorithm="ipopt"),
        opfdash.study("site", scenario, move=[30], buses=[7]),
    ]
    for thing, verdict in zip(shown, ("Infeasible (", "Feasible, with", "feasible at"), strict=True):
        page = thing._repr_html_()
        assert verdict in page
        assert "&lt;script&gt;" in page
        assert "<script>" not in page


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_script_needs_no_main_guard_and_shows_progress(tmp_path, start):
    (tmp_path / "script.py").write_text(f"""
import multiprocessing, threading, opfdash
if {start == "spawn"}:  # beside another thread, as in a notebook, forking is not safe
    threading.Thread(target=threading.Event().wait, daemon=True).start()
print("started")
for _ in range(2):
    print(opfdash.study("hosting", "ieee30", buses=[26, 29], progress=True).tables["buses"].bus.tolist())
print(len(multiprocessing.active_children()))
""")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    *lines, waiting = done.stdout.splitlines()
    assert lines == ["started", "[29, 26]", "[29, 26]"]
    assert (int(waiting) > 0) == (start == "spawn")
    assert "to go" in done.stderr


@pytest.mark.slow
def test_the_example_notebook_runs():
    import nbclient
    import nbformat

    book = nbformat.read(EXAMPLES / "siting.ipynb", as_version=4)
    nbclient.execute(book, cwd=str(EXAMPLES))
    shown = [output.get("data", {}) for cell in book.cells for output in cell.get("outputs", [])]
    pages = "".join(each.get("text/html", "") for each in shown)
    assert "cannot take" in pages
    assert "Outages on valley" in pages
    assert any("application/vnd.plotly.v1+json" in each for each in shown)
