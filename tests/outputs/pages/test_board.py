import numpy as np
from numpy.lib.recfunctions import drop_fields

from pipeline.health.rows import Notice
from pipeline.outputs.board import Board
from pipeline.results import Results
from pipeline.state import pack, unpack
from tests.outputs.pages.samples import DAY_S, NOON_S, alert, estimates, every_kind_of_row, of, plant


def board_at(now_s, *results, config=None):
    board = Board(config or plant(), lambda: now_s)
    for result in results:
        board.add(result)
    return board


def test_a_zone_has_its_newest_estimate_and_what_holds_now():
    zone = board_at(NOON_S + 45, every_kind_of_row()).zone("a")
    expected = {"time": "2026-03-02T12:00:00Z", "alpha": 0.612, "alpha_source": "measured", "ote": None, "age_s": 45}
    assert {key: zone[key] for key in expected} == expected
    assert [(row["sensor"], row["kind"]) for row in zone["alerts"]] == [("o2", "drift")]
    assert [row["status"] for row in zone["health"]] == ["suspect", "unverified"]
    assert zone["setpoint"]["valid_until"] == "2026-03-02T12:14:00Z"


def test_a_zone_without_data_has_the_same_keys_and_no_numbers():
    fed, silent = board_at(NOON_S, every_kind_of_row()).zones()
    assert list(silent) == list(fed)
    assert {key: value for key, value in silent.items() if value} == {"zone": "b", "name": "b", "stale": True}


def test_an_estimate_goes_stale_once_its_successor_is_overdue():
    config = plant(step_s=60, wait_s=120, web={"stale_after_s": 100})
    results = of("a", estimates(NOON_S - 60, NOON_S))
    assert not board_at(NOON_S + 280, results, config=config).zone("a")["stale"]
    assert board_at(NOON_S + 281, results, config=config).zone("a")["stale"]


def test_a_restart_keeps_all_that_is_shown():
    before = board_at(NOON_S, every_kind_of_row(), Results(alerts=[alert(zone="_service", kind="disk")]))
    after = board_at(NOON_S)
    for zone in ("a", "b", "_service"):
        after.restore(zone, before.state(zone))
    for board in (before, after):
        board.add(of("a", estimates(NOON_S, NOON_S + 300)))
    np.testing.assert_equal(after.detail("a", DAY_S), before.detail("a", DAY_S))
    assert [row["kind"] for row in after.overview()["service_alerts"]] == ["disk"]


def test_a_column_that_an_older_release_did_not_store_is_unknown_rather_than_zero():
    state = unpack(board_at(NOON_S, every_kind_of_row()).state("a"))
    for name in ("newest", "points"):
        state[name] = drop_fields(state[name], "our_uncertainty")
    board = board_at(NOON_S)
    board.restore("a", pack(state))
    zone = board.detail("a", DAY_S)["zone"]
    assert (zone["our"], zone["our_uncertainty"]) == (55.5, None)
    assert np.isnan(zone["history"]["our_uncertainty"]).all()


def test_only_a_notice_about_the_whole_zone_puts_it_in_or_out_of_service():
    board = board_at(NOON_S, Results(notices=[Notice(NOON_S, "a", "out_of_service")]))
    board.add(Results(notices=[Notice(NOON_S, "a", "in_service", "do")]))
    assert board.zone("a")["out_of_service"]
    board.add(Results(notices=[Notice(NOON_S, "a", "in_service")]))
    assert not board.zone("a")["out_of_service"]


def test_a_zone_of_a_large_plant_stays_small_and_keeps_its_open_alerts():
    board = board_at(NOON_S, Results(alerts=[alert(0)]), config=plant(["a", *map(str, range(999))]))
    for day in range(40):
        start_s = NOON_S + day * DAY_S
        results = of("a", estimates(start_s, start_s + DAY_S))
        results.alerts = [alert(start_s, state, kind="range") for state in ("raised", "cleared") * 10]
        board.add(results)
    assert len(board.state("a")) < 30_000
    zone = board.detail("a", DAY_S)["zone"]
    assert (zone["alerts_raised"], [row["kind"] for row in zone["alerts"]]) == (401, ["drift"])
