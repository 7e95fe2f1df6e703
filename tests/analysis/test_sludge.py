"""The uptake and in-process tests."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from benchmarks.analyse_coverage import step_response
from pipeline.analysis import Conditions, UnusableRecord, in_process_test, mean_uptake, uptake_test

TIME_S = np.arange(0, 900, 5.0)


def noisy(do, sd=0.02):
    return do + np.random.default_rng(4).normal(0, sd, len(do))


def test_lees_worked_uptake():
    result = uptake_test(60 * np.arange(8), np.linspace(7, 2.5, 8), dilution=2)
    assert result.our_mg_l_h.value == approx(77, abs=1)


def test_temperature_and_solids():
    result = uptake_test(TIME_S, 8 - 20 * TIME_S / 3600, temperature_c=10, solids_mg_l=2500)
    assert result.sour_mg_g_h.value == approx(8)
    assert result.our20_mg_l_h.value == approx(20 * 1.967, rel=1e-3)  # 1.07^10
    assert result.sour20_mg_g_h.value == approx(8 * 1.967, rel=1e-3)


def test_the_straight_part_of_a_whole_bottle_test():
    """Aeration, a pause, a lagging probe, and a tail where oxygen limits the uptake."""

    def rates(time_s, state):
        do, reading = state
        change = (8 - do) / 20 if time_s < 200 else -60 / 3600 * do / (0.05 + do)
        return [change, (do - reading) / 15]

    do = solve_ivp(rates, (0, 900), [1, 1], t_eval=TIME_S, max_step=1).y[1]
    result = uptake_test(TIME_S, np.round(noisy(do), 2))
    assert result.our_mg_l_h.value == approx(60 * 5 / 5.05, rel=0.015)
    assert 200 <= result.from_s < 260
    assert "below the critical DO" in result.record.cut


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize(
    "do",
    [
        8 * np.exp(-TIME_S / 400),
        3 + 5 * np.exp(-TIME_S / 150),
        8 * np.exp(-TIME_S / 1400),
        8 - 5 * (TIME_S / 900) ** 2,
        np.interp(TIME_S, [0, 450, 900], [8, 5, 3]),
    ],
)
def test_a_curved_decline_is_rejected(do, noise):
    with pytest.raises(UnusableRecord, match="curved"):
        uptake_test(TIME_S, noisy(do, noise))


def test_a_slight_bend_passes():
    assert uptake_test(TIME_S, 8 * np.exp(-TIME_S / 2500)).curvature_percent == approx(18, abs=1)


@pytest.mark.parametrize(("do", "reason"), [(1.9 - TIME_S / 600, "critical DO"), (2 + TIME_S / 200, "never falls")])
def test_no_decline_to_measure(do, reason):
    with pytest.raises(UnusableRecord, match=reason):
        uptake_test(TIME_S, do)


def test_replicates():
    def mean(*rates):
        return mean_uptake({f"bottle {rate}": uptake_test(TIME_S, 9 - rate * TIME_S / 3600) for rate in rates})

    assert mean(19, 20, 21).our_mg_l_h == approx((20, 20 - 2.484, 20 + 2.484), abs=1e-3)  # t = 4.303 for three
    assert not mean(19, 20, 21).warnings
    assert "bottle 26" in mean(19, 20, 26).warnings[0]


def tank(start_mg_l, kla=6.0, our=30.0, dilution=0.5, inflow=1.0, saturation=0.95 * 10):
    time_s = np.arange(0, 3000, 20.0)

    def balance(_, do):
        return (kla * (saturation - do) - our + dilution * (inflow - do)) / 3600

    return time_s, solve_ivp(balance, (0, 3000), [start_mg_l], t_eval=time_s, rtol=1e-9).y[0]


TANK = {
    "conditions": Conditions(temperature_c=25, volume_m3=1000, saturation_mg_l=10),
    "flow_m3_h": 500,
    "inflow_do_mg_l": 1.0,
    "beta": 0.95,
}


@pytest.mark.parametrize("start_mg_l", [0.5, 16])
def test_in_process_from_below_and_above(start_mg_l):
    result = in_process_test(*tank(start_mg_l), **TANK, clean_kla20_per_h=10)
    assert (result.k_per_h.value, result.kla_per_h.value, result.our_mg_l_h.value) == approx((6.5, 6, 30), rel=1e-4)
    assert result.alpha.value == approx(0.6 / 1.024**5, rel=1e-4)
    assert not result.warnings


def test_in_process_finds_the_return_after_a_dose_of_peroxide():
    do = tank(16)[1]
    dosing = np.concatenate([np.full(20, do[-1]), np.linspace(do[-1], 16, 6)[:-1]])
    result = in_process_test(20.0 * np.arange(len(do) + 25), noisy(np.concatenate([dosing, do])), **TANK)
    assert result.our_mg_l_h.value == approx(30, rel=0.01)


def test_in_process_with_a_lagging_probe():
    time_s = np.arange(0, 2000, 10.0)
    result = in_process_test(time_s, noisy(1 + 4 * step_response(time_s, [300, 60]), 0.005))
    assert result.k_per_h.value == approx(12, rel=0.02)
    assert result.our_mg_l_h is None


def test_lees_balance_is_labelled_as_a_proposal():
    result = in_process_test(*tank(16), **TANK, lee_balance=True)
    assert result.our_mg_l_h.value == approx(15, rel=1e-4)
    assert "proposal" in result.warnings[0]


def test_inputs_that_contradict_the_record():
    with pytest.raises(UnusableRecord, match="flow alone"):
        in_process_test(*tank(16), **TANK | {"flow_m3_h": 12_000})
    result = in_process_test(*tank(16), Conditions(saturation_mg_l=4))
    assert result.our_mg_l_h is None
    assert "no OUR" in result.warnings[0]
