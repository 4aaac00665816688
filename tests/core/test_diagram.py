"""Where the one-line diagram puts things, and what it marks."""

import json

import numpy as np
import pandapower
import pytest

import opfdash
from opfdash.figures import style
from opfdash.figures.diagram import Heat, diagram
from opfdash.figures.placement import place
from opfdash.formats.pandapower.writer import write_pandapower
from opfdash.model.grid import Grid
from opfdash.model.network import Branch, Bus
from opfdash.model.scenario import Scenario
from opfdash.model.units import Unit


def network(links, ties=(), units=(), bus=lambda number: {}):
    numbers = sorted({end for link in links for end in link})
    return Scenario(
        name="Test",
        buses=[Bus(id=n, reference=n == 1, load_mw=0.01, **bus(n)) for n in numbers],
        branches=[
            Branch(from_bus=a, to_bus=b, x_pu=0.01, in_service=(a, b) not in ties) for a, b in (*links, *ties)
        ],
        units=[Unit(bus=1, p_max_mw=100, cost=(0, 1)), *units],
    )


def chain(size):
    return [(n, n + 1) for n in range(1, size)]


def named(figure, name):
    (trace,) = [trace for trace in figure["data"] if trace.get("name") == name]
    return trace


@pytest.mark.parametrize("seed", range(5))
def test_a_radial_network_is_a_tree_in_which_nothing_crosses(seed):
    rng = np.random.default_rng(seed)
    drawing = place(network([(int(rng.integers(max(1, n - 8), n)), n) for n in range(2, 60)]))
    assert drawing.kind == "tree"
    assert len(set(drawing.at.values())) == 59
    for start, corner, end in drawing.paths:
        assert end.real == start.real + 1
        low, high = sorted((start.imag, corner.imag))
        assert not [z for z in drawing.at.values() if z.real == start.real and low < z.imag < high]


def test_a_tie_is_dashed_and_closing_it_moves_nothing():
    feeder = network(chain(20), ties=[(4, 12)])
    figure = diagram(Grid(feeder))
    assert named(figure, "open")["line"]["dash"] != "solid"
    assert any(named(figure, "open")["y"])  # it leaves the row
    assert named(figure, "grid connection")["x"] == [0]
    assert place(network([*chain(20), (4, 12)])).at == place(feeder).at


def test_buses_without_coordinates_go_amid_their_neighbours_and_shared_places_fan_out():
    given = {1: {"x": 0, "y": 0}, 2: {"internal": True}, 3: {"x": 4, "y": 2}, 4: {"x": 4, "y": 2}}
    drawing = place(network(chain(4), bus=given.get))
    assert (drawing.at[1], drawing.at[2], drawing.at[3]) == (0, 2 + 1j, 4 + 2j)
    assert 0 < abs(drawing.at[4] - drawing.at[3]) < 1
    assert place(network(chain(4), bus=lambda number: {"x": 0, "y": 0})).kind == "tree"


def test_a_dc_line_joins_its_ends_and_names_stay_text():
    ends = [Unit(bus=n, p_max_mw=0, dc_line="<b>Link", holds_voltage=False) for n in (2, 5)]
    figure = diagram(
        Grid(network(chain(6), units=ends, bus=lambda n: {"name": "<b>Town"})), flags={2: "<b>Here"}
    )
    line = named(figure, "DC line")
    assert (line["x"][0], line["x"][-2]) == (1, 4)
    assert not any(text in str(figure) for text in ("<b>Link", "<b>Town", "<b>Here"))


def test_a_large_grid_opens_on_the_site_with_its_neighbours_labelled():
    figure = diagram(Grid(network(chain(200))), flags={100: "Site"}, around=100)
    low, high = figure["layout"]["xaxis"]["range"]
    assert 80 < low < figure["layout"]["annotations"][0]["x"] < high < 120
    (labels,) = [trace for trace in figure["data"] if trace.get("meta") == {"role": "labels"}]
    assert {"99", "100", "101"} <= set(labels["text"])


def test_a_siting_map_points_out_the_winner():
    report = opfdash.study("site", opfdash.load_scenario("ieee30-mod1"), move=[30], buses=[3, 7], case=1)
    (caption,) = report.figures["Sites"].layout.annotations
    assert caption.text == f"Best: bus {report.to_dict()['sites'][0]['bus']}"


@pytest.mark.parametrize("bus", range(1, 9))
def test_a_caption_covers_no_other_bus_or_label_on_the_printed_map(valley, bus):
    scenario = valley.replace(plants=[{"kind": "wind", "bus": bus, "rated_mw": 60}])
    layout = diagram(Grid(scenario), flags={bus: f"Site: bus {bus}"})["layout"]
    (caption,), at = layout["annotations"], place(scenario).at
    pixels = min(682 / np.ptp(layout["xaxis"]["range"]), 352 / np.ptp(layout["yaxis"]["range"]))
    for other in at.keys() - {bus}:
        for shift in (0, -12 + 14j):  # the bus, and its label
            apart = (at[other] - at[bus]) * pixels + shift - complex(caption["ax"], -caption["ay"])
            assert abs(apart.real) > 37 + 6 or abs(apart.imag) > 10 + 7


def test_busbars_have_their_colours_spelled_out_beside_a_scale(ieee30):
    heat = Heat("MW", {1: 10.0, 2: 20.0, 3: 30.0}, high_is_good=True)
    traces = diagram(Grid(ieee30), heat=heat)["data"]
    _, bars = (trace["marker"] for trace in traces if trace["type"] == "bar")
    (key,) = (trace["marker"] for trace in traces if trace.get("marker", {}).get("showscale"))
    assert bars["color"] == [style.HEAT_SCALE[n][1] for n in (4, 2, 0)]
    assert (key["color"], key["reversescale"]) == ([10, 20, 30], True)
    assert style.colour_at([[0, "#000000"], [1, "#ff0040"]], 0.25) == "#400010"


def test_degrees_are_drawn_true_to_scale_and_exported_as_they_came(ring, tmp_path):
    def load(points):
        ring.bus["geo"] = [json.dumps({"coordinates": point, "type": "Point"}) for point in points]
        pandapower.to_json(ring, str(tmp_path / "ring.json"))
        return opfdash.load_scenario(tmp_path / "ring.json")

    # At 60° north, a degree of longitude is as long as half a degree of latitude.
    degrees = [[10.0, 60.25], [11.0, 60.25], [10.0, 59.75], [11.0, 59.75], [10.5, 60.0]]
    scenario = load(degrees)
    at = place(scenario).at
    assert (at[1] - at[0], at[0] - at[2]) == pytest.approx((55.6, 55.6j), abs=0.01)
    written = write_pandapower(scenario, opfdash.evaluate(scenario), [])
    exported = pandapower.from_json_string(written.decode())
    assert [json.loads(geo)["coordinates"] for geo in exported.bus["geo"]] == degrees

    drawn = [(0.5, -2.1), (1.2, 3), (2, 7.7), (3, 1), (4, 0)]
    assert list(place(load(drawn)).at.values()) == [complex(*point) for point in drawn]
