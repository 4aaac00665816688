"""Each hour's load and available power, from files and from the synthetic year."""

import base64
import pickle
import zlib
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opfdash.api.series_input import load_series
from opfdash.api.study_input import make_study
from opfdash.errors import InputError
from opfdash.model import costs
from opfdash.model.exposure import Exposure
from opfdash.model.fitting import fit_column
from opfdash.model.objective import resolve_weights
from opfdash.model.packing import pack, unpack
from opfdash.model.presets import preset
from opfdash.model.timeline import Timeline
from opfdash.model.units import Plant
from opfdash.studies import study_type
from opfdash.studies.year.rules import how_synthetic

WIND = Plant(kind="wind", bus=3, rated_mw=10, name="North")
SOLAR = Plant(kind="solar", bus=4, rated_mw=10)


def table(columns, start=None, name="table", zone=None):
    frame = pd.DataFrame(columns)
    if start:
        frame.index = pd.date_range(start, periods=len(frame), freq="h", tz=zone)
    return load_series(frame, name=name)


def year(**options):
    scenario = preset("ieee30-mod1")
    return make_study(study_type("year"), (scenario, resolve_weights(scenario)), options)


@settings(derandomize=True, database=None)
@given(st.lists(st.floats(width=32, allow_infinity=False)))
def test_packing_keeps_single_precision(values):
    np.testing.assert_array_equal(unpack(pack(np.array(values))), values)


@pytest.mark.parametrize(
    "content", [b"junk", zlib.compress(b"abc"), zlib.compress(bytes(8))[:-2], zlib.compress(bytes(404))]
)
def test_damaged_or_oversized_values_are_refused(content):
    with pytest.raises(InputError):
        unpack(base64.b64encode(content).decode(), most=100)


def test_the_synthetic_year():
    timeline = Timeline()
    assert (timeline.hours, timeline.load.max()) == (8760, 1)
    for plant in (WIND, WIND.replace(weibull_c=6, weibull_k=3)):
        assert timeline.available_mw(plant).mean() == pytest.approx(costs.mean_power(plant), rel=1e-3)
    wind, sun = timeline.available_mw(WIND), timeline.available_mw(SOLAR).reshape(365, 24)
    assert np.corrcoef(wind[1:], wind[:-1])[0, 1] > 0.85
    assert (timeline.available_mw(WIND, bus=9) == wind).all()
    assert (Timeline().available_mw(WIND) == wind).all()
    assert (Timeline(seed=2).available_mw(WIND) != wind).any()
    assert sun[:, :4].max() == 0
    assert sun[150:210].mean() > 1.5 * sun[:30].mean()
    assert sun[sun > 0].mean() == pytest.approx(costs.mean_power(SOLAR), rel=1e-3)
    assert timeline.is_synthetic([])
    assert all("synthetic" in sentence for sentence in timeline.describe([WIND, SOLAR]))


def test_a_plant_takes_its_own_column_then_its_bus_then_its_kind():
    timeline = Timeline([table({"load": [1], "wind": [0.1], "bus 7": [0.2], "north (kW)": [3000]})])
    other = WIND.replace(name="South")
    found = [timeline.available_mw(*each)[0] for each in [(WIND, 7), (other, 7), (other, 8)]]
    assert found == pytest.approx([3, 2, 1])
    assert not timeline.is_synthetic([WIND])
    assert timeline.is_synthetic([WIND, SOLAR])
    assert [how_synthetic(timeline, plants) for plants in ([WIND], [WIND, SOLAR])] == ["", "partly synthetic"]


def test_units_are_scaled_and_said():
    timeline = Timeline([table({"load (MW)": [200, 400], "solar (%)": [50, 100], "North (MW)": [5, 12]})])
    assert timeline.load.tolist() == [0.5, 1]
    assert timeline.available_mw(SOLAR).tolist() == timeline.available_mw(WIND).tolist() == [5, 10]
    said = " ".join(timeline.describe([WIND, SOLAR]))
    assert "peak of 400 MW is the scenario's load" in said
    assert "cut to the rating" in said


def test_the_wind_nearest_the_hub_is_taken_to_it():
    series = table({"ws10m": [3], "ws50m": [6]})
    timeline = Timeline([series], exposure=Exposure(hub_height_m=100, shear=0.2))
    assert timeline.available_mw(WIND)[0] == pytest.approx(costs.wind_power(6 * 2**0.2, WIND))


def test_tilted_panels_gain_at_noon_in_winter():
    level = table({"ghi": [300.0] * 3}, "2019-12-21 11:00", zone="UTC")
    with pytest.raises(InputError, match="lacks a site"):
        Exposure(tilt=35).values(level, level.columns[0])
    for latitude, low, high in ((45, 1.5, 2.5), (-45, 0.85, 1.05)):
        sited = level.replace(latitude=latitude, longitude=0)
        assert low < Exposure(tilt=35).values(sited, sited.columns[0])[1] / 300 < high


def test_files_are_matched_by_the_moment():
    load = table({"load": [0.5] * 3}, "2019-06-01 02:00", "load", "Etc/GMT-2")
    weather = table({"wind": np.arange(6) / 10}, "2019-05-31 23:00", "weather", "UTC")
    timeline = Timeline([weather, load])
    assert timeline.start == datetime(2019, 6, 1, 2)
    assert timeline.available_mw(WIND) == pytest.approx([1, 2, 3])


def test_other_years_are_matched_by_date_and_said():
    load = table({"load": [0.5] * 72}, "2020-02-28", "load")
    weather = table({"wind": [0.1] * 24 + [0.2] * 24}, "2019-02-28", "weather")
    timeline = Timeline([load, weather])
    assert timeline.available_mw(WIND)[::24] == pytest.approx([1, 1, 2])
    assert any("not by year" in sentence for sentence in timeline.describe([WIND]))
    with pytest.raises(InputError, match="no time of year in common"):
        Timeline([load, table({"wind": [1]}, "2020-07-01")])


def test_fits_recover_the_parameters():
    rng = np.random.default_rng(0)
    series = table({"wind (m/s)": 8 * rng.weibull(2.3, 8760), "irradiance": rng.lognormal(5.5, 0.4, 8760)})
    fits = [fit_column(series, column, Exposure()).parameters for column in series.columns]
    assert fits[0] == pytest.approx({"weibull_k": 2.3, "weibull_c": 8}, rel=0.03)
    assert fits[1] == pytest.approx({"irradiance_mu": 5.5, "irradiance_sigma": 0.4}, rel=0.03)


def test_a_study_with_series_is_an_ordinary_record():
    study = year(series=pd.DataFrame({"a (%)": [20, 40]}), assign={"a": "Wind A"})
    assert study.timeline.hours == 2
    assert pickle.loads(pickle.dumps(study)) == type(study).parse(study.to_dict()) == study.replace() == study


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"assign": ["b=wind"]}, "no column 'b'"),
        ({"assign": ["a"]}, "COLUMN=USE"),
        ({"assign": ["a=Wind Z"]}, "no plant is called"),
        ({"assign": ["a=bus 99"]}, "bus 99"),
        ({"assign": ["v=load"]}, "only wind plants"),
        ({"assign": ["v=Solar A"]}, "is a solar plant"),
        ({"assign": ["big=wind"]}, "not a share"),
        ({"assign": ["a=wind", "v=wind"]}, "the same use"),
        ({"time_zone": "Mars/Olympus"}, "not a time zone"),
    ],
)
def test_wrong_options(options, cause):
    with pytest.raises(InputError, match=cause):
        year(series=[pd.DataFrame({"a": [0.5], "v (m/s)": [5], "big": [40]})], **options)
