import pytest

from sensors.readings import Signal
from sensors.units import PERCENT_SATURATION, UNITS, find_unit, likely_unit


@pytest.mark.parametrize(
    ("signal", "value", "spellings", "expected"),
    [
        (Signal.TEMPERATURE, 68, ["degF", "°F", "ºF", "℉", "deg F", "Fahrenheit"], 20),
        (Signal.TEMPERATURE, 293.15, ["K", "kelvin"], 20),
        (Signal.AIRFLOW, 1000, ["scfm", "SCFM"], 1570),
        (Signal.AIRFLOW, 10, ["Nm³/min", "nm3_per_min"], 600),
        (Signal.AIRFLOW, 293.15, ["Sm³/h", "Sm^3/hr", "Sm3 h-1"], 273.15),
        (Signal.PRESSURE, 14.6959, ["psia"], 101.325),
        (Signal.PRESSURE, 1013.25, ["hPa", "mbar"], 101.325),
        (Signal.PRESSURE, 760, ["mmHg", "mm Hg", "torr"], 101.325),
        (Signal.PRESSURE, 29.9213, ["inHg"], 101.325),
        (Signal.CO2, 22_000, ["ppm", "ppmv"], 2.2),
        (Signal.O2, 0.18, ["fraction", "mol/mol"], 18),
        (Signal.DO, 250, ["µmol/L", "μmol/l"], 8),
        (Signal.FLOW, 1, ["MGD"], 157.725),
        (Signal.FLOW, 24, ["m³/d", "m3/day"], 1),
        (Signal.CONDUCTIVITY, 1.38, ["mS/cm"], 1380),
    ],
)
def test_conversions(signal, value, spellings, expected):
    for spelling in spellings:
        unit = find_unit(signal, spelling)
        assert value * unit.gain + unit.offset == pytest.approx(expected, rel=5e-5)


def test_no_two_units_of_a_signal_share_a_spelling():
    for signal, units in UNITS.items():
        for unit in units:
            assert all(
                find_unit(signal, name) is unit for name in (unit.name, *filter(None, unit.spellings.split(",")))
            )


@pytest.mark.parametrize(("signal", "name"), [(Signal.PRESSURE, "psig"), (Signal.AIRFLOW, "acfm"), (Signal.DO, "hPa")])
def test_a_unit_that_needs_more_to_convert_is_refused(signal, name):
    with pytest.raises(ValueError, match=f"unknown unit '{name}'; use one of"):
        find_unit(signal, name)


@pytest.mark.parametrize(
    ("signal", "value", "name"),
    [
        (Signal.TEMPERATURE, 68, "degF"),
        (Signal.TEMPERATURE, 291, "K"),
        (Signal.O2, 0.18, "fraction"),
        (Signal.CO2, 22_000, "ppm"),
        (Signal.PRESSURE, 14.7, "psia"),
        (Signal.PRESSURE, 1.01, "bar"),
        (Signal.PRESSURE, 755, "mmHg"),
        (Signal.PRESSURE, 1005, "hPa"),
        (Signal.DO, 85, PERCENT_SATURATION.name),
    ],
)
def test_the_likely_unit(signal, value, name):
    assert likely_unit(signal, value).name == name
