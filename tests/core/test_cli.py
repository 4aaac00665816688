import json
import os
import signal
import subprocess
import sys

import openpyxl
import psutil
import pytest

import opfdash
from benchmarks.server import is_running, wait_for


def test_json_is_the_result_of_solve(cli, mod1):
    status, out, _ = cli("run ieee30-mod1 --weight total_cost=1 --weight loss_mw=40 --seed 7 --json --verify")
    printed, expected = json.loads(out), opfdash.solve(mod1, case=9, seed=7).to_dict()
    assert printed.pop("verification")["agrees"]
    assert (status, printed | {"seconds": 0}) == (0, expected | {"seconds": 0})


def test_tables_state_feasibility_and_both_values_of_a_polish(cli):
    status, out, _ = cli("run ieee30 --polish")
    assert status == 0
    for text in ("Objective: 837.216051 USD/h, feasible", "Before the polish: 83", "Dispatch", "TS36"):
        assert text in out


def test_an_infeasible_run_exits_with_1(cli):
    status, out, err = cli("run ieee30 --constraints penalty")
    assert (status, "INFEASIBLE" in out, "No feasible point" in err) == (1, True, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run nowhere", "neither a file nor a preset"),
        ("run ieee30 --population 1", "population: must be at least 3"),
        ("run ieee30 --weight loss_mw", "KEY=W"),
        ("run ieee30 --weight loss_mw=nan", "finite"),
        ("run ieee30 --weight loss_mw=1 --weight loss_mw=2", "twice"),
        ("run ieee30 --seed x", "--seed"),
        ("run ieee30 --output x.pdf", "must end in"),
        ("run ieee30 --output missing/x.csv", "does not exist"),
        ("evaluate ieee30 --controls none.json", "none.json"),
        ("site ieee30-mod1", "--move BUS"),
        ("site ieee30-mod1 --move 29", "No plant matches"),
        ("site ieee30 --add wind:-3", "greater than 0"),
        ("hosting ieee30 --buses 99", "bus 99 does not exist"),
        ("pareto ieee30 --x loss_mw", "must differ"),
        ("risk ieee30", "no wind or solar"),
        ("risk ieee30-mod1 --samples 99999999", "at most 200,000"),
        ("compare ieee30 --algorithm ipopt", "reference"),
        ("export 0123456789abcdef0123456789abcdef x.csv --data-dir d", "no such run"),
    ],
)
def test_bad_input_exits_with_2(cli, line, cause):
    status, out, err = cli(line + " --json" * (not line.startswith("export")))
    assert (status, out) == (2, "")
    assert cause in err


def test_siting_ranks_bus_7_first_among_free_buses(cli):
    sites = json.loads(cli("site ieee30-mod1 --move 30 --case 1 --json")[1])["sites"]
    best, present = next(s for s in sites if not s["shares_bus"]), next(s for s in sites if s["bus"] == 30)
    assert (len(sites), best["bus"], best["feasible"]) == (30, 7, True)
    assert (best["objective"], present["objective"]) == pytest.approx((1.635503, 1.891760), abs=1e-6)


@pytest.mark.parametrize(
    ("line", "key", "rows"),
    [
        ("compare ieee30 --algorithm grom,tlbo --seeds 2 --iterations 5", "runs", 4),
        ("hosting ieee30 --buses 26,29-30", "buses", 3),
        ("pareto ieee30 --points 4", "points", 4),
        ("risk ieee30-mod1 --samples 300", "statistics", 17),
        ("outages ieee30", "outages", 47),
        ("site ieee30 --add solar:10 --buses 3-4", "sites", 2),
    ],
)
def test_studies_print_and_export(cli, tmp_path, line, key, rows):
    data = json.loads(cli(f"{line} --json --output study.json")[1])
    assert (len(data[key]), data["complete"]) == (rows, True)
    for ending in ("csv", "html"):
        assert cli(f"export study.json study.{ending}")[0] == 0
        assert "To repeat it" in (tmp_path / f"study.{ending}").read_text("utf-8")
    assert data["summary"] in cli(line)[1]


def test_an_export_holds_the_command_that_repeats_it(cli, tmp_path):
    (tmp_path / "plants.csv").write_text("name,kind,bus,rated_mw\n=1+1 <b>,wind,7,30\n")
    line = "run ieee30 --plants plants.csv --weight loss_mw=2 --algorithm sdo --evaluations 2000 --seed 9"
    first = json.loads(cli(f"{line} --output RUN.json --json")[1])
    repeat = json.loads((tmp_path / "RUN.json").read_text())["about"][2]
    again = json.loads(cli(repeat.split("opfdash ")[1].split(" (")[0] + " --json")[1])
    replayed = json.loads(cli("evaluate RUN.json --controls RUN.json --weight loss_mw=2 --json")[1])
    assert first["objective"] == again["objective"] == replayed["objective"]

    assert cli("run RUN.json --output RUN.json")[0] == 2
    for ending in ("xlsx", "html", "m", "pandapower.json"):
        assert cli(f"export RUN.json out.{ending}")[0] == 0
    cells = [c for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Dispatch"] for c in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1 <b>"] == ["s"]
    assert "<td>=1+1 &lt;b&gt;</td>" in (tmp_path / "out.html").read_text("utf-8")
    for name in ("out.m", "out.pandapower.json"):
        loss = json.loads(cli(f"evaluate {name} --json")[1])["metrics"]["loss_mw"]
        assert loss == pytest.approx(first["metrics"]["loss_mw"], abs=1e-6)


def test_ctrl_c_gives_partial_results_and_leaves_no_worker():
    command = [sys.executable, "-m", "opfdash", "compare", "ieee118", "--seeds", "500", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    ) as study:
        parent = psutil.Process(study.pid)
        workers = wait_for(lambda: [c for c in parent.children() if sum(c.cpu_times()[:2]) > 0.5], "workers")
        os.killpg(study.pid, signal.SIGINT)
        try:
            out, err = study.communicate(timeout=60)
        finally:
            study.kill()  # if it did not stop, leaving this block would wait for the whole study
    assert (study.returncode, json.loads(out)["complete"]) == (130, False)
    assert b"Traceback" not in err
    assert not any(map(is_running, workers))
