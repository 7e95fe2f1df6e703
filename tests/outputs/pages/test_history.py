import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.estimation.rows import AlphaSource
from pipeline.outputs.board.history import LIVE_SPANS_S, RecentHistory, WholeHistory
from pipeline.outputs.html.assets import to_json
from pipeline.setpoint.rows import Setpoint
from tests.outputs.pages.samples import DAY_S, HOUR_S, NOON_S, estimates


def whole(*parts, size=500):
    history = WholeHistory(size, fold_rows=1)
    for part in parts:
        history.add(part.tobytes())
    return history.whole()


def varied(days):
    rows = estimates(NOON_S, NOON_S + days * DAY_S)
    random = np.random.default_rng(1)
    for name in ("alpha", "do", "airflow"):
        rows[name] = random.uniform(0.1, 3, len(rows)).round(1 if name == "airflow" else 4)
    rows["alpha_source"] = random.integers(0, 3, len(rows))
    return rows


def test_every_point_is_a_real_estimate_under_its_own_source():
    rows = varied(days=2)
    shown = whole(rows)
    kept = rows[rows["time_s"].searchsorted(shown["time_s"])]
    assert 250 <= len(kept) <= 500
    for name in ("time_s", "alpha", "alpha_source", "do", "airflow"):
        assert shown[name] == kept[name].tolist()


@given(st.lists(st.integers(1, 2879), max_size=6, unique=True))
def test_a_record_gives_the_same_points_however_it_is_batched(cuts):
    rows = varied(days=1)
    assert to_json(whole(*np.split(rows, sorted(cuts)))) == to_json(whole(rows))


def test_a_dip_of_one_step_shows_in_a_year():
    rows = estimates(NOON_S, NOON_S + 365 * DAY_S, every_s=300)
    rows["do"][50_001], rows["airflow"][70_001] = 0.1, 9000
    shown = whole(*np.array_split(rows, 50))
    assert len(shown["time_s"]) <= 500
    assert (min(shown["do_low"]), max(shown["airflow_high"])) == (0.1, 9000)


def test_a_stray_date_does_not_flatten_the_record():
    shown = whole(estimates(0, 30), estimates(NOON_S, NOON_S + DAY_S))
    assert len(shown["time_s"]) > 250
    assert shown["gaps"] == [1]


def test_alpha_that_is_measured_only_now_and_then_still_shows():
    rows = estimates(NOON_S, NOON_S + 30 * DAY_S, alpha_source=AlphaSource.HELD)
    rows["alpha_source"][3::40] = AlphaSource.MEASURED
    assert set(whole(rows)["alpha_source"][1:-1]) == {AlphaSource.MEASURED}


@pytest.mark.parametrize(("every_s", "gap_s"), [(10, 600), (60, 600), (900, 3 * HOUR_S), (3600, 5 * HOUR_S)])
def test_a_gap_is_found_and_slow_sampling_is_none(every_s, gap_s):
    end_s = NOON_S + 100 * every_s
    shown = whole(estimates(NOON_S, end_s, every_s), estimates(end_s + gap_s, end_s + gap_s + 100 * every_s, every_s))
    (after,) = shown["gaps"]
    assert shown["time_s"][after - 1] == end_s


def test_advice_is_plotted_only_while_it_is_valid():
    history = WholeHistory(500, fold_rows=1)
    history.advise(Setpoint(NOON_S + 600, "a", 1.5, None, None, "optimised", "", NOON_S + 1500))
    history.advise(Setpoint(NOON_S + 900, "a", 2.0, None, None, "fallback", "", NOON_S + 1800))
    for part in np.split(estimates(NOON_S, NOON_S + 2100, every_s=300), [4]):
        history.add(part.tobytes())
    shown = history.whole()
    np.testing.assert_equal(shown["setpoint_mg_l"], [np.nan, 1.5, 2, 2, 2, 2, np.nan])
    assert shown["fallback"][1:3] == [False, True]


def test_live_history_is_bounded_and_fills_every_span_evenly():
    history, end_s = RecentHistory(100, fold_rows=32), NOON_S + 20 * DAY_S
    for part in np.array_split(estimates(NOON_S, end_s), 500):
        history.add(part.tobytes())
    assert len(history.points) <= 300
    for span_s in LIVE_SPANS_S:
        shown = history.window(span_s)
        assert 98 <= len(shown["time_s"]) <= 102
        assert shown["time_s"][-1] == end_s
        assert shown["gaps"] == []


def test_estimates_that_come_again_replace_their_past():
    shown = whole(estimates(NOON_S, NOON_S + 120, alpha=0.5), estimates(NOON_S + 60, NOON_S + 150, alpha=0.7))
    assert shown["alpha"] == [0.5, 0.5, 0.7, 0.7, 0.7]
