"""The stated limits, and that nothing but InputError ever leaves a decoder."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.readings import readings
from tests.sensors.plants import NOW_S, decoder, values

NATIVE = "alphawatch/plant/aer1/readings"
READER = decoder(
    """
    [zones.sensors.do]
    source = "v"
    [[inputs]]
    topic = "flat/{tag}"
    time = "t"
    [[inputs]]
    topic = "tagged"
    records = "values.*.v"
    tag = "id"
    value = "v"
    time = "t"
    time_format = "%Y %z"
    quality = "q"
    good = ["", 1]
    zone = "aer{id}"
    [[inputs]]
    topic = "spBv1.0/#"
    request_rebirth = true
    """,
    timezone="America/Denver",
)
JSON_TOPICS = [NATIVE, f"{NATIVE}/do", f"{NATIVE}/analyser_mode", "flat/v", "tagged"]
SPARKPLUG_TOPICS = [f"spBv1.0/g/{rest}" for rest in ("NBIRTH/n", "NDATA/n", "NDEATH/n", "DDATA/n/d", "DDEATH/n/d")]

KEYS = st.sampled_from(["time", "do", "analyser_mode", "quality", "values", "id", "v", "t", "q"]) | st.text(max_size=3)
LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(st.characters(), max_size=6),
    st.datetimes().map(str),
    st.sampled_from([1, 10**400, "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59", "\ud800", "²", "1e999"]),
)
DOCUMENTS = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner), max_leaves=8)


def survives(topic, payload):
    with suppress(InputError):
        decoded = READER.decode(topic, payload, NOW_S)
        for rows in decoded.rows.values():
            assert (readings(rows)["time_s"] <= NOW_S + 300).all()
        for skipped in decoded.skipped:
            (skipped.tag + skipped.cause).encode()  # it is logged and stored
    READER.restore(READER.state())


@settings(max_examples=300)
@given(st.binary())
def test_arbitrary_bytes(payload):
    for topic in JSON_TOPICS + SPARKPLUG_TOPICS:
        survives(topic, payload)


@settings(max_examples=200)
@given(DOCUMENTS | st.dictionaries(KEYS, LEAVES, min_size=3))
def test_arbitrary_json(document):
    for topic in JSON_TOPICS:
        survives(topic, json.dumps(document).encode())


@given(st.lists(st.sampled_from(["alphawatch", "plant", "aer1", "readings", "spBv1.0", "NDATA", "flat", "", "{x}"])))
def test_arbitrary_topics(levels):
    survives("/".join(levels), b'{"do": 2}')


@pytest.mark.parametrize("payload", [rb'{"\ud800": 1}', b"9" * 5000, b'{"do": %b}' % (b"9" * 5000)], ids=len)
def test_json_that_python_itself_trips_over(payload):
    for topic in JSON_TOPICS:
        survives(topic, payload)


def nested(depth):
    return b'{"do": 2, "x": ' + b"[" * (depth - 1) + b"]" * (depth - 1) + b"}"


def unknown(count):
    return json.dumps({"do": 2} | dict.fromkeys(range(count), 0)).encode()


PAST = {
    "over 4 MB": lambda: b" " * 4_000_001,
    "32 levels deep": lambda: nested(33),
    "nested more than": lambda: nested(1_000_000),
    "more than 50,000 items": lambda: b"[%b]" % b",".join([b"{}"] * 50_001),
    "more than 20,000 names": lambda: unknown(20_001),
    "more than 500,000 values": lambda: (
        json.dumps([dict.fromkeys("abcdefghijk", 0)] * 46_000).replace(" ", "").encode()
    ),
}


@pytest.mark.parametrize("cause", PAST)
def test_past_a_limit_the_message_is_refused(cause):
    with pytest.raises(InputError, match=cause):
        READER.decode(NATIVE, PAST[cause](), NOW_S)


def test_at_a_limit_it_is_read():
    for payload in (nested(32), unknown(20_000), b'{"do": 2}'.ljust(4_000_000), b'[%b{"do": 2}]' % (b"{}," * 49_999)):
        assert values(READER.decode(NATIVE, payload, NOW_S)) == [("aer1", "do", 2)]


def test_a_small_message_cannot_swell_by_feeding_many_zones():
    reader = decoder('[sensors.temperature]\nsource = "T"', zones=[f"z{number}" for number in range(100)])
    with pytest.raises(InputError, match="more than 500,000 values"):
        reader.decode("alphawatch/plant/readings", json.dumps([{"T": 15.0}] * 5001).encode(), NOW_S)


def test_lists_within_lists_count_together():
    with pytest.raises(InputError, match="more than 50,000 records"):
        READER.decode("tagged", json.dumps({"values": [{"v": [0] * 1000}] * 51}).encode(), NOW_S)


def test_long_names_are_refused():
    with pytest.raises(InputError, match="topic is longer"):
        READER.decode("flat/" + "x" * 1000, b"1", NOW_S)
    with pytest.raises(InputError, match="tag is longer"):
        READER.decode(NATIVE, json.dumps({"x" * 1001: 1}).encode(), NOW_S)
    with pytest.raises(InputError, match="at t is not one short value"):
        READER.decode("flat/v", json.dumps({"t": "1" * 1001}).encode(), NOW_S)
    with pytest.raises(InputError, match="path is longer"):
        READER.decode("flat/v", json.dumps({"x" * 1001: [1]}).encode(), NOW_S)
