import numpy as np
import pytest
from pytest import approx

from pipeline.analysis import UnusableRecord, effervescence_test

LOSS_PERCENT = 100 * 50 * (1 - np.exp(-2)) / 112


def release(time_s, noise=0.0):
    do = 112 - 50 * (1 - np.exp(-np.maximum(time_s, 0) / 600))
    return time_s, do + np.random.default_rng(5).normal(0, noise, len(time_s))


@pytest.mark.parametrize("record", [release(np.arange(-600, 1800, 10.0), 0.2), release(np.arange(0, 1201, 60.0))])
def test_the_release_is_found(record):
    result = effervescence_test(*record)
    assert result.loss_percent == approx(LOSS_PERCENT, abs=0.3)
    assert result.release_s == approx(0, abs=20)


def test_a_record_that_holds_the_oxygenation_too():
    time_s, do = release(np.arange(-6000, 1800, 10.0), 0.1)
    result = effervescence_test(time_s, do - 104 * np.exp(-(time_s + 6000) / 700))
    assert result.loss_percent == approx(LOSS_PERCENT, abs=0.3)


def test_two_readings_are_enough():
    assert effervescence_test([0, 1200], [100, 53]).loss_percent == approx(47)


def test_no_loss_can_be_shown_where_the_release_is_given():
    assert effervescence_test(np.arange(0, 1500, 60), np.full(25, 50.0), release_at_s=60).loss_percent == approx(0)


def test_a_record_that_ends_too_soon():
    with pytest.raises(UnusableRecord, match="ends 10 min after"):
        effervescence_test(*release(np.arange(-300, 601, 10.0)))
