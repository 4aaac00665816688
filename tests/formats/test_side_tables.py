from pathlib import Path

import pandas as pd
import pytest

import opfdash
from opfdash.formats.tables.coordinates import read_coordinates
from opfdash.formats.tables.costs import read_costs

BASE = Path(__file__).parents[1] / "data" / "faults" / "base.m"


@pytest.fixture(scope="module")
def base():
    scenario = opfdash.load_scenario(BASE)
    first, second = scenario.units
    return scenario.replace(units=[first, second.replace(name="Gas A"), second.replace(name="Gas B")])


def points(scenario):
    return [complex(bus.x, bus.y) for bus in scenario.buses]


def test_a_name_goes_before_a_bus_and_strays_are_reported(base):
    table = b"Bus;Unit;c2;Linear (USD/MWh);Owner\n2;gas  b;0,5;31;me\n2;;;30\n9;;;1\n1;Coal;;1"
    scenario = read_costs(table, "c.csv", base)
    assert [unit.cost for unit in scenario.units] == [base.units[0].cost, (0, 30, 0), (0, 31, 0.5)]
    notes = " ".join(scenario.notes)
    assert "row 4 (bus 9), row 5 ('Coal' at bus 1)" in notes
    assert "'Owner'" in notes


@pytest.mark.parametrize(
    ("reader", "table", "words"),
    [
        (read_costs, "bus,linear\n2,1\n2,3", "same unit as row 2"),
        (read_costs, "bus,linear\n7,1", "No row"),
        (read_costs, "bus,a,b,c\n1,1,2,3", "column linear"),
        (read_costs, "bus,linear\n,1", "a bus or a name"),
        (read_coordinates, "bus,lat,lng\n1,-113,33", "column latitude"),
        (read_coordinates, "bus,x,y\n1,0,0\n1,2,2", "elsewhere"),
        (read_coordinates, "bus,east\n1,0", "two places"),
        (read_coordinates, "bus,x,y\n" + "1,0,0\n" * 30_000, "limit"),
    ],
    ids=range(8),
)
def test_refusals(base, refusal, reader, table, words):
    assert words in refusal(reader, table.encode(), "t.csv", base)


def test_degrees_become_kilometres_even_across_the_date_line(base):
    table = b"bus,lat,lon\n1,60.5,179\n2,59.5,179\n3,60,179\n4,60,-179"
    north, south, west, east = points(read_coordinates(table, "c.csv", base))
    assert north - south == pytest.approx(111.2j, abs=0.1)
    assert east - west == pytest.approx(111.2, abs=0.1)


def test_buses_without_a_position_stand_beside_a_neighbour(base):
    scenario = read_coordinates(b"bus,x,y\n1,0,0\n2,100,0\n8,1,1", "c.csv", base)
    one, two, three, four = points(scenario)
    assert 0 < abs(three - one) < 2
    assert 0 < abs(four - two) < 2
    assert "row 4 (bus 8)" in scenario.notes[-2]
    assert "3, 4" in scenario.notes[-1]


def test_python_takes_data_frames_and_workbooks(tmp_path):
    pd.DataFrame({"bus": [1, 2], "x": [0, 3], "y": [0, 4]}).to_excel(tmp_path / "xy.xlsx")
    costs = pd.DataFrame({"bus": [1, 2], "linear": [10, 0]}).set_index("bus")
    scenario = opfdash.load_scenario(BASE, costs=costs, coordinates=tmp_path / "xy.xlsx")
    assert points(scenario)[1] == 3 + 4j
    assert opfdash.evaluate(scenario).metrics["fuel_cost"] == pytest.approx(10 * 83.40849, abs=1e-3)
