import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.readings import AnalyserMode, Flag, Signal
from sensors.wiring import SensorConfig, wire
from tests.sensors.plants import plant

LOOP = {"scale_from": [4, 20], "scale_to": [0, 10]}
INVERTED = {"states": {"1": "sample", "0": "reference"}}


def wired(signal, **settings):
    return wire("zone", signal, SensorConfig(**settings))


@pytest.mark.parametrize(("milliamps", "mg_l"), [(4, 0), (12, 5), (20, 10), (3.8, -0.125), ("12.4", 5.25)])
def test_a_current_loop_is_scaled(milliamps, mg_l):
    assert wired(Signal.DO, **LOOP).read(milliamps) == (pytest.approx(mg_l), Flag.GOOD)


@pytest.mark.parametrize("milliamps", [0, 3.6, 20.5, 22, 9999.9999])
def test_a_failed_or_saturated_loop_is_flagged(milliamps):
    assert wired(Signal.DO, **LOOP).read(milliamps)[1] == Flag.BAD_QUALITY


def test_the_scale_comes_before_the_unit_and_the_share():
    temperature = wired(Signal.TEMPERATURE, scale_from=[4, 20], scale_to=[32, 212], unit="degF")
    airflow = wired(Signal.AIRFLOW, scale_from=[0, 27648], scale_to=[0, 100], unit="Nm3/min", share=0.25)
    assert temperature.read(8)[0] == pytest.approx(25)
    assert airflow.read(13824)[0] == pytest.approx(750)


@pytest.mark.parametrize("raw", [0, 0.0, "0", False, "FALSE", " Reference "])
def test_a_state_means_the_same_however_it_is_spelt(raw):
    assert wired(Signal.ANALYSER_MODE, **INVERTED).read(raw) == (AnalyserMode.REFERENCE, Flag.GOOD)


@pytest.mark.parametrize(("settings", "raw"), [(INVERTED, 2), (INVERTED, 0.5), ({}, 3), ({}, True), ({}, "cal")])
def test_a_state_is_never_guessed(settings, raw):
    with pytest.raises(ValueError, match="not one of the states"):
        wired(Signal.ANALYSER_MODE, **settings).read(raw)


def test_a_valve_takes_numbers_or_its_own_names():
    assert wired(Signal.VALVE).read(7)[0] == 7
    assert wired(Signal.VALVE, states={"North": 1, "south": 2}).read("north")[0] == 1


@pytest.mark.parametrize("raw", [True, None, "Bad", "2,1", "1_0", "inf", math.nan, 10**400, [2.1]])
def test_what_is_no_number_is_refused(raw):
    with pytest.raises(ValueError, match="not a number"):
        wired(Signal.DO).read(raw)


@given(st.lists(st.sampled_from([-1.0, 0.0, 1.0, 3.6, 12.0, 20.5]) | st.floats(width=32)))
def test_files_and_messages_convert_alike(numbers):
    for each in (
        wired(Signal.DO, **LOOP),
        wired(Signal.AIRFLOW, unit="scfm", bad_values=[-1]),
        wired(Signal.ANALYSER_MODE, **INVERTED, bad_values=[-1]),
    ):
        for number, value, flag in zip(numbers, *each.read_numbers(np.array(numbers)), strict=True):
            try:
                expected = each.read(number)
            except ValueError:
                assert math.isnan(value)
            else:
                np.testing.assert_equal((value, flag), expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[zones.sensors.do]\nscale_to = [0, 10]", "go together"),
        ("[zones.sensors.do]\nscale_from = [4, 4]\nscale_to = [0, 10]", "must differ"),
        ('[zones.sensors.do]\nstates = { 0 = "off" }', "only analyser_mode and valve"),
        ('[zones.sensors.analyser_mode]\nstates = { 0 = "cal" }', "sample, reference or off"),
        ('[zones.sensors.valve]\nstates = { 0 = "north" }', "valve positions"),
        ("[zones.sensors.valve]\nscale_from = [4, 20]\nscale_to = [1, 4]", "cannot be scaled"),
    ],
)
def test_a_mistake_names_its_sensor(table, message):
    with pytest.raises(InputError, match=rf"zones\[1\]\.sensors\.\w+: .*{message}"):
        plant(table)
