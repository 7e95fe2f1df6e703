import json
from datetime import datetime

import pytest

from sensors.errors import InputError
from tests.sensors.plants import NOW_S, decoder, fates, rows, values

TOPIC = "alphawatch/plant/aer1/readings"


def decode(payload, more="", topic=TOPIC, stale=False, arrival_s=NOW_S, **options):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return decoder(more, **options).decode(topic, payload, arrival_s, stale)


@pytest.mark.parametrize(
    "stamp",
    [
        "2026-09-21T14:13:20Z",
        "2026-09-21T16:13:20.000000000+02:00",
        "2026-09-21 08:13:20",
        1_790_000_000,
        1_790_000_000.0,
        "1790000000000",
        1_790_000_000_000_000,
        1_790_000_000_000_000_000,
    ],
)
def test_one_moment_in_every_form(stamp):
    assert rows(decode({"time": stamp, "do": 2}, timezone="America/Denver")) == [("aer1", "do", 2, 1_790_000_000)]


@pytest.mark.parametrize("stamp", ["yesterday", "2026-09-21", "21/09/2026 14:13", "14:13:20", -5, True, "", [1], 1e30])
def test_an_unreadable_time_never_becomes_the_arrival_time(stamp):
    decoded = decode([{"time": stamp, "do": 2}, {"time": NOW_S, "do": 3}])
    assert values(decoded) == [("aer1", "do", 3)]
    assert fates(decoded) == [("do", "unreadable")]


def test_the_repeated_hour_is_settled_by_a_prompt_arrival_or_not_at_all():
    def at(arrival):
        arrival_s = datetime.fromisoformat(arrival).timestamp()
        decoded = decode({"time": "2026-10-25T02:30:00", "do": 2}, arrival_s=arrival_s, timezone="Europe/Berlin")
        return [arrival_s - row[3] for row in rows(decoded)]

    assert at("2026-10-25T00:30:02Z") == at("2026-10-25T01:30:02Z") == [2]
    assert at("2026-10-25T06:00:00Z") == []


def test_any_age_is_accepted_but_only_five_minutes_of_the_future():
    decoded = decode([{"time": NOW_S + ahead_s, "do": 2} for ahead_s in (-1e9, 300, 301)])
    assert [row[3] - NOW_S for row in rows(decoded)] == [-1e9, 300]
    assert fates(decoded) == [("do", "future")]


def test_a_retained_or_queued_value_needs_its_own_time():
    decoded = decode([{"do": 1}, {"time": NOW_S - 99, "do": 2}], stale=True)
    assert rows(decoded) == [("aer1", "do", 2, NOW_S - 99)]
    assert fates(decoded) == fates(decode(b"2.1", topic=f"{TOPIC}/do", stale=True)) == [("do", "untimed")]


def test_a_list_may_be_newest_first_and_may_say_timestamp():
    decoded = decode([{"Timestamp": NOW_S, "do": 2}, {"timestamp": NOW_S - 600, "DO": 1}])
    assert rows(decoded) == [("aer1", "do", 1, NOW_S - 600), ("aer1", "do", 2, NOW_S)]


def test_bad_values_do_not_cost_their_neighbours():
    decoded = decode(
        b'[{"do": NaN, "o2": "Bad", "co2": null, "flow": 1e999, "nh4": [1], "ph": 7, "airflow": "900"}, 5]'
    )
    assert values(decoded) == [("aer1", "airflow", 900)]
    assert dict(fates(decoded)) == {
        **dict.fromkeys(("do", "co2"), "missing"),
        **dict.fromkeys(("o2", "flow", "nh4", ""), "unreadable"),
        "ph": "unused",
    }


@pytest.mark.parametrize(
    "payload",
    [b'\xef\xbb\xbf{"do": 2.5}', b'{"do": 2.5}\0', b'{"do": 2.5, "unit": "\xb0C"}', '{"do": 2.5}'.encode("utf-16")],
)
def test_json_as_small_devices_send_it(payload):
    assert values(decode(payload)) == [("aer1", "do", 2.5)]


@pytest.mark.parametrize("payload", [b"2.5", b'"2.5"', b" +02.50\r\n", b"2.5\0", b"25e-1"])
def test_a_bare_number(payload):
    assert rows(decode(payload, topic=f"{TOPIC}/do")) == [("aer1", "do", 2.5, NOW_S)]


def test_a_bare_state_needs_no_quotes():
    assert values(decode(b"reference", topic=f"{TOPIC}/analyser_mode")) == [("aer1", "analyser_mode", 1)]


@pytest.mark.parametrize(("quality", "value"), [("Good", 2), (True, 2), (192, 2), ("bad", "bad"), (0, "bad")])
def test_quality(quality, value):
    assert values(decode({"do": 2, "quality": quality})) == [("aer1", "do", value)]


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        (TOPIC, b'{"do": 2', "not JSON"),
        (TOPIC, b"", "empty"),
        (TOPIC, b"2.5", "expected an object"),
        (f"{TOPIC}/do", b'{"do": 2}', "expected a bare value"),
        (f"{TOPIC}/do", b"\xff\xfe\x00", "not JSON"),
    ],
)
def test_an_unreadable_message_gives_its_cause(topic, payload, cause):
    with pytest.raises(InputError, match=cause):
        decode(payload, topic=topic)


@pytest.mark.parametrize("key", ["airflow", "FT1"])
def test_a_sensor_s_unit_applies_under_its_name_or_its_source_and_only_in_this_zone(key):
    decoded = decode({key: 10}, '[sensors.airflow]\nsource = "FT1"\nunit = "Nm3/min"')
    assert values(decoded) == [("aer1", "airflow", 600)]


def test_a_constant_is_not_overridden():
    assert fates(decode({"temperature": 9}, "[zones.sensors.temperature]\nvalue = 21")) == [("temperature", "unused")]


def test_a_signal_that_names_no_zone_feeds_one_only_where_there_is_no_choice():
    assert values(decode({"do": 2}, topic="alphawatch/plant/readings")) == []
    assert values(decode({"do": 2}, topic="alphawatch/plant/readings", zones=["a"])) == [("a", "do", 2)]


@pytest.mark.parametrize("topic", ["alphawatch/other/aer1/readings", "alphawatch/plant/aer9/readings"])
def test_other_plants_and_zones_are_left_alone(topic):
    assert decode({"do": 2}, topic=topic).rows == {}
