import csv
import datetime
import io
import zipfile

import openpyxl
import pytest

from opfdash import caps
from opfdash.formats.tables.plants import plant_table, read_plants
from opfdash.formats.tables.records import read_records
from opfdash.formats.tables.writers import write_csv, write_xlsx
from opfdash.model.presets import preset
from opfdash.model.table import Table, column
from opfdash.model.units import Plant
from opfdash.studies.placing import Site

PLAIN = "name,kind,bus,rated_mw,weibull_c\nCôte,wind,35,12.5,8.25\nRoof,solar,107,4,\n"
PLANTS = (
    Plant(name="Côte", kind="wind", bus=35, rated_mw=12.5, weibull_c=8.25),
    Plant(name="Roof", kind="solar", bus=107, rated_mw=4),
)
HEADER = ["kind", "bus", "rated_mw", "direct_price"]


@pytest.fixture
def read(five_bus):
    return lambda data: read_plants(data if isinstance(data, bytes) else data.encode(), "p", five_bus)


def workbook(*sheets, merge=None):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(output)
    return output.getvalue()


SAVED = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "old Mac": PLAIN.replace("\n", "\r"),
    "German": PLAIN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\r\n" + PLAIN.replace(",", ";"),
    "pasted": PLAIN.replace(",", "\t"),
    "padded": PLAIN.replace(",", " , ").replace("Roof", '"Roof"'),
    "title and gaps": "Plants; 2027, draft\n,,\n" + PLAIN.replace("\n", "\n\n") + ",,,,\n",
    "comments": '# 5" of rain,"\n' + PLAIN + "# checked\n",
    "typed": PLAIN.replace("kind,bus,rated_mw", "Type,BUS,Rated (MW)").replace("wind", "Wind"),
    "from pandas": ",name,kind,bus,rated_mw,weibull_c\n0,Côte,wind,35.0,12.5,8.25\n1,Roof,solar,107,4,",
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_is_saved_the_plants_are_the_same(read, way):
    assert read(SAVED[way]).plants == PLANTS


@pytest.mark.parametrize(("write", "name"), [(write_csv, "p.csv"), (write_xlsx, "p.xlsx")])
def test_the_template_reads_back(write, name, five_bus):
    names = ["=1+1", "'=x", "# 1", 'a,"b";c', "007"]
    odd = [Plant(name=n, kind="wind", bus=35, rated_mw=1.234, weibull_k=0.1 + 2.2) for n in names]
    for scenario in (preset("ieee30-mod2"), five_bus.replace(plants=odd)):
        data = write([plant_table(scenario)], ['A heading, with "a quote'])
        assert read_plants(data, name, scenario.replace(plants=())) == scenario
    examples = read_plants(write([plant_table(five_bus)]), name, five_bus).plants
    assert [(plant.kind, plant.bus) for plant in examples] == [("wind", 35), ("solar", 40)]


@pytest.mark.parametrize(
    ("rows", "rated"),
    [("wind;35;1,250;2,5", 1.25), ("wind;35;1.250;2.5", 1.25), ("wind;35;1.250,5;2", 1250.5)],
)
def test_other_numbers_settle_the_decimal_mark(read, rows, rated):
    assert read(";".join(HEADER) + "\n" + rows).plants[0].rated_mw == rated


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("kind;bus;rated_mw\nwind;35;1.250", "row 2, column rated_mw: '1.250' could mean"),
        ('kind,bus,rated_mw\nwind,35,"1,250"', "could mean 1.250 or 1250"),
        ("kind,bus,rated_mw\nwind,35,12,5", "row 2: '5' is under no column title"),
        ("kind,bus,rated_mw,weibul_c\nwind,35,9,7", "if it is weibull_c"),
        ("kind,bus,Rated (kW)\nwind,35,900", "if it is rated_mw"),
        ("kind,bus,rated_mw,Bus\nwind,35,9,40", "a second time"),
        ("kind,bus\nwind,35", "column rated_mw: is missing"),
        ('kind,bus,rated_mw\n"wind,35,9\nwind,40,9', "row 2: a cell is too long, or its quotes"),
        ("wind,35,9", "no header row"),
        ("kind,bus,rated_mw\n", "no rows"),
        ("kind,bus,rated_mw\n" + "wind,35,1\n" * (caps.PLANTS + 1), "the limit is 200"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_doubtful_table_names_the_cause(read, text, cause, refusal):
    assert cause in refusal(read, text)


def test_all_problems_are_listed_by_row_and_column(read, refusal):
    message = refusal(read, "Title\n\nkind,bus,rated_mw\ntidal,36,5\n\nwind,40,\nwind,41,-1")
    assert {line.partition(":")[0] for line in message.splitlines()} == {
        "row 4, column kind", "row 4, column bus", "row 6, column rated_mw",
        "row 7, column rated_mw", "row 7, column bus",
    }  # fmt: skip


def test_an_unrelated_column_is_noted_until_the_next_table(read, five_bus):
    noted = read("kind,bus,rated_mw,Owner\nwind,35,9,Co-op")
    assert "not used: 'Owner'" in noted.notes[-1]
    assert read_plants(PLAIN.encode(), "p.csv", noted).notes == five_bus.notes


def test_a_first_column_with_no_title_is_noted_unless_it_numbers_the_rows(read, five_bus):
    assert "the first, which has no title" in read(",kind,bus,rated_mw\nRidge,wind,35,9").notes[-1]
    assert read(",kind,bus,rated_mw\n0,wind,35,9").notes == five_bus.notes


def test_other_records_from_pasted_text(refusal):
    sites = [Site(bus=3, weibull_c=7.5), Site(bus=9, weibull_c=11)]
    for text in ("Bus\tWeibull c (m/s)\n3\t7,5\n9\t11", " bus  weibull_c\n  3   7.5\n  9  11 "):
        assert read_records(text.encode(), "The sites", Site) == (sites, [])
    assert read_records(b"bus\n3", "The sites", Site) == ([Site(bus=3)], [])
    assert read_records(b"bus,owner\n3,me", "The sites", Site)[1] == ["These columns are not used: 'owner'."]
    assert "row 3, column bus" in refusal(read_records, b"bus\n3\n#REF!", "The sites", Site)
    gap = b"bus weibull_c connection_cost\n3     20"
    assert "row 2: has an empty cell" in refusal(read_records, gap, "The sites", Site)


def test_a_workbook_with_a_cover_sheet_text_numbers_and_merged_cells(read):
    rows = [["Plants"], [], HEADER, ["wind", "35", "12,5", 2.5], ["solar", 40.0, 3]]
    plants = read(workbook([["Read me"]], rows, merge="D4:D5")).plants
    assert [(p.bus, p.rated_mw, p.direct_price) for p in plants] == [(35, 12.5, 2.5), (40, 3, 2.5)]


def test_workbooks_that_cannot_be_trusted_say_why(read, refusal):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/a.xml", bytes(caps.FILE_BYTES + 1))
    table = [HEADER, ["wind", 35, 9]]
    files = {
        "direct_price: is a formula": workbook([HEADER, ["wind", 35, 9, "=1+1"]]),
        "rated_mw: is a date": workbook([HEADER, ["wind", 35, datetime.date(2027, 5, 1)]]),
        "Keep only one": workbook(table, table),
        "once decompressed": bomb.getvalue(),
        "damaged": workbook(table)[:-40],
    }
    for cause, data in files.items():
        assert cause in refusal(read, data)


MIXED = Table(
    key="t",
    title="'=a/b: a title that is too long for a sheet",
    columns=(column("a", "=A"), column("b", "B", 1)),
    rows=[{"a": "@SUM(1)\x00", "b": 0.1 + 0.2}, {"a": [3, 4], "b": -2}, {"a": True}],
)


def test_csv_keeps_text_as_text_and_numbers_in_full():
    text = write_csv([MIXED], ["Feasible.\nname,=1+1"]).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text))) == [
        ["# Feasible."], ["# name", " =1+1"], ["'=A", "B"],
        ["'@SUM(1) ", "0.30000000000000004"], ["3, 4", "-2"], ["true", ""],
    ]  # fmt: skip
    assert write_csv([MIXED, MIXED]).decode().count(f"# {MIXED.title}") == 2


def test_xlsx_keeps_text_as_text_and_numbers_in_full():
    book = openpyxl.load_workbook(io.BytesIO(write_xlsx([MIXED, MIXED], ["=Feasible"])))
    assert book.sheetnames == [
        "About", "=a b  a title that is too long", "=a b  a title that is too lon 2",
    ]  # fmt: skip
    assert list(book.worksheets[1].values) == [
        ("=A", "B"), ("@SUM(1) ", 0.1 + 0.2), ("3, 4", -2), (True, None),
    ]  # fmt: skip
    assert "f" not in {cell.data_type for sheet in book for row in sheet.rows for cell in row}
