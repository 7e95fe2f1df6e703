import numpy as np
import pytest

from sensors.readings import Flag
from tests.health.trials import Trial, fault, of

BOTH_WAYS = pytest.mark.parametrize("sign", [1, -1])


@BOTH_WAYS
@pytest.mark.parametrize("culprit", ["do", "do_2"])
def test_two_probes_first_disagree_and_then_the_culprit_leaves_the_estimate(culprit, sign):
    trial = Trial(fault("drift", 48, culprit, sign * 0.15), control="steps", probes=2, seed=1).until(48 + 120)
    assert trial.story() == ["raised do disagree", "cleared do disagree", f"raised {culprit} drift"]
    assert trial.hour_of("disagree") <= 48 + 56  # 0.35 mg/L
    trial.until(48 + 126)
    assert trial.flags(culprit) == {Flag.FAULTY}
    assert abs(np.mean(trial.estimates["do"] - trial.truth["do"])) < 0.03
    assert trial.status(culprit).error == pytest.approx(sign * 0.78, abs=0.1)


def test_two_probes_at_constant_do_disagree_with_no_culprit_and_a_wider_uncertainty():
    sound, parted = (Trial(fault("offset", 40, "do_2", size), probes=2).until(96) for size in (0, 1.0))
    assert parted.story() == ["raised do disagree"]
    assert {parted.status(probe).status for probe in ("do", "do_2")} == {"suspect"}
    assert parted.estimates["alpha_uncertainty"][-1] > 1.5 * sound.estimates["alpha_uncertainty"][-1]


def test_three_probes_outvote_one_which_comes_back_when_it_reads_true():
    trial = Trial(fault("offset", 10, "do_3", -0.6, until=20), probes=3).until(26)
    assert trial.story() == ["raised do_3 disagree", "cleared do_3 disagree", "raised do_3 drift", "cleared do_3 drift"]


def test_probes_that_have_always_differed_a_little_are_left_alone():
    assert Trial(fault("offset", -1, "do_2", 0.3), probes=2).until(48).story() == []


def test_a_drifted_probe_is_used_again_when_the_good_one_fails():
    faults = fault("offset", 10, "do_3", 0.8), fault("gap", 16, "do"), fault("gap", 16, "do_2")
    trial = Trial(*faults, probes=3).until(17).until(24)
    assert Flag.FAULTY not in trial.flags("do_3")
    assert trial.status("do_3").status == "faulty"
    assert trial.covered() > 0.95


@BOTH_WAYS
def test_a_lone_probe_is_named_under_intermittent_air_and_shows_in_the_uncertainty(sign):
    trial = Trial(fault("drift", 48, "do", sign * 0.15), control="intermittent").until(48)
    before = np.median(trial.estimates["alpha_uncertainty"] / trial.estimates["alpha"])
    assert trial.until(48 + 56).story() == ["raised do drift"]  # 0.35 mg/L
    assert trial.status("do").error == pytest.approx(sign * 0.35, abs=0.1)
    assert np.median(trial.until(128).estimates["alpha_uncertainty"] / trial.estimates["alpha"]) > 1.2 * before


def test_setpoint_steps_alone_make_a_lone_probe_suspect_but_never_accuse_it():
    trial = Trial(fault("drift", 48, "do", 0.15), control="steps").until(48 + 96)
    assert (trial.story(), trial.status("do").status) == ([], "suspect")


def test_a_lone_probe_at_constant_do_is_unverified_and_says_what_would_help():
    trial = Trial(fault("drift", 48, "do", 0.3)).until(96)
    assert trial.story() == []
    assert {trial.status(sensor).status for sensor in ("do", "o2", "airflow")} == {"unverified"}
    assert "Another sound probe" in trial.status("do").detail
    assert trial.status("do").error is None


@pytest.mark.parametrize(("control", "limit_s"), [("intermittent", 90), ("steps", 120)])
def test_a_slowing_probe_is_named_and_its_lag_is_taken_out(control, limit_s):
    hours = 48 + limit_s / 40 * 24
    trial = Trial(fault("slow", 48, "do", 40), control=control).until(hours)
    assert trial.story() == ["raised do slow"]
    assert trial.status("do").tau_s == pytest.approx(45 + limit_s, rel=0.3)
    estimates = trial.until(hours + 12).estimates
    assert np.std(estimates["do"] - trial.truth["do"]) < 0.6 * np.nanstd(estimates["do_raw"] - trial.truth["do"])


def test_probes_are_judged_in_a_zone_with_no_hood():
    trial = Trial(fault("offset", 50, "do", 0.4), control="intermittent", hood=False).until(72)
    assert trial.story() == ["raised do drift"]


def test_a_probe_that_does_not_clip_at_zero_is_judged_alike():
    def lower(readings):
        readings["value"][of(readings, "do", 50)] -= 0.35

    assert Trial(control="intermittent", edit=lower).until(96).story() == ["raised do drift"]


def test_two_probes_that_drift_together_are_both_named_under_intermittent_air():
    trial = Trial(*(fault("drift", 48, probe, 0.15) for probe in ("do", "do_2")), control="intermittent", probes=2)
    assert sorted(trial.until(144).story()) == ["raised do drift", "raised do_2 drift"]
