import numpy as np
import pytest

from pipeline.health.rows import Alert
from pipeline.setpoint.advisor import Advisor
from tests.setpoint.records import BOUNDS, MONDAY_S, at, feed_zones, hours_of, plant, record, zone

OUTLET = {"nh4": {"source": "outlet"}}
RISING = np.interp(hours_of(4), [3, 4], [45, 70])


def pair(a=OUTLET, b=OUTLET, **tables):
    return Advisor(plant(zone("a", setpoint=BOUNDS, sensors=a), zone("b", setpoint=BOUNDS, sensors=b), **tables))


def advise(advisor, a, b, alerts=()):
    rows = feed_zones(advisor, {"a": a, "b": b}, alerts).setpoints
    return [row for row in rows if row.zone == "a"], [row for row in rows if row.zone == "b"]


@pytest.mark.parametrize("sensors", [OUTLET, {}], ids=["one source", "sent the same"])
def test_air_goes_where_transfer_is_best(sensors):
    poor, good = advise(pair(sensors, sensors), record(3, nh4=3, alpha=0.4), record(3, nh4=3, alpha=0.8))
    assert good[-1].setpoint_mg_l > poor[-1].setpoint_mg_l + 0.3


@pytest.mark.parametrize(
    ("advisor", "shared"),
    [
        (pair, True),
        (lambda: pair({}, {}, sensors={"nh4": {}}), True),
        (lambda: pair({}, {}), False),
        (lambda: pair(OUTLET, {"nh4": {"source": "other_lane"}}), False),
    ],
    ids=["one source", "plant's sensor", "own sensors", "two sources"],
)
def test_load_in_one_zone_warns_only_those_that_share_its_sensor(advisor, shared):
    _, downstream = advise(advisor(), record(4, our=RISING), record(4))
    assert (at(downstream, 4).setpoint_mg_l > at(downstream, 3).setpoint_mg_l + 0.2) == shared


def test_ammonia_sent_to_one_zone_serves_the_others_until_it_stops():
    nh4 = np.where(hours_of(5) < 3, 0.2, np.nan)
    upstream, _ = advise(pair(), record(5, nh4=np.nan), record(5, nh4=nh4))
    assert (at(upstream, 3).basis, at(upstream, 3).setpoint_mg_l) == ("optimised", 0.5)
    assert at(upstream, 3.8).basis == "fallback"
    assert "No usable ammonia" in upstream[-1].reason


def test_a_fault_of_the_shared_sensor_reaches_the_zones_that_borrow_it():
    stuck = Alert(MONDAY_S + 3600, "b", "nh4", "stuck", "raised", "warning", "")
    upstream, _ = advise(pair(), record(2, nh4=np.nan), record(2), [stuck])
    assert "ammonia sensor is stuck" in at(upstream, 1.1).reason


def test_a_faulty_zone_falls_back_alone_and_its_load_is_not_believed():
    drift = Alert(MONDAY_S, "a", "do", "drift", "raised", "warning", "")
    faulty, sound = advise(pair(), record(4, our=RISING), record(4), [drift])
    assert (faulty[-1].basis, sound[-1].basis) == ("fallback", "optimised")
    assert at(sound, 4).setpoint_mg_l == at(sound, 3).setpoint_mg_l


@pytest.mark.parametrize("clock_error_s", [-86_400, 86_400])
def test_a_wrong_clock_in_one_zone_leaves_the_other_as_if_alone(clock_error_s):
    alone = feed_zones(pair(), {"b": record(4, our=RISING)}).setpoints
    _, together = advise(pair(), record(4, MONDAY_S + clock_error_s, our=RISING[::-1]), record(4, our=RISING))
    assert together == alone
