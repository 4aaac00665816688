"""Time series in every layout give the values that were written, or a message that names the cause."""

import io
import json
import subprocess
import sys
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from opfdash import caps
from opfdash.api.series_input import load_series
from opfdash.errors import InputError
from opfdash.formats.series.reading import read_series

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def read(text, **options):
    return read_series(text.encode(), "hours.csv", **options)


def values(series, position=0):
    return pytest.approx(series.columns[position].hourly.tolist(), rel=1e-6)


def read_rows(*rows, merge=()):
    """As a workbook."""
    book, file = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merge:
        book.active.merge_cells(cells)
    book.save(file)
    return read_series(file.getvalue(), "hours.xlsx")


def stamped(times, loads):
    on_the_clock = pd.DatetimeIndex(times).tz_localize(None).strftime("%Y-%m-%d %H:%M").tolist()
    return "time,load\n" + "".join(f"{t},{x}\n" for t, x in zip(on_the_clock, loads, strict=True))


def hours(start, count, **options):
    return pd.date_range(start, periods=count, freq="h", **options)


def test_a_plain_table_of_one_row():
    series = read("load,wind,solar,Wind A,Wind B (MW),north (km/h),bus 7\n0.5,1,0,0.25,12,36,0.1\n")
    assert (series.hours, series.start) == (1, None)
    assert [(c.quantity, c.unit, c.use, round(c.mean, 5)) for c in series.columns] == [
        ("load", "share", "load", 0.5),
        ("power", "share", "wind", 1),
        ("power", "share", "solar", 0),
        ("power", "share", "plant:Wind A", 0.25),
        ("power", "MW", "plant:Wind B", 12),
        ("wind_speed", "m/s", "plant:north", 10),
        ("power", "share", "bus 7", 0.1),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "load\n0.5\n0.75\n",
        "load\n0,5\n0,75\n",
        "load\n0.5\n#checked!\n0.75\n",
        "Load;Wind\n0,5;1\n0,75;0\n",
        "load\twind\n50%\t1\n75 %\t0\n",
        "Site survey\n\nload,wind\n0.5,1\n\n0.75,0\n\n",
        "load,wind\n-,-\n0.5,1\n0.75,0\n",
        ",load\n0,0.5\n1,0.75\n",
        "hour,load\n1,0.5\n2,0.75\n",
        "time,load\n00:00,0.4\n00:30,0.6\n01:00,0.7\n01:30,0.8\n",
        "date,time,load\n31.01.2024,23:00,0.5\n01.02.2024,00:00,0.75\n",
        "time,load\n1/31/24 11:00 PM,0.5\n2/1/24 12:00 AM,0.75\n",
        "time,load\n31 Jan 2024 23:00,0.5\n1 Feb 2024 00:00,0.75\n",
        "time,load\n2024-01-01T01:00Z,0.75\n2024-01-01T00:00Z,0.5\n",
        "time,load\n45292,0.5\n45292.041667,0.75\n",
        "time,load\n1704067200,0.5\n1704070800,0.75\n",
    ],
)
def test_the_same_two_hours(text):
    assert values(read(text)) == [0.5, 0.75]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wind\n0.5\n7.2\n", "row 3, column 'wind': 7.2 is too large for a share"),
        ("load\n55\n80\n", r"\(MW\) or \(%\)"),
        ("wind (%)\n0.5\n0.8\n", "looks like a share"),
        ("wind (%)\n50\n180\n", "too large for a percentage"),
        ("load (kVA)\n1\n", "unit that is not known"),
        ("load,wind\n50%,1\n0.5,1\n", "no % sign"),
        ("load (MW);wind\n1,234;1\n", "could mean"),
        ("load,wind\n0.5,oops\n0.5,1\n", "row 2, column 'wind': 'oops' is not a number"),
        ("load,wind\n0.5,1\n0.5,inf\n", "not a number"),
        ("load,wind\n0.5,1\n0.5\n0.5,1\n", "row 3 has fewer cells"),
        ("load,wind\n0,5,1\n", "under no title"),
        ("hour,load\n0,about 0.6\n1,0.5\n", "'about 0.6' is not a number"),
        ("load\n0.5\n#DIV/0!\n0.6\n", "row 3, column 'load': '#DIV/0!' is not a number"),
        ("load,wind\n0.5,1\n#REF!,#REF!\n0.6,1\n", "'#REF!' is not a number"),
        ("load,Load\n1,1\n", "two columns"),
        ("load\n0.5\n-0.4\n", "negative"),
        ("0.5,1\n0.5,1\n", "no header"),
        ("date,load\n2024-01-01,1\n2024-01-02,1\n", "daily data"),
        ("minute,load\n0,1\n15,1\n", "minutes but no hours"),
        ("time (min),load\n0,1\n1,1\n", "does not count hours"),
        ("day,load\n1,1\n2,1\n", "no hours"),
        ("time,load\n2024-01-01 00:00,1\n2024-01-01 03:00,1\n", "every 3 hours"),
        ("time,load\n01/02/2024 00:00,1\n01/02/2024 01:00,1\n", "ambiguous"),
        ("time,load\n2024-01-01 05:00,1\n2024-01-01 05:00,1\n", "rows 2 and 3 have the same time"),
        ("time,load\n2024-01-01 00:00,1\nTotal,1\n", "row 3: 'Total' is not a date"),
        ("load,wind\n1,1\n" + "1,\n" * 7 + "1,1\n", "gap of 7 hours from row 3"),
        ("Latitude (decimal degrees): 45\n", "PVGIS, but is cut short"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_date_order_settles_an_ambiguous_date():
    text = "time,load\n01/02/2024 00:00,1\n"
    assert read(text, date_order="dmy").start == datetime(2024, 2, 1)
    assert read(text, date_order="mdy").start == datetime(2024, 1, 2)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time,hour", "2024-01-02,5", "2024-01-02,6"),
        ("date,hour", "45293,5", "45293,6"),
        ("date,HE", "2024-01-02,6", "2024-01-02,7"),
        ("Hour Ending", "2024-01-02 06:00", "2024-01-02 07:00"),
        ("Start - End", "2024-01-02 05:00 - 2024-01-02 06:00", "2024-01-02 06:00 - 2024-01-02 07:00"),
        ("interval_end", "2024-01-02 05:30", "2024-01-02 06:00"),
        ("end,start", "2024-01-02 06:00,2024-01-02 05:00", "2024-01-02 07:00,2024-01-02 06:00"),
    ],
)
def test_the_first_hour_starts_at_five(header, first, second):
    assert read(f"{header},load\n{first},1\n{second},1\n").start == datetime(2024, 1, 2, 5)


def test_a_workbook_s_column_of_days_may_have_any_title():
    day = datetime(2024, 1, 2)
    by_hour = read_rows(["Delivery day", "hour", "load"], [day, 5, 1], [day, 6, 1])
    by_time = read_rows(["Day", "time", "load"], [day, time(5), 1], [day, time(6), 1])
    assert by_hour.start == by_time.start == datetime(2024, 1, 2, 5)


def test_hours_ending_are_moved_only_once():
    series = read("date,Hour Ending,load\n2024-01-02,23,1\n2024-01-02,24,1\n")
    assert series.start == datetime(2024, 1, 2, 22)


def test_a_title_may_name_the_zone():
    hour = read("date,Hour (UTC),load\n2024-07-01,5,1\n", time_zone="UTC+2")
    british = read("time (GMT/BST),load\n2024-07-01 05:00,1\n")
    assert (hour.start.hour, british.start.hour) == (7, 4)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,T,load\n2024-01-01 00:00,3,1\n", "left out, as no study uses them: 'T'"),
        ("month,hour,load\n1,23,1\n2,0,1\n", "left out, as no study uses them: 'month'"),
        ("year,load\n2020,1\n2021,1\n", "left out, as no study uses them: 'year'"),
        ("hour,load\n0,1\n1,1\n\nhour,wind,solar\n0,1,1\n1,1,1\n", "were not read: 2, 3"),
        ("period,load\n" + "".join(f"{n},1\n" for n in range(365)), "If they are daily"),
    ],
    ids=range(5),
)
def test_what_is_passed_over_is_noted(text, note):
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("title", "height_m"),
    [("wind_speed_82.5m", 82.5), ("WS 102,5 m", 102.5), ("ws80", 80), ("ws2m", 2), ("wind_speed_2", None)],
)
def test_the_height_in_a_title(title, height_m):
    column = read(f"{title};load\n5;1\n6;1\n").columns[0]
    assert (column.use, column.height_m) == ("wind", height_m)


def test_energy_is_divided_by_the_length_of_its_step():
    rows = "".join(f"12:{minute:02},200,0.2,3\n" for minute in (0, 15, 30, 45))
    series = read("time,ghi (Wh/m2),roof (kWh/m2),load (MWh)\n" + rows)
    assert [(c.unit, c.mean) for c in series.columns] == [("W/m²", 800), ("W/m²", 800), ("MW", 12)]


def test_energy_is_refused_where_the_step_changes():
    times = [*hours("2024-01-01", 24), *pd.date_range("2024-01-02", periods=96, freq="15min")]
    text = stamped(times, [100] * 120)
    assert values(read(text.replace("load", "load (MW)"))) == [100] * 48
    with pytest.raises(InputError, match="from row 2 the step is not the usual 15 minutes"):
        read(text.replace("load", "load (MWh)"))


def test_short_gaps_are_filled_and_unused_columns_named():
    series = read("hour,load,temperature,remark\n0,0.2,5,a\n1,N/A,5,b\n3,0.8,5,c\n")
    assert values(series) == [0.2, 0.4, 0.6, 0.8]
    assert series.columns[0].missing == 2
    assert "'temperature', 'remark'" in series.notes[0]
    assert "2 missing hours were filled" in series.notes[1]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("told", [True, False])
def test_clock_changes_leave_every_hour_once(zone, told):
    loads = np.arange(8760) / 8760
    series = read(stamped(hours("2023-01-02", 8760, tz=zone), loads), time_zone=zone if told else None)
    np.testing.assert_allclose(series.columns[0].hourly, loads, rtol=1e-6)
    assert series.start == (datetime(2023, 1, 1, 23) if "Sydney" in zone else datetime(2023, 1, 2))


def test_stamps_that_ignore_summer_time_are_refused_in_a_zone_that_has_it():
    with pytest.raises(InputError, match=r"does not exist.*UTC\+1"):
        read(stamped(hours("2023-03-26", 5), [1] * 5), time_zone="Europe/Berlin")


def test_a_missing_leap_day_repeats_the_day_before():
    times = [t for t in hours("2020-02-28", 72) if t.day != 29]
    series = read(stamped(times, np.arange(48) / 48))
    assert (series.hours, series.columns[0].missing) == (72, 24)
    assert (series.columns[0].hourly[24:48] == series.columns[0].hourly[:24]).all()


def test_a_typical_year_is_not_sorted_by_its_stamps():
    times = [t.replace(year=2005 + 7 * t.month % 12) for t in hours("2001-01-01", 8760)]
    series = read(stamped(times, np.arange(8760) / 8760))
    assert series.typical
    assert values(series) == (np.arange(8760) / 8760).tolist()


@pytest.mark.slow
def test_ten_years_fit_and_more_than_the_limit_do_not():
    assert read("load\n" + "0.5\n" * 87_672).hours == 87_672
    with pytest.raises(InputError, match="the limit is 100,000"):
        read("load\n" + "0.5\n" * (caps.SERIES_HOURS + 1))


def test_a_workbook_with_dates_and_percent_cells():
    book, file = Workbook(), io.BytesIO()
    book.active.append(["time", "wind (%)", "load (MW)"])
    for hour, share in enumerate([0.5, 0.75]):
        book.active.append([datetime(2024, 1, 2, hour), share, 1.234])
        book.active.cell(hour + 2, 2).number_format = "0%"
    book.save(file)
    series = read_series(file.getvalue(), "hours.xlsx")
    assert (series.start, series.columns[0].unit) == (datetime(2024, 1, 2), "share")
    assert (values(series), values(series, 1)) == ([0.5, 0.75], [1.234, 1.234])


def test_a_formula_with_no_saved_result_is_not_a_missing_hour():
    for rows in ([[0.5], ["=A2"], [0.6]], [[0.5], [0.6], ["=A2"]], [["=1/2"], ["=1/4"]]):
        with pytest.raises(InputError, match="formula with no saved result"):
            read_rows(["load"], *rows)
    assert values(read_rows(["=TODAY()"], ["load"], [0.5])) == [0.5]


def test_merged_cells_apply_to_each_of_their_rows():
    series = read_rows(
        ["date", "hour", "load", "wind"],
        [None, None, None, "MW"],
        [datetime(2024, 1, 2), 5, 0.5, 30],
        [None, 6, 0.75, 40],
        merge=("A1:A2", "B1:B2", "C1:C2", "A3:A4"),
    )
    assert (series.start, values(series)) == (datetime(2024, 1, 2, 5), [0.5, 0.75])
    assert [column.unit for column in series.columns] == ["share", "MW"]


def test_a_dataframe_keeps_its_zone():
    series = load_series(pd.DataFrame({"load": [0.5, None, 1]}, hours("2024-01-01", 3, tz="Asia/Kolkata")))
    assert (series.start, series.utc_offset, values(series)) == (datetime(2024, 1, 1), 5.5, [0.5, 0.75, 1])


_EPW_ROW = "2019,6,1,{},0,x,1,1,1,1,0,0,0,{},0,0,0,0,0,0,0,{}" + ",0" * 13 + "\n"
SOURCES = {
    "PVGIS": (
        "Latitude (decimal degrees):\t45\nLongitude (decimal degrees):\t15\nElevation (m):\t1\n"
        "Radiation database:\tX\n\nSlope: 30 deg.\ntime,Gb(i),Gd(i),Gr(i),WS10m,Int\n"
        "20190601:0910,70,20,10,4,0\n20190601:1010,200,90,10,6,0\n\nInt: reconstructed\n",
        1, [200, 5],
    ),
    "NSRDB": (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,40,-105,0,1,-7\n"
        "Year,Month,Day,Hour,Minute,GHI,Wind Speed\n2019,6,1,17,0,100,4\n2019,6,1,17,30,300,6\n",
        -7, [200, 5],
    ),
    "TMY3": (
        '1,"A",NC,-5.0,36,-80,1\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),Wspd (m/s)\n'
        "06/01/1988,11:00,0,100,4\n06/01/1988,12:00,0,-9900,5\n06/01/1988,13:00,0,300,6\n",
        -5, [200, 5],
    ),
    "EPW": (
        "LOCATION,a,b,c,d,e,45,8,1,250\n" + "COMMENTS,\n" * 7
        + _EPW_ROW.format(11, 100, 4) + _EPW_ROW.format(12, 9999, 999) + _EPW_ROW.format(13, 300, 6),
        1, [200, 5],
    ),
    "WIND Toolkit": (
        "SiteID,1,Site Timezone,-5,Data Timezone,0,Longitude,-78,Latitude,32\n"
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),wind speed at 120m (m/s)\n"
        "2019,6,1,15,30,4,N/A\n2019,6,1,16,30,6,N/A\n",
        -5, [5],
    ),
    "Renewables.ninja": (
        '# Renewables.ninja Wind (Point API)\n# Units: time in UTC, electricity in kW\n'
        '# {"params": {"lat": "50", "lon": "15", "capacity": "2000", "height": "80", "turbine": "V90"}}\n'
        "time,local_time,electricity,wind_speed\n"
        "2019-06-01 09:00,2019-06-01 11:00,400,4\n2019-06-01 10:00,2019-06-01 12:00,600,6\n",
        1, [500, 5],
    ),
    "NASA POWER": (
        "-BEGIN HEADER-\nDates (month/day/year): 06/01/2019 through 06/01/2019 in LST\n"
        "Location: Latitude  45.0   Longitude 30.0\nALLSKY_SFC_SW_DWN  Irradiance (Wh/m^2)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS50M\n2019,6,1,10,100,4\n2019,6,1,11,-999,5\n2019,6,1,12,300,6\n",
        2, [200, 5],
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38.0,7200,Europe/Berlin\n\n"
        "time,wind_speed_100m (km/h),temperature_2m (°C)\n2019-06-01T10:00,14.4,9\n2019-06-01T11:00,21.6,9\n"
        "\ntime,sunrise\n2019-06-01,04:00\n",
        2, [5],
    ),
    "ENTSO-E": (
        '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"\n'
        '"01/06/2019 11:00 - 01/06/2019 11:15","BZN|AT","400","-"\n'
        '"01/06/2019 11:15 - 01/06/2019 11:30","BZN|AT","600","-"\n',
        1, [500],
    ),
}  # fmt: skip


@pytest.mark.parametrize("source", SOURCES)
def test_public_sources(source):
    text, offset, means = SOURCES[source]
    series = read(text)
    assert (series.source, series.utc_offset, f"{series.start:%m-%d %H}") == (source, offset, "06-01 10")
    assert [column.mean for column in series.columns] == pytest.approx(means)


def test_srw_heights():
    series = read(
        "1,a,b,c,2012,39,-105,0,1,2\nnote\nSpeed,Direction,speed\nm/s,degrees,m/s\n50,50,80\n4,9,5\n"
    )
    assert [(column.height_m, column.mean) for column in series.columns] == [(50, 4), (80, 5)]


def test_the_old_entsoe_layout_has_an_empty_hour_in_march():
    rows = [(1, 400), (2, ""), (3, 600)]
    text = '"Time (CET)","Actual Total Load [MW] - Austria"\n' + "".join(
        f'"31.03.2019 0{hour}:00 - 31.03.2019 0{hour + 1}:00","{load}"\n' for hour, load in rows
    )
    assert values(read(text)) == [400, 600]


@seeded
@given(
    st.lists(st.integers(0, 10_000), min_size=2, max_size=60),
    st.datetimes(datetime(1990, 1, 1), datetime(2040, 1, 1)),
    st.sampled_from([5, 15, 30, 60]),
    st.sampled_from(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S+02:00", "%d.%m.%Y %H:%M", "%b %d %Y %I:%M %p"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_is_written_is_read(loads, start, minutes, form, marks, encoding):
    start, each = start.replace(minute=0, second=0, microsecond=0), 60 // minutes
    lines = [f"time{marks[0]}load"] + [
        f"{start + timedelta(minutes=n * minutes):{form}}{marks[0]}"
        + f"{load / 1e4:.4f}".replace(".", marks[1])
        for n, load in enumerate(np.repeat(loads, each).tolist())
    ]
    series = read_series("\r\n".join(lines).encode(encoding), "hours.csv")
    assert (series.start, values(series)) == (start, [load / 1e4 for load in loads])


@settings(seeded, max_examples=400)
@given(st.sampled_from([text for text, _, _ in SOURCES.values()] + ["hour,load\n1,0.5\n2,1\n"]), st.data())
def test_damage_gives_a_series_or_a_message(text, data):
    at = data.draw(st.integers(0, len(text)))
    insert = data.draw(st.text('0123456789,;:-/."\n e#%', max_size=4))
    try:
        series = read(text[:at] + insert + text[at + data.draw(st.integers(0, 30)) :])
    except InputError:
        return
    assert all(np.isfinite(column.hourly).all() for column in series.columns)


def test_the_command_prints_json_without_loading_pvlib(tmp_path):
    (tmp_path / "a.csv").write_text("load,wind_speed_100m (m/s)\n" + "0.5,4\n1,8\n" * 12)
    words = [sys.executable, "-X", "importtime", "-m", "opfdash", "series", str(tmp_path / "a.csv"), "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    printed = json.loads(done.stdout)
    assert printed["hours"] == 24
    assert [(c["quantity"], c["unit"], c["mean"], c["missing"]) for c in printed["columns"]] == [
        ("load", "share", 0.75, 0),
        ("wind_speed", "m/s", 6, 0),
    ]
    assert set(printed["columns"][1]["fit"]) == {"weibull_k", "weibull_c"}
    assert "pvlib.iotools" not in done.stderr
