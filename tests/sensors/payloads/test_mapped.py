import json

import pytest

from sensors.errors import InputError
from tests.sensors.plants import NOW_S, decoder, fates, rows, values

TAGGED = 'topic = "gw"\nrecords = "values"\ntag = "id"\nvalue = "v"\ntime = "t"\nquality = "q"\n'


def decode(settings, payload, source="DO1", topic="gw"):
    reader = decoder(f'[[inputs]]\n{settings}\n[zones.sensors.do]\nsource = "{source}"')
    return reader.decode(topic, json.dumps(payload).encode(), NOW_S)


def test_time_and_quality_may_stand_outside_the_record():
    payload = {
        "t": NOW_S - 9,
        "q": "GOOD",
        "values": [{"id": "DO1", "v": 1}, {"id": "DO1", "v": 2, "t": NOW_S, "q": 0}],
    }
    assert rows(decode(TAGGED, payload)) == [("aer1", "do", 1, NOW_S - 9), ("aer1", "do", "bad", NOW_S)]


def test_a_broken_record_does_not_cost_its_neighbours():
    good = {"id": "DO1", "v": 2, "q": True}
    decoded = decode(TAGGED, {"values": [{"v": 1, "q": True}, None, {"id": "DO1", "q": True}, good]})
    assert values(decoded) == [("aer1", "do", 2)]
    assert fates(decoded) == [("", "unreadable")] * 3


@pytest.mark.parametrize("record", [{}, {"v": None}, {"v": "Comm failure"}])
def test_a_failed_tag_is_flagged_even_with_no_value(record):
    assert values(decode(TAGGED, {"values": [record | {"id": "DO1", "q": False}]})) == [("aer1", "do", "bad")]


def test_a_misspelt_quality_path_lets_nothing_through():
    payload = {"values": [{"id": "DO1", "v": 2, "qc": False}]}
    with pytest.raises(InputError, match="no quality at q; check the paths of the input for gw"):
        decode(TAGGED, payload)
    assert values(decode(TAGGED + 'good = [""]', payload)) == [("aer1", "do", 2)]


def test_a_quality_of_one_is_not_true():
    assert values(decode(TAGGED, {"values": [{"id": "DO1", "v": 2, "q": 1}]})) == [("aer1", "do", "bad")]


@pytest.mark.parametrize(
    ("settings", "payload", "source"),
    [
        ("", {"a": {"b": [1, 2.5]}}, "a.b.1"),
        ("", [{"DO1": 2.5}], "DO1"),
        ('value = "$.a[0].v"', {"a": [{"v": 2.5}]}, "gw"),
        ('value = "plc.1.values"', {"plc.1": {"values": {"x.y": 2.5}}}, "x.y"),
        ('tag = "id"\nvalue = "v"', {"id": 12, "v": 2.5}, "12"),
        ('records = "d[*].s"\ntag = "n"\nvalue = "v"', {"d": [{"n": "DO1", "s": [{"v": 2.5}]}]}, "DO1"),
        ('prefix = "{info.name}:"\nvalue = "o"', {"info": {"name": "buoy"}, "o": {"do": 2.5}}, "buoy:do"),
    ],
)
def test_paths(settings, payload, source):
    assert values(decode(f'topic = "gw"\n{settings}', payload, source)) == [("aer1", "do", 2.5)]


def test_a_time_in_the_gateway_s_own_format():
    settings = 'topic = "gw"\ntime = "t"\ntime_format = "%d.%m.%Y %H:%M"'
    assert rows(decode(settings, {"t": "21.09.2026 14:29", "DO1": 2})) == [("aer1", "do", 2, NOW_S - 60)]


@pytest.mark.parametrize(
    "settings", ['topic = "+/{n}"\nzone = "aer{n}"', 'topic = "#"\nzone = "{z}"', 'topic = "gw/2"\nzone = "aer2"']
)
def test_a_message_that_names_a_zone_feeds_no_other(settings):
    reader = decoder(f'[[inputs]]\n{settings}\n[sensors.do]\nsource = "DO1"')
    assert values(reader.decode("gw/2", b'{"z": "aer2", "DO1": 2}', NOW_S)) == [("aer2", "do", 2)]


def test_our_own_estimates_never_come_back_as_readings():
    reader = decoder('[[inputs]]\ntopic = "#"', zones=["a"])
    assert values(reader.decode("elsewhere", b'{"do": 2}', NOW_S)) == [("a", "do", 2)]
    assert values(reader.decode("alphawatch/plant/a/readings", b'{"do": 2}', NOW_S)) == [("a", "do", 2)]
    assert values(reader.decode("alphawatch/plant/a/estimate", b'{"do": 2}', NOW_S)) == []


def test_no_subscription_lies_within_another():
    topics = ["a/{zone}/do", "a/#", "a", "b/+", "b/#", "c/+/#", "c/#", "d/+", "d/x/#", "e/{tag}", "e/+", "e/x"]
    reader = decoder("".join(f'[[inputs]]\ntopic = "{topic}"\n' for topic in topics), zones=["z"])
    ours = ["alphawatch/plant/readings", "alphawatch/plant/z/readings/#"]
    assert reader.topics == [*ours, "a/#", "b/#", "c/#", "d/+", "d/x/#", "e/+"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('topic = "a/#/b"', "must come last"),
        ('topic = "a/basin+"', "whole level"),
        ('topic = "a/*"', "a wildcard is"),
        ('topic = "$share/g/a"', "only some"),
        ('topic = "a"\ntag = "id"', "tag needs value"),
        ('topic = "a"\ngood = [1]', "good needs quality"),
        ('topic = "a"\nzone = "aer9"', "no zone aer9"),
        ('topic = "a"\nrequest_rebirth = true', "for Sparkplug B"),
        ('topic = "spBv1.0/#"\ntime = "t"', "remove time"),
        ('topic = "spBv1.0/g/DDATA/#"', "must all arrive"),
        ('topic = "spBv1.0/#"\nprefix = "{edge}"', "is not known"),
    ],
)
def test_a_mistake_names_its_input(settings, message):
    with pytest.raises(InputError, match=rf"inputs\[0\].*{message}"):
        decoder(f"[[inputs]]\n{settings}")
