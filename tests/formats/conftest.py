from pathlib import Path

import numpy as np
import pytest

import opfdash
from opfdash.errors import InputError
from opfdash.formats.reading import read_scenario


@pytest.fixture(scope="session")
def five_bus_text():
    return (Path(__file__).parent / "cases" / "five_bus.m").read_text("utf-8")


@pytest.fixture(scope="session")
def five_bus(five_bus_text):
    return read_scenario(five_bus_text.encode(), "five_bus.m")


@pytest.fixture(scope="session")
def edited(five_bus_text):
    """Reads the five-bus case after replacing pieces of it and appending statements."""

    def read(*changes, then=""):
        text = five_bus_text.replace("\t", " ")
        for old, new in changes:
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        return read_scenario((text + then).encode(), "five_bus.m")

    return read


@pytest.fixture(scope="session")
def flow():
    return lambda scenario: opfdash.evaluate(scenario, weights={"loss_mw": 1})


@pytest.fixture(scope="session")
def phasors():
    def by_bus(point):
        assert point.buses
        return {bus.bus: bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses}

    return by_bus


@pytest.fixture(scope="session")
def runpp():
    """pandapower's complex voltages, for the buses that it supplies."""

    def run(net):
        import pandapower as pp

        pp.runpp(net, numba=False, tolerance_mva=1e-9)
        buses = net.res_bus.dropna(subset="vm_pu")
        return (buses.vm_pu * np.exp(1j * np.radians(buses.va_degree))).to_dict()

    return run


@pytest.fixture(scope="session")
def refusal():
    """The message of the InputError that a call must raise."""

    def message(function, *arguments, **options):
        with pytest.raises(InputError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return message
