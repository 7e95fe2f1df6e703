import os
import subprocess
import sys

import paho.mqtt.client as mqtt
import pytest

from tests.servers import HOST, wait_until
from tests.stack.shipped import DEPLOY, ROOT, read_yaml
from tests.stack.shipped_broker import ShippedBroker

READINGS = [
    "alphawatch/p/a/readings",
    "alphawatch/p/a/readings/do",
    "alphawatch/p/readings",
    "gateways/kepware/plc1",
    "spBv1.0/group/NBIRTH/node",
    "spBv1.0/group/DDATA/node/device",
]
NOTICES = ["alphawatch/p/a/notice"]
RESULTS = [
    *(f"alphawatch/p/a/{name}" for name in ("estimate", "setpoint", "alert", "cost_curve", "health/do")),
    *(f"alphawatch/p/a/setpoint/{name}" for name in ("value", "valid", "heartbeat")),
    *(f"alphawatch/p/_service/{name}" for name in ("online", "alert", "echo")),
    "alphawatch/p/readings/setpoint",  # of a zone that is called "readings"
]
COMMANDS = ["spBv1.0/group/NCMD/node", "spBv1.0/group/DCMD/node/device"]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with ShippedBroker(
        tmp_path_factory.mktemp("broker"), settings_file="MQTT_PASSWORD_EXTRA='two words' # mine\n"
    ) as it:
        yield it


def heard(listener, service):
    """Topics up to a marker that the broker gets last, so that what is missing was denied and not just slow."""
    service.publish("alphawatch/marker", "")
    wait_until(lambda: listener.payloads("alphawatch/marker"))
    return [message.topic for message in listener.messages if message.topic != "alphawatch/marker"]


@pytest.mark.parametrize(
    ("user", "allowed"),
    [
        ("gateway", READINGS),
        ("operator", NOTICES),
        ("reader", []),
        ("alphawatch", READINGS[:3] + NOTICES + RESULTS),
    ],
)
def test_each_user_can_publish_only_what_is_theirs(broker, user, allowed):
    service = broker.log_in("alphawatch", "#")
    broker.log_in(user).publish_all((topic, "1") for topic in READINGS + NOTICES + RESULTS + COMMANDS)
    assert heard(service, service) == allowed


def test_a_reader_hears_results_and_not_the_gateways_own_topics(broker):
    reader, service = broker.log_in("reader", "#"), broker.log_in("alphawatch")
    broker.log_in("gateway").publish("gateways/kepware/plc1", "1")
    service.publish_all((topic, "1") for topic in RESULTS)
    assert heard(reader, service) == RESULTS


def test_a_gateways_last_will_cannot_be_a_setpoint(broker):
    service = broker.log_in("alphawatch", "#")
    for topic in "alphawatch/p/a/setpoint/value", "alphawatch/p/a/readings/do":
        gateway = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        gateway.username_pw_set("gateway", broker.password("gateway"))
        gateway.will_set(topic, "0.1", qos=1)
        gateway.connect(HOST, broker.port)
        wait_until(lambda gateway=gateway: gateway.loop(0.05) or gateway.is_connected())
        gateway.socket().close()
    wait_until(lambda: service.messages)
    assert heard(service, service) == ["alphawatch/p/a/readings/do"]


@pytest.mark.parametrize("login", [{}, {"user": "gateway"}, {"user": "gateway", "password": "gateway"}])
def test_nobody_gets_in_without_a_password(broker, login):
    with pytest.raises(ConnectionRefusedError, match="Not authorized"):
        broker.client(**login)


def test_a_user_added_to_the_settings_can_log_in_and_has_no_rights_yet(broker):
    service = broker.log_in("alphawatch", "#")
    broker.client(user="extra", password="two words").publish(READINGS[0], "1")
    assert heard(service, service) == []


def test_a_long_queue_for_an_absent_service_outlasts_a_restart_on_the_tls_example(tmp_path, certificates):
    received, subscribed = [], []
    with ShippedBroker(tmp_path, tls=certificates) as broker:
        service = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "service", clean_session=False)
        service.username_pw_set("alphawatch", broker.password("alphawatch"))
        service.tls_set(str(certificates.ca))
        service.on_subscribe = lambda *_: subscribed.append(True)
        service.on_message = lambda _client, _data, message: received.append(int(message.payload))
        service.connect(HOST, broker.port)
        service.subscribe(READINGS[0], 1)
        wait_until(lambda: service.loop(0.05) or subscribed)
        service.disconnect()

        broker.log_in("gateway").publish_all((READINGS[0], number) for number in range(2500))
        broker.restart()
        service.reconnect()
        service.loop_start()
        wait_until(lambda: len(received) >= 2500, "the whole queue")
        service.disconnect()
        service.loop_stop()
    assert received == list(range(2500))


def test_the_simulator_of_the_compose_stack_publishes_every_zone(broker, tmp_path):
    text = (DEPLOY / "simulated.toml").read_text()
    (tmp_path / "plant.toml").write_text(text.replace('"mosquitto"', f'"{HOST}"').replace("1883", str(broker.port)))
    simulator = read_yaml("compose.yaml")["services"]["simulator"]
    words = [word.replace("/etc/alphawatch", str(tmp_path)) for word in simulator["command"]]
    environment = os.environ | {name: broker.settings[name] for name in simulator["environment"]}
    service = broker.log_in("alphawatch", "#")
    command = [sys.executable, "-m", "pipeline", *words, "--once", "--history-h", "1"]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    assert set(heard(service, service)) == {f"alphawatch/simulated/{zone}/readings" for zone in ("aer1", "aer2")}
