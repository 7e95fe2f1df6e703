import numpy as np
import pytest
from pytest import approx

from pipeline.analysis import UnusableRecord, compare_twins
from pipeline.analysis.uncertainty import PAPER_ZONE, OperatingPoint, alpha_uncertainty
from pipeline.config import parse_config
from pipeline.monitor import Monitor
from sensors.errors import InputError
from sensors.readings import Signal, readings

ZONE = PAPER_ZONE.model_dump(exclude_unset=True)


def configured(**changes):
    return parse_config({"plant": {"id": "plant"}, "zones": [ZONE | changes]})


def test_the_mean_point_of_espr_2022():
    results = alpha_uncertainty()
    assert [result.alpha for result in results.values()] == approx([0.635, 0.643], abs=1e-3)
    for result, percents in zip(results.values(), ([-0.1, 6.5, 12.5], [1.8, 1.1, -9.2]), strict=True):
        assert result.uncertainty_percent == approx(3.6, abs=0.1)
        changes = [result.sensitivity_percent[name] for name in ("o2", "do", "co2", "temperature", "pressure", "beta")]
        assert changes == approx([33.0, -1.1, 0.8, *percents], abs=0.1)
        first, second, *rest = sorted(result.sources, key=lambda name: -result.sources[name].sobol_total)
        assert (first, second, result.upgrade) == ("o2", "do", "o2")
        assert max(result.sources[name].sobol_total for name in rest) < 0.02
        # Alpha is all but linear in its inputs, so each index is that input's share of the variance.
        share = (result.sources["o2"].sd_percent / result.uncertainty_percent) ** 2
        assert result.sources["o2"].sobol_first == approx(share, abs=0.01)


def test_the_users_instruments_change_the_advice():
    result = alpha_uncertainty(configured(instruments={"o2_sd_percent": 0.05}).zones[0])["asce"]
    assert result.upgrade == "do"
    assert result.uncertainty_percent < 1.6


@pytest.mark.parametrize(("point", "reason"), [({"o2_percent": 21}, "lost no oxygen"), ({"do_mg_l": 11}, "saturation")])
def test_a_point_without_an_alpha(point, reason):
    with pytest.raises(InputError, match=reason):
        alpha_uncertainty(point=OperatingPoint(**point))


def steady_estimate(config, values):
    rows = [(1.8e9 + time_s, signal, value, 0) for time_s in range(0, 7200, 10) for signal, value in values.items()]
    # A reading that never changes would be taken for a stuck sensor.
    batch = readings(rows)
    batch["value"] *= np.random.default_rng(8).normal(1, 3e-4, len(batch))
    results = Monitor(config).advance({config.zones[0].id: batch})
    assert not results.errors
    return results.estimates[config.zones[0].id][-1]


@pytest.mark.parametrize(
    ("zone", "point"),
    [
        ({}, {}),
        ({"convention": "ex-situ-2022"}, {"temperature_c": 12}),
        ({"instruments": {"o2_sd_percent": 0.1, "do_sd_percent": 8}}, {"do_mg_l": 4.0}),
        ({"clean_water": {"airflow_nm3_h": [500, 2500], "sote_percent": [35, 29]}}, {}),
        ({"sensors": {"airflow": {"share": 0.5}}}, {}),
        ({"instruments": {"o2_sd_percent": 0.1}}, {"co2_percent": None, "has_barometer": False}),
        ({"offgas": {"wet_gas": True}}, {"o2_percent": 17.5}),
        ({}, {"airflow_nm3_h": 4000}),
    ],
)
def test_the_live_uncertainty_agrees_with_monte_carlo(zone, point):
    config = configured(**zone)
    point = OperatingPoint(**point).within(config.zones[0])
    values = {
        Signal.DO: point.do_mg_l,
        Signal.O2: point.o2_percent,
        Signal.CO2: point.co2_percent,
        Signal.AIRFLOW: point.airflow_nm3_h,
        Signal.TEMPERATURE: point.temperature_c,
        Signal.PRESSURE: point.pressure_kpa if point.has_barometer else None,
    }
    live = steady_estimate(config, {signal: value for signal, value in values.items() if value is not None})
    expected = alpha_uncertainty(config.zones[0], point)[config.zones[0].convention]
    assert live["alpha"] == approx(expected.alpha, rel=0.005)
    # The live figure is to first order, and holds the filter's own error too.
    assert np.sqrt(live["alpha_uncertainty"] ** 2 - live["alpha_sd"] ** 2) == approx(
        expected.alpha_uncertainty, rel=0.04
    )


def test_twin_columns():
    random = np.random.default_rng(9)
    time_s = 3600.0 * np.arange(2000)
    alpha = 0.6 + 0.1 * np.sin(time_s / 13_751)
    first, second = alpha * random.normal(1, 0.028, (2, 2000))
    result = compare_twins(time_s, first, time_s[100:] - 600, second[100:])
    assert result.periods == 1900
    assert result.twin_sd_percent == approx(2.8, abs=0.1)
    assert result.difference_percent.low < 0 < result.difference_percent.high
    assert compare_twins(time_s, 1.05 * first, time_s, second).difference_percent.value == approx(4.9, abs=0.2)
    with pytest.raises(UnusableRecord, match="0 of the same hours"):
        compare_twins(time_s, first, time_s + 1e8, second)
