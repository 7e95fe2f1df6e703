import json
import random
import time
from contextlib import suppress
from functools import partial

import pytest

from pipeline.service import Service
from sensors.errors import InputError
from sensors.payloads import sparkplug_nodes
from tests.sensors.plants import NOW_S, decoder, fates, plant, rows, values
from tests.servers import wait_until

SENSORS = """
[zones.sensors.do]
source = "edge/basin/DO"
[zones.sensors.temperature]
source = "edge/basin/T"
[zones.sensors.pressure]
source = "edge/Baro"
"""


class Edge:
    """A node with one device, whose messages pysparkplug encodes and a decoder reads."""

    def __init__(self, spb, settings="", sensors=SENSORS):
        self.spb, self.seq, self.time_s, self.slow_s = spb, 0, NOW_S, 0
        self.settings = f'{sensors}\n[[inputs]]\ntopic = "spBv1.0/works/#"\n{settings}'
        self.decoder = decoder(self.settings)

    def metric(self, value, name=None, alias=None, kind="FLOAT", age_s=0, **more):
        time_ms = int((self.time_s - age_s) * 1000)
        return self.spb.Metric(time_ms, name, self.spb.DataType[kind], value=value, alias=alias, **more)

    def encode(self, kind, *metrics):
        self.seq = 0 if kind == "NBirth" else (self.seq + 1) % 256
        fields = {} if kind == "DDeath" else {"metrics": metrics}
        return getattr(self.spb, kind)(timestamp=int(self.time_s * 1000), seq=self.seq, **fields).encode()

    def deliver(self, kind, payload, node="edge", device="basin"):
        topic = f"spBv1.0/works/{kind.upper()}/{node}" + (f"/{device}" if kind[0] == "D" else "")
        return self.decoder.decode(topic, payload, self.time_s + self.slow_s)

    def send(self, kind, *metrics, **where):
        return self.deliver(kind, self.encode(kind, *metrics), **where)

    def edited(self, kind, *metrics):
        """As a protobuf message, for what pysparkplug's own classes cannot say."""
        return self.spb._protobuf.Payload.FromString(self.encode(kind, *metrics))

    def be_born(self, number=0, do_alias=0, temperature_alias=1):
        self.send("NBirth", self.metric(number, "bdSeq", kind="INT64"), self.metric(101.3, "Baro", 9))
        temperature = self.metric(15, "T", temperature_alias, "INT16", age_s=86_400)
        return self.send("DBirth", self.metric(2.1, "DO", do_alias), temperature)

    def die(self, number=0):
        return self.deliver("NDeath", self.spb.NDeath(0, self.metric(number, "bdSeq", kind="INT64")).encode())


@pytest.fixture
def edge(spb):
    return Edge(spb)


def test_a_birth_gives_the_values_in_force_and_data_follows_by_alias(edge):
    assert rows(edge.be_born()) == [("aer1", "do", 2.1, NOW_S), ("aer1", "temperature", 15, NOW_S)]
    edge.time_s += 60
    assert rows(edge.send("DData", edge.metric(2.3, alias=0, age_s=2))) == [("aer1", "do", 2.3, NOW_S + 58)]
    assert values(edge.send("NData", edge.metric(99.9, alias=9))) == [("aer1", "pressure", 99.9)]


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        *((f"INT{bits}", value) for bits in (8, 16, 32, 64) for value in (-2, 2 ** (min(bits, 32) - 1) - 1)),
        *((f"UINT{bits}", 2**bits - 1) for bits in (8, 16, 32)),
        ("UINT64", 2**40),
        ("DOUBLE", 2.123456),
        ("STRING", "2.5"),
    ],
)
def test_data_takes_its_type_from_the_birth(edge, kind, value):
    edge.send("DBirth", edge.metric(None, "T", 4, kind))
    assert values(edge.send("DData", edge.metric(value, alias=4, kind=kind))) == [("aer1", "temperature", float(value))]


def test_a_negative_integer_with_its_sign_extended(edge):
    edge.be_born()
    message = edge.edited("DData", edge.metric(0, alias=1, kind="INT16"))
    message.metrics[0].int_value = 2**32 - 2
    assert values(edge.deliver("DData", message.SerializeToString())) == [("aer1", "temperature", -2)]


@pytest.mark.parametrize(("quality", "value"), [(192, 2.5), (0, "bad"), (500, "bad")])
def test_quality(edge, quality, value):
    edge.be_born()
    message = edge.edited("DData", edge.metric(2.5, alias=0))
    message.metrics[0].properties.keys.extend(["engUnit", "Quality"])
    message.metrics[0].properties.values.add(type=12, string_value="mg/L")
    message.metrics[0].properties.values.add(type=3, int_value=quality)
    assert values(edge.deliver("DData", message.SerializeToString())) == [("aer1", "do", value)]


def test_null_is_not_zero(edge):
    edge.be_born()
    decoded = edge.send("DData", edge.metric(None, alias=0))
    assert (values(decoded), fates(decoded)) == ([], [("edge/basin/DO", "missing")])


def test_the_members_of_a_template_and_a_boolean_state(spb):
    sensors = '[zones.sensors.analyser_mode]\nsource = "Gas/Cal"\nstates = { 0 = "sample", 1 = "reference" }'
    edge = Edge(spb, 'zone = "{device}"', sensors)
    for kind, name, state in (("DBirth", "Gas", False), ("DData", "", True)):
        message = edge.edited(kind)
        instance = message.metrics.add(name=name, alias=3, datatype=19)
        instance.template_value.metrics.add(name="Cal", datatype=11, boolean_value=state)
        decoded = edge.deliver(kind, message.SerializeToString(), device="aer1")
        assert values(decoded) == [("aer1", "analyser_mode", state)]


def test_devices_with_the_same_names_and_aliases_are_kept_apart(edge):
    edge.be_born()
    assert values(edge.send("DBirth", edge.metric(7, "T", 0), edge.metric(7, "DO", 1), device="other")) == []
    assert values(edge.send("DData", edge.metric(2.5, alias=0))) == [("aer1", "do", 2.5)]


def test_a_new_birth_replaces_the_aliases_and_they_survive_a_restart(edge):
    edge.be_born()
    edge.be_born(do_alias=1, temperature_alias=0)
    state, edge.decoder = edge.decoder.state(), decoder(edge.settings)
    edge.decoder.restore(state)
    assert edge.decoder.is_alive("aer1")
    assert values(edge.send("DData", edge.metric(2.5, alias=1))) == [("aer1", "do", 2.5)]


def test_a_death_ends_the_values_by_the_node_s_own_clock(edge):
    edge.slow_s = 3600
    edge.be_born(number=5)
    edge.time_s += 45
    assert edge.die(number=4).rows == {}
    assert (edge.decoder.is_alive("aer1"), edge.decoder.is_alive("aer2")) == (True, False)
    ended = [("aer1", signal, "bad", NOW_S + 45) for signal in ("pressure", "do", "temperature")]
    assert rows(edge.die(number=5)) == ended
    assert not edge.decoder.is_alive("aer1")
    assert values(edge.send("DData", edge.metric(2.5, alias=0))) == []


def test_a_queued_death_follows_the_node_s_last_message(edge):
    edge.be_born()
    will = edge.spb.NDeath(0, edge.metric(0, "bdSeq", kind="INT64")).encode()
    decoded = edge.decoder.decode("spBv1.0/works/NDEATH/edge", will, NOW_S + 9999, stale=True)
    assert [row[2:] for row in rows(decoded)] == [("bad", NOW_S + 0.001)] * 3


def test_a_device_s_death_spares_its_node(edge):
    edge.be_born()
    assert values(edge.send("DDeath")) == [("aer1", "do", "bad"), ("aer1", "temperature", "bad")]
    assert values(edge.send("NData", edge.metric(99.9, alias=9))) == [("aer1", "pressure", 99.9)]


def test_history_keeps_its_own_times_and_waits_for_no_birth_when_it_comes_first(spb):
    edge = Edge(spb, "history_first = true")
    assert edge.be_born().rows == {}
    history = [edge.metric(do, alias=0, age_s=age_s, is_historical=True) for do, age_s in ((1.2, 600), (1.1, 900))]
    assert rows(edge.send("DData", *history)) == [("aer1", "do", 1.1, NOW_S - 900), ("aer1", "do", 1.2, NOW_S - 600)]
    edge.time_s += 5
    live = [("aer1", *value, NOW_S + 5) for value in (("pressure", 101.3), ("temperature", 15), ("do", 2.5))]
    assert rows(edge.send("DData", edge.metric(2.5, alias=0))) == live
    assert len(rows(edge.send("DData", edge.metric(2.6, alias=0)))) == 1


def test_the_sequence_wraps_and_a_gap_is_reported(edge):
    edge.be_born()
    assert not any(edge.send("DData", edge.metric(2, alias=0)).skipped for _ in range(300))
    edge.seq += 3
    decoded = edge.send("DData", edge.metric(2.5, alias=0))
    assert values(decoded) == [("aer1", "do", 2.5)]
    assert decoded.skipped == [("lost", "edge", "3 of its messages did not arrive")]


def test_a_strange_alias_after_a_gap_shows_that_the_birth_is_outdated(edge):
    edge.be_born()
    metrics = edge.metric(2.5, alias=0), edge.metric(7, alias=77)
    assert values(edge.send("DData", *metrics)) == [("aer1", "do", 2.5)]
    edge.seq += 3
    assert values(edge.send("DData", *metrics)) == []


def test_with_no_birth_only_what_is_beyond_doubt_is_read(edge):
    decoded = edge.send("DData", edge.metric(2.5, "DO"), edge.metric(-2, "T", kind="INT16"), edge.metric(1, alias=0))
    assert values(decoded) == [("aer1", "do", 2.5)]
    assert fates(decoded) == [("edge/basin/T", "unreadable"), ("edge/basin/alias 0", "unreadable")]
    assert decoded.replies == []


def test_a_rebirth_is_asked_for_when_allowed_and_not_too_often(spb):
    edge = Edge(spb, "request_rebirth = true")
    replies = {}
    for after_s in range(0, 600, 10):
        edge.time_s = NOW_S + after_s
        replies[after_s] = edge.send("DData", edge.metric(1, alias=0)).replies
    assert [after_s for after_s, asked in replies.items() if asked] == [0, 300]
    ((topic, payload),) = replies[0]
    (command,) = spb.NCmd.decode(payload).metrics
    assert (topic, command.name, command.value) == ("spBv1.0/works/NCMD/edge", "Node Control/Rebirth", True)
    edge.time_s += 999
    edge.be_born()
    assert edge.send("DData", edge.metric(1, alias=0)).replies == []


def test_commands_and_host_states_are_not_readings(edge):
    edge.be_born()
    assert edge.deliver("DCmd", edge.encode("DData", edge.metric(9, "DO"))).rows == {}
    assert edge.decoder.decode("spBv1.0/STATE/scada", b'{"online": true}', NOW_S).rows == {}


def test_a_flood_of_nodes_pushes_out_only_those_that_are_quiet(edge, monkeypatch):
    monkeypatch.setattr(sparkplug_nodes, "MAX_SPARKPLUG_SENDERS", 10)
    edge.be_born()
    for number in range(200):
        edge.deliver("NData", b"", node=f"stranger{number}")
        assert values(edge.send("DData", edge.metric(2.5, alias=0))) == [("aer1", "do", 2.5)]
    assert edge.decoder.state().count(b"stranger") == 8


def test_too_many_metrics(edge):
    with pytest.raises(InputError, match="more than 50,000 metrics"):
        edge.deliver("DBirth", b"\x12\x00" * 50_001)


def test_damaged_messages_raise_nothing_but_input_errors(spb):
    edge, chance, read = Edge(spb, "history_first = true\nrequest_rebirth = true"), random.Random(1), 0
    for _ in range(3000):
        kind = chance.choice(["NBirth", "DBirth", "DData", "DData", "NData", "DDeath"])
        payload = bytearray(edge.encode(kind, edge.metric(2.1, "DO", 0), edge.metric(-3, "T", 1, "INT16")))
        for _ in range(chance.randint(1, 3)):
            payload[chance.randrange(len(payload))] = chance.randrange(256)
        with suppress(InputError):
            read += len(edge.deliver(kind, bytes(payload)).rows)
        edge.decoder.restore(edge.decoder.state())
    assert read > 100


def test_the_service_asks_for_a_birth_and_reads_aliases_after_a_restart(spb, mosquitto, tmp_path):
    edge = Edge(spb, "request_rebirth = true")
    edge.time_s = time.time() - 3600
    places = f'[mqtt]\nport = {mosquitto.port}\n[store]\npath = "{tmp_path}"\n[web]\nlisten = "127.0.0.1:0"'
    config = plant(f"{edge.settings}\n{places}")
    network = mosquitto.client("spBv1.0/works/NCMD/edge", "alphawatch/plant/aer1/estimate")

    def publish_until_estimated(do):
        for _ in range(10):
            edge.time_s += 30
            network.publish("spBv1.0/works/DDATA/edge/basin", edge.encode("DData", edge.metric(do, alias=0)))
        estimates = partial(network.payloads, "alphawatch/#")
        wait_until(lambda: any(json.loads(each)["do_raw"] == do for each in estimates()), f"an estimate from {do}")

    with Service(config) as service:
        assert service.wait_until_listening(60)
        network.publish("spBv1.0/works/DDATA/edge/basin", edge.encode("DData", edge.metric(2, alias=0)))
        wait_until(lambda: network.payloads("spBv1.0/#"), "the request for a birth")
        network.publish("spBv1.0/works/NBIRTH/edge", edge.encode("NBirth"))
        network.publish("spBv1.0/works/DBIRTH/edge/basin", edge.encode("DBirth", edge.metric(2.1, "DO", 0)))
        publish_until_estimated(2.1)
    with Service(config):
        publish_until_estimated(2.2)
    assert len(network.payloads("spBv1.0/#")) == 1
