import copy
import os
import signal
import sys
from pathlib import Path

import pytest

# Before NumPy loads: BLAS threads would only compete with the other test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("OPFDASH_PASSWORD", None)

import opfdash
from opfdash.cli import main


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in ("server", "browser"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_reaches_children():
    """A shell starts background jobs with SIGINT ignored, and their children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command line in a scratch folder, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["opfdash", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def faults():
    """Small files that a careless reader or solver gets wrong."""
    return Path(__file__).parent / "data" / "faults"


@pytest.fixture(scope="session")
def feeder_file(tmp_path_factory):
    """Baran and Wu's 33-bus feeder, as pandapower ships it."""
    import pandapower.networks

    path = tmp_path_factory.mktemp("feeder") / "case33bw.json"
    pandapower.to_json(pandapower.networks.case33bw(), str(path))
    return path


@pytest.fixture(scope="session")
def valley():
    """The example network: meshed, with a spur to bus 8."""
    return opfdash.load_scenario(Path(__file__).parents[1] / "examples" / "valley.m")


@pytest.fixture
def ring(untouched_ring):
    return copy.deepcopy(untouched_ring)


@pytest.fixture(scope="session")
def untouched_ring():
    """A pandapower network: five buses on a ring with one chord, a grid connection and a dearer unit."""
    import pandapower as pp

    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 5, 110, min_vm_pu=0.94, max_vm_pu=1.06)
    limits = {"min_p_mw": 0, "max_p_mw": 200, "min_q_mvar": -80, "max_q_mvar": 80, "controllable": True}
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, 1.02, **limits), "ext_grid", 30, cp2_eur_per_mw2=0.05)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 30, 1.02, **limits), "gen", 36, cp2_eur_per_mw2=0.1)
    pp.create_loads(net, [2, 3, 4], [40, 20, 5], [10, 6, 1])
    lines = (0, 1, 0.5), (1, 2, 0.5), (2, 3, 0.3), (3, 4, 0.16), (4, 0, 0.16), (0, 2, 0.5)
    for start, end, ka in lines:
        pp.create_line_from_parameters(net, start, end, 20, 0.12, 0.39, 9, ka, max_loading_percent=100)
    return net


@pytest.fixture
def ring_file(ring, tmp_path):
    import pandapower as pp

    pp.to_json(ring, str(tmp_path / "ring.json"))
    return tmp_path / "ring.json"


@pytest.fixture(scope="session")
def ieee30():
    return opfdash.load_scenario("ieee30")


@pytest.fixture(scope="session")
def mod1():
    return opfdash.load_scenario("ieee30-mod1")


@pytest.fixture(scope="session")
def odd():
    """Gaps in the bus numbers, shared buses, a phase shifter, parallel and unrated branches."""

    def unit(bus, most, q, **more):
        return {"bus": bus, "p_max_mw": most, "q_min_mvar": -q, "q_max_mvar": 2 * q, "p_mw": most / 3, **more}

    def line(start, end, x, **more):
        return {"from_bus": start, "to_bus": end, "r_pu": x / 8, "x_pu": x, "b_pu": 0.02, **more}

    return opfdash.Scenario.parse(
        {
            "name": "odd",
            "base_mva": 50,
            "buses": [
                {"id": 907, "load_mw": 60, "load_mvar": 20, "shunt_mw": 1.5},
                {"id": 4, "reference": True, "va_deg": 12},
                {"id": 31, "load_mw": 25, "load_mvar": 5},
                {"id": 0, "load_mw": 30, "load_mvar": 12, "shunt_min_mvar": -5, "shunt_max_mvar": 15},
                {"id": 55, "load_mw": 10, "load_mvar": 3},
                {"id": 8, "load_mw": 99, "in_service": False},
            ],
            "branches": [
                line(4, 907, 0.08, rating_mva=70),
                line(907, 4, 0.1),
                line(8, 4, 0.1, in_service=False),
                line(31, 907, 0.06, tap=1.02, shift_deg=-4, g_pu=0.002, tap_min=0.95, tap_max=1.05),
                line(0, 31, 0.09, angle_min_deg=-6, angle_max_deg=6),
                line(4, 0, 0.12, rating_mva=40),
                line(0, 55, 0.1),
            ],
            "units": [
                unit(4, 150, 40, cost=[5, 20, 0.02], vm_pu=1.03),
                unit(4, 30, 10, cost=[0, 24, 0.01, 1e-4]),
                unit(31, 60, 15, cost_points=[[0, 0], [20, 380], [60, 1500]], vm_pu=1.02),
                unit(55, 12, 3, cost=[0, 22], holds_voltage=False),
            ],
            "plants": [{"kind": "wind", "bus": 31, "rated_mw": 20, "weibull_k": 1.7}],
        }
    )
