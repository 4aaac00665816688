"""PSS/E and UCTE files, against values worked out from the formats' definitions."""

import io
import json
import math
import random
import re
import zipfile
from pathlib import Path

import pytest

import opfdash
from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.powerio import process
from opfdash.formats.psse.layouts import layouts
from opfdash.formats.psse.raw import read_raw
from opfdash.formats.reading import read_scenario
from opfdash.model.grid import Grid
from opfdash.powerflow.self_check import is_reproduced, self_check

CASES = Path(__file__).parent / "cases"
RAW = (CASES / "four_bus.raw").read_text("utf-8")
UCTE = (CASES / "three_node.uct").read_text("utf-8")


def changed(text, *changes):
    for old, new in changes:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def read(*changes, text=RAW, name="case.raw"):
    return read_scenario(changed(text, *changes).encode(), name)


def adding(section, *lines):
    return f"BEGIN {section} DATA\n", "\n".join([f"BEGIN {section} DATA", *lines, ""])


def noted(scenario, words):
    return any(words in note for note in scenario.notes)


def solved_text(point, text=RAW):
    for bus in point.buses[:4]:
        pattern = rf"^({bus.bus},'[^']*',[\d.]+,\d,1,1,1),1.0,0.0,"
        text = re.sub(pattern, rf"\1,{bus.vm_pu:.7f},{bus.va_deg:.6f},", text, count=1, flags=re.MULTILINE)
    return text


@pytest.fixture(scope="module")
def four_bus():
    return read()


def test_names_ratings_and_ranges_are_kept(four_bus):
    north, mill, town, works, star = four_bus.buses
    assert (north.name, mill.name, town.base_kv, town.vm_max_pu) == ("North, A/B", "Mühle", 110, 1.08)
    assert (works.load_mw, star.internal) == (10, True)
    assert (town.shunt_min_mvar, town.shunt_mvar, town.shunt_max_mvar) == (-8, 12, 32)
    line, parallel, main, *windings = four_bus.branches
    assert (line.rating_mva, line.emergency_mva, line.rated_at_pu, parallel.x_pu) == (100, 120, (1, 1), 0.2)
    assert (main.name, main.rated_at_pu) == ("Main", None)
    assert (main.x_pu, main.tap, main.tap_min, main.tap_max) == pytest.approx((0.2, 1.05, 0.9, 1.1))
    assert [each.x_pu for each in windings] == pytest.approx([0.15, 0.05, 0.25])
    assert [(w.tap, w.shift_deg, w.tap_min) for w in windings[::2]] == [(1.02, 0, None), (0.98, -30, None)]
    assert [unit.vm_pu for unit in four_bus.units] == [1.03, 1.02]


@pytest.mark.parametrize(
    ("status", "closed"), [(0, [0, 0, 0]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])]
)
def test_the_status_of_each_winding(status, closed):
    assert [b.in_service for b in read(("'Triple',1", f"'Triple',{status}")).branches[3:]] == closed


def test_one_switch_makes_the_ranges_controls(tmp_path, cli):
    path = CASES / "four_bus.raw"
    held, free = opfdash.load_scenario(path), opfdash.load_scenario(path, adjust=True)
    assert {c.name for c in Grid(free).controls} - {c.name for c in Grid(held).controls} == {"QC3", "TS3"}
    assert opfdash.evaluate(held).buses == opfdash.evaluate(free).buses
    assert "TS3" in json.loads(cli(f"evaluate {path} --adjust --json")[1])["controls"]
    preset = json.loads(cli("evaluate ieee30 --no-adjust --json")[1])["controls"]
    assert all(name.startswith(("PG", "VG")) for name in preset)
    with pytest.raises(InputError, match="True or False"):
        opfdash.load_scenario(path, adjust="no")


def test_a_range_holds_the_value_in_the_file():
    scenario = read(("'',10.0", "'',45.0"), ("231.0,0", "253.0,0"))
    assert (scenario.buses[2].shunt_max_mvar, scenario.branches[2].tap_max) == pytest.approx((47, 1.15))
    assert sum("widened" in note for note in scenario.notes) == 2


def in_revision(revision, rng):
    """The case as another program might write it: other separators, comments and terminators."""
    case, lines = read_raw(RAW, "case.raw"), [f"0, 100, {revision}, 0, 1", "", "0"]
    order = ["bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer", *[""] * 10, "swshunt"]
    if revision >= 34:
        lines += ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1", "Normal"', "0"]
    else:
        order.remove("sysswd")
    for section in order:
        for row in case.rows[section]:
            layout = layouts(revision)[section]
            for names in layout[:4] if section == "transformer" and not row.whole("kbus") else layout:
                texts = {key: f"'{text}'" for key, text in row.texts.items()}
                numbers = {key: rng.choice([f"{x:g}", f"{x:.6E}"]) for key, x in row.numbers.items()}
                cells = [(texts | numbers).get(name, "") for name in names]
                lines.append(rng.choice([",", " , ", ",\t"]).join(cells) + rng.choice(["", " / it's", " "]))
            lines += rng.choice([[], [""], ["@! a comment"]])
        lines.append(rng.choice(["0", " 0 /", "0 / next"]))
    return "\n".join([*lines, "Q"])


@pytest.mark.parametrize("revision", [32, 33, 34, 35])
def test_every_revision_and_spelling_gives_the_same_network(four_bus, revision):
    assert read(text=in_revision(revision, random.Random(revision))) == four_bus


def as_rawx():
    network = {}
    for section, rows in read_raw(RAW, "case.raw").rows.items():
        cells = [row.numbers | row.texts for row in rows]
        fields = sorted({key for row in cells for key in row})
        network[section] = {"fields": fields, "data": [[row.get(key) for key in fields] for row in cells]}
    return json.dumps({"network": network})


def test_bare_terminators_and_rawx_give_the_same_network(four_bus):
    assert read(text=re.sub(" / END.*", "", RAW), name="case.txt") == four_bus
    assert read(text=as_rawx(), name="case.rawx") == four_bus


def test_omitted_fields_take_the_defaults_of_psse():
    scenario = read(adding("GENERATOR", "2,'2',5.0"), adding("BRANCH", "1,-2,'9',,0.3"))
    unit, line = scenario.units[0], scenario.branches[0]
    assert (unit.p_range, unit.q_range) == ((0, math.inf), (-math.inf, math.inf))
    assert (line.to_bus, line.x_pu, line.in_service) == (2, 0.3, True)


def test_a_solved_case_keeps_its_voltages_and_draws_its_loads_at_them(four_bus, flow):
    point = flow(four_bus)
    text, vm = solved_text(point), point.buses[2].vm_pu
    parts = f"0,0,{60.5 / vm},0,0,{-20 / vm**2}"  # an inductive admittance is negative
    scenario = read(("60.5,20.0,0,0,0,0", parts), ("-40.0,1.02,0", "-40.0,1.05,3"), text=text)
    assert (scenario.buses[2].load_mw, scenario.buses[2].load_mvar) == pytest.approx((60.5, 20))
    assert scenario.buses[4].stored_vm_pu == pytest.approx(point.buses[4].vm_pu)
    assert is_reproduced(self_check(scenario))
    assert noted(scenario, "remote bus")


def test_magnetising_lies_at_the_first_bus_unless_the_stored_state_says_otherwise(flow):
    text = changed(RAW, ("0.0,0.0,2,'Main'", "0.0,-0.1,2,'Main'"))
    first = read(text=text)
    halves = first.change("buses", 1, shunt_mvar=-5).change("buses", 2, shunt_mvar=7)
    for truth, expected in ((first, [-10, 12]), (halves, [-5, 7])):
        scenario = read(text=solved_text(flow(truth), text))
        assert [bus.shunt_mvar for bus in scenario.buses[1:3]] == pytest.approx(expected)
        assert noted(scenario, "Half of each") == (truth is halves)


def test_impedance_correction():
    scenario = read(adding("IMPEDANCE CORRECTION", "7,0.9,0.8,1.0,1.0,1.1,1.4"), ("17,0,", "17,7,"))
    assert scenario.branches[2].x_pu == pytest.approx(0.2 * 1.2)


def test_impedance_correction_by_angle_over_several_lines():
    table = "7,-60,2,0,-50,1.8,0,-40,1.6,0,-20,1.4,0,-10,1.2,0,0,1,0\n0,0,0\n"
    lines = in_revision(34, random.Random(1)).split("\n")
    ends = [n for n, line in enumerate(lines) if re.fullmatch(" ?0( /.*)?", line)]
    lines[ends[12]] = table + "0"  # the second title line is a 0 too
    third = next(n for n, line in enumerate(lines) if line.startswith(("0.98", "9.8")))
    lines[third] = "0.98,0,-30" + ",0" * 12 + ",0,0,1.1,0.9,1.1,0.9,33,7"
    assert read(text="\n".join(lines)).branches[5].x_pu == pytest.approx(0.25 * 1.5)


def test_a_two_terminal_line_draws_reactive_power():
    line = adding("TWO-TERMINAL DC", "'L',2,10,100,200", "1,2,20,15,0,8,220", "3,2,20,18,0,8,110")
    sending, receiving = read(line).units[2:]
    assert (sending.p_mw, receiving.p_mw) == pytest.approx((-20.1, 20))
    for end, kv, angle in ((sending, 201, 15), (receiving, 200, 18)):
        no_load_kv = (kv + 2 * 3 / math.pi * 8 * 0.1) / math.cos(math.radians(angle))
        textbook = -abs(end.p_mw) * math.tan(math.acos(kv / no_load_kv))
        assert end.q_mvar == pytest.approx(textbook, rel=0.01)


def test_a_vsc_line_and_a_statcom():
    ends = "1,1,1,100,1.03,200,0,0,0,0,1,30,-30", "3,2,2,9.9,1.0,0,0,0"
    scenario = read(adding("VSC DC LINE", "'V',1,10", *ends), adding("FACTS DEVICE", "'S',4,0,1,0,0,1.01,15"))
    statcom, sending, receiving = scenario.units[2:]
    assert (statcom.vm_pu, statcom.q_range) == (1.01, (-15, 15))
    assert (sending.p_mw, receiving.p_mw, receiving.q_mvar) == pytest.approx((-10.2, 9.9, 0))


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        (adding("FACTS DEVICE", "'UPFC',1,2,1"), "UPFC"),
        (adding("INDUCTION MACHINE", "4,'1',1"), "Induction machines"),
        (adding("MULTI-TERMINAL DC", "'Ring',1,1,1,1", "1,2", "1,1", "1,2"), "Ring"),
        (adding("GNE", "'Gadget','M',1,3,2,0,0", "1,1,1", "0,0"), "Gadget"),
        (adding("FIXED SHUNT", "3,'2',1,0,1,5"), "does not have"),
    ],
)
def test_what_is_left_out_is_noted(addition, words):
    assert noted(read(addition), words)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("100.0, 33,", "100.0, 31,", "revision 31.*Save it as revision 33"),
        (", 33, 0, 1, 50.0", "", "revision 30 or older"),
        ("100.0, 33,", "100.0, 36,", "revision 36"),
        ("100.0, 33,", "100.0, 34,", "Check the revision"),
        ("0, 100.0, 33", "1, 100.0, 33", "only changes"),
        ("60.5", "6O.5", r"line 9 \(load\), PL: must be a number"),
        ("60.5", "nan", "must be a number"),
        ("3,'1',1,1,1,60", "8,'1',1,1,1,60", "line 9.*bus 8 does not exist"),
        ("4,'Works'", "3,'Works'", "same number"),
        ("'Town'", "'Town", "line 6: a quotation mark"),
        ("17,0,", "17,4,", "correction table"),
        ("0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA\n", "", "every section ends"),
        (RAW[RAW.index("110.0,0\n") :], "", "cut short"),
        (RAW[RAW.index("1,'Zone'") :], "", "cut short"),
        (RAW[RAW.index("0.2,0.04") :], "", "cut short"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(old, new, words):
    with pytest.raises(InputError, match=words):
        read((old, new))


def test_cgmes_is_refused_by_name():
    xml = b'<?xml version="1.0"?><rdf:RDF xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#"/>'
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("20260101T0000Z_1D_DE_EQ_001.xml", xml)
    for data in (xml, packed.getvalue()):
        with pytest.raises(InputError, match=r"CGMES.*Export it"):
            read_scenario(data, "model")


def test_oversized_files_are_refused_before_powerio_runs(monkeypatch):
    monkeypatch.setattr(process, "_run", None)
    buses = "".join(f"{n}\n" for n in range(5, caps.BUSES + 5))
    node = UCTE.splitlines()[5] + "\n"
    for text, name in (
        (RAW.replace("0 / END OF BUS", buses + "0 / END OF BUS"), "case.raw"),
        (RAW + "\n" * caps.NETWORK_LINES, "case.raw"),
        (RAW.replace("60.5", "6" * 10_000), "case.raw"),
        (RAW.replace("60.5", "6," * 200), "case.raw"),
        (UCTE.replace(node, node * caps.BUSES), "case.uct"),
    ):
        with pytest.raises(InputError, match="limit"):
            read(text=text, name=name)


@pytest.mark.parametrize(
    ("script", "words"),
    [("import os; os.abort()", "its reader failed"), ("import time; time.sleep(60)", "was given up")],
)
def test_a_parser_that_crashes_or_hangs_harms_nothing(monkeypatch, tmp_path, script, words):
    (tmp_path / "child.py").write_text(script)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(process, "_CHILD", tmp_path / "child.py")
    monkeypatch.setattr(caps, "PARSER_SECONDS", 1 if "sleep" in script else 20)
    with pytest.raises(InputError, match=words):
        read()


def damaged(text, rng):
    pieces = re.split(r"([,\n])", text)
    for _ in range(rng.randint(1, 3)):
        junk = ["", "0", "-1", "1e-300", "1e12", "1e999", "x", "'", "/", "\n", "Q", "2.5", "null", "[]", "4"]
        pieces[rng.randrange(len(pieces))] = rng.choice(junk)
    return "".join(pieces)


def test_damage_never_breaks_the_splitter():
    for seed in range(300):
        rng = random.Random(seed)
        try:
            case = read_raw(damaged(RAW, rng), "case.raw")
        except InputError:
            continue
        assert all(math.isfinite(x) for rows in case.rows.values() for r in rows for x in r.numbers.values())


@pytest.mark.slow
def test_no_cut_before_the_last_record_passes_for_a_whole_file():
    for end in range(RAW.index("0 / END OF SWITCHED") - 45):
        with pytest.raises(InputError):
            read_raw(RAW[:end], "case.raw")


@pytest.mark.parametrize("name", ["case.raw", "case.rawx", "case.uct"])
def test_a_damaged_file_is_read_or_refused(name):
    text = {"case.raw": RAW, "case.rawx": as_rawx(), "case.uct": UCTE.replace(" ", ",")}[name]
    for seed in range(12):
        data = damaged(text, random.Random(seed))
        try:
            scenario = read(text=data.replace(",", " ") if name == "case.uct" else data, name=name)
        except InputError as error:
            scenario = None
            assert str(error)  # noqa: PT017 - either outcome is right
        assert scenario is None or Grid(scenario).references


def test_ucte():
    scenario = read(text=UCTE, name="grid.txt")
    assert [(bus.name, bus.base_kv, bus.load_mw) for bus in scenario.buses][2] == ("DSUED_51 Süd", 110, 100)
    line, transformer = scenario.branches
    assert (line.x_pu, line.b_pu, line.rating_mva) == pytest.approx((0.01, 0.1444, math.sqrt(3) * 380))
    assert (transformer.x_pu, transformer.tap, transformer.tap_max) == pytest.approx((0.05, 1.02, 1.1))
    assert transformer.rated_at_pu == pytest.approx((1.02, 1))
    assert (scenario.units[0].vm_pu, scenario.units[0].p_range) == (pytest.approx(400 / 380), (0, 500))
    with pytest.raises(InputError, match="line 11: ends too early"):
        read(text=UCTE[: UCTE.index("0500")], name="grid.uct")


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        ("##T", "no transformers"),
        ("00 Nord-Mitte", "within the record"),
        ("0 Trafo", "within the record"),
        ("   2\n", "within the record"),
    ],
)
def test_a_ucte_file_that_is_clearly_cut_is_refused(before, cause):
    with pytest.raises(InputError, match=f"{cause}.*cut short"):
        read(text=UCTE[: UCTE.index(before)], name="grid.uct")


def test_other_signs_of_a_cut_in_a_ucte_file_are_noted():
    def signs(text):
        return " ".join(note for note in read(text=text, name="grid.uct").notes if "cut short" in note)

    assert "reaches nodes DSUED_51" in signs(UCTE[: UCTE.index("DSUED_51 DMITT")])
    assert "no rows in ##R" in signs(UCTE[: UCTE.index("##R")])
    assert "no rows in ##R" in signs(UCTE[: UCTE.rindex("DSUED_51")])
    assert not signs(UCTE.rstrip())
