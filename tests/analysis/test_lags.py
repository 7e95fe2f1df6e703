"""The probe's step test, and kLa by moments."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.analyse_coverage import step_response
from pipeline.analysis import Lags, UnusableRecord, kla_from_area_per_h, moments_test, probe_lag_test

TIME_S = np.arange(0, 600, 1.0)


def step(lags_s, at_s=100.3, before=0.5, after=8.5, noise=0.01, time_s=TIME_S):
    do = before + (after - before) * step_response(time_s - at_s, lags_s)
    return time_s, do + np.random.default_rng(3).normal(0, noise, len(time_s))


@pytest.mark.parametrize("levels", [{}, {"before": 100, "after": 2}, {"at_s": 0}])
def test_a_first_order_probe(levels):
    result = probe_lag_test(*step([30], **levels))
    assert result.tau_s.value == approx(30, rel=0.01)
    assert result.t90_s.value == approx(30 * np.log(10), rel=0.01)
    assert result.area_s.value == approx(30, rel=0.01)
    assert result.start_s == approx(levels.get("at_s", 100.3), abs=0.2)
    assert (result.film_tau_s, result.dead_time_s, result.warnings) == (None, None, [])


def test_two_lags_and_a_dead_time():
    result = probe_lag_test(*step([30, 8]), step_at_s=95)
    assert result.electrode_tau_s.value == approx(30, rel=0.02)
    assert result.film_tau_s.value == approx(8, rel=0.05)
    assert result.area_s.value == approx(38, rel=0.01)
    assert result.dead_time_s.value == approx(5.3, abs=0.4)
    assert step_response(np.array([result.t90_s.value]), [30, 8]) == approx(0.9, abs=0.002)


def test_one_of_several_steps_is_taken_and_said_so():
    do = sum(sign * step_response(TIME_S - at_s, [12]) for sign, at_s in [(1, 50), (-1, 220), (1, 400)])
    result = probe_lag_test(TIME_S, np.round(8 * do, 1))
    assert result.tau_s.value == approx(12, rel=0.02)
    assert "rises 2 times" in result.warnings[0]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (step([2], time_s=np.arange(0, 600, 10.0)), "too fast"),
        (step([900]), "does not converge"),
        ((TIME_S, step([10])[1] + step([10], at_s=350)[1]), "do not follow"),
    ],
)
def test_a_step_that_cannot_be_timed(record, reason):
    with pytest.raises(UnusableRecord, match=reason):
        probe_lag_test(*record)


def test_a_probe_cannot_move_before_its_step():
    with pytest.raises(UnusableRecord, match="before the time given"):
        probe_lag_test(*step([30]), step_at_s=130)


@pytest.mark.parametrize(("area_s", "film_tau_s", "kla_per_s"), [(26.52, 0, "0.209"), (49.4, 1.9, "0.0388")])
def test_dangs_worked_values(area_s, film_tau_s, kla_per_s):
    lags = Lags(probe_tau_s=14.2, film_tau_s=film_tau_s, gas_residence_s=5.96, liquid_gas_ratio=8.8)
    assert f"{kla_from_area_per_h(area_s, lags) / 3600:.3g}" == kla_per_s


@pytest.mark.parametrize("step_at_s", [None, 20])
def test_moments_of_dangs_second_curve(step_at_s):
    lags = Lags(probe_tau_s=14.2, film_tau_s=1.9, gas_residence_s=5.96, liquid_gas_ratio=8.8)
    result = moments_test(*step([49.4 - 14.2 - 1.9 - 5.96, 14.2, 1.9, 5.96], at_s=20), lags, step_at_s=step_at_s)
    assert result.area_s.value == approx(49.4, rel=0.005)
    assert result.kla_per_h.value / 3600 == approx(0.0388, rel=0.01)
    assert not result.warnings


def test_moments_extrapolate_the_tail():
    result = moments_test(*step([250]))
    assert result.kla_per_h.value == approx(14.4, rel=0.01)
    assert result.tail_percent == approx(100 * np.exp(-2), abs=0.5)
    assert "incomplete" in result.warnings[0]


def test_lags_that_swamp_the_transfer():
    record = step([5, 14, 6])
    assert "swamp" in moments_test(*record, Lags(14, gas_residence_s=6)).warnings[0]
    with pytest.raises(UnusableRecord, match="swamp"):
        kla_from_area_per_h(20, Lags(14, gas_residence_s=6))


def test_a_lag_that_was_not_given_is_noticed():
    assert "further lag of about 20" in moments_test(*step([60, 20], noise=0)).warnings[0]
