"""The real command, between a real pymodbus server and a real Mosquitto."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from sensors.mqtt import MqttConfig, make_client
from tests.sensors.gateway.instruments import Counter, device, serving
from tests.sensors.plants import decoder, plant_toml, values
from tests.servers import Mosquitto, free_port, wait_until

TOPIC = "alphawatch/plant/aer1/readings"


def configure(folder, broker, *devices, more=""):
    """Each device is its port and the keys of its one register."""
    tables = "".join(
        f'[[gateway.devices]]\nhost = "127.0.0.1"\nport = {port}\ntimeout_s = 20\n'
        f'registers = [{{ address = 0, type = "uint16", {keys} }}]\n'
        for port, keys in devices
    )
    settings = f"{more}\n[mqtt]\nport = {broker.port}\n[gateway]\ninterval_s = 0.05\n{tables}"
    (folder / "plant.toml").write_text(plant_toml(settings))


@contextmanager
def gateway(folder):
    """Yields the process, and kills it as a crash would. Its log is in the folder."""
    with (folder / "log").open("ab") as log:
        command = [sys.executable, "-m", "pipeline", "gateway", "--config", folder / "plant.toml"]
        process = subprocess.Popen(command, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def records(payloads):
    return [each for parsed in map(json.loads, payloads) for each in (parsed if isinstance(parsed, list) else [parsed])]


def wait_for_polls(counter, more):
    goal = counter.polls + more
    wait_until(lambda: counter.polls >= goal, "more polls")


def test_nothing_is_lost_or_overtaken_through_outages_and_crashes(tmp_path, mosquitto):
    counter, port, payloads, crashed_at = Counter(), free_port(), [], []
    configure(tmp_path, mosquitto, (port, 'name = "do", zone = "aer1"'))
    service = make_client(MqttConfig(**mosquitto.config), "service", lasting=True)
    service.on_connect = lambda *_: service.subscribe(TOPIC, 1)
    service.on_message = lambda _client, _data, message: payloads.append(message.payload)
    service.loop_start()
    with serving([counter.device()], port):
        with gateway(tmp_path):
            wait_until(lambda: payloads, "the first reading")
            mosquitto.stop()
            wait_for_polls(counter, 10)
        crashed_at.append(counter.polls)
        with gateway(tmp_path) as process:  # starts with no broker
            wait_for_polls(counter, 10)
            mosquitto.start()
            wait_until(lambda: records(payloads)[-1]["do"] > crashed_at[0] + 10, "the backlog")
            with mosquitto.hung():  # a message is under way when it crashes
                wait_for_polls(counter, 5)
                process.kill()
        crashed_at.append(counter.polls)
        with gateway(tmp_path) as process:
            wait_until(lambda: records(payloads)[-1]["do"] > crashed_at[1] + 5, "the second backlog")
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
    service.disconnect()
    service.loop_stop()

    first_seen = list({int(each["do"]): each["time"] for each in records(payloads)}.items())
    numbers, times = zip(*first_seen, strict=True)
    assert list(numbers) == sorted(numbers)
    assert list(times) == sorted(times)
    # The poll that a crash interrupts has been counted by the instrument, and never reached the gateway's disk.
    interrupted = {number + late for number in crashed_at for late in (0, 1)}
    assert set(range(1, numbers[-1])) - set(numbers) <= interrupted
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_readings_wait_for_a_subscriber_and_a_refused_topic_holds_up_no_other(tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic read #\ntopic write alphawatch/plant/aer2/readings\n")
    counter, port = Counter(), free_port()
    with Mosquitto(tmp_path / "broker", settings=f"acl_file {acl}") as broker, serving([counter.device()], port):
        configure(tmp_path, broker, (port, 'name = "TT1"'), more='[sensors.temperature]\nsource = "TT1"')
        with gateway(tmp_path):
            wait_until(lambda: "nothing subscribes" in (tmp_path / "log").read_text(), "the warning")
            listener = broker.client("#")
            assert records(wait_until(listener.payloads))[0]["TT1"] == 1
            assert f"{TOPIC}: the broker refuses it" in (tmp_path / "log").read_text()
            acl.write_text("topic readwrite #\n")
            broker.process.send_signal(signal.SIGHUP)
            assert records(wait_until(lambda: listener.payloads(TOPIC)))[0]["TT1"] == 1


def test_an_instrument_that_fails_is_flagged_once_and_delays_no_other(tmp_path, mosquitto):
    counter, steady_port, failing_port = Counter(), free_port(), free_port()
    airflow = '[zones.sensors.airflow]\nunit = "Nm3/min"'
    devices = (steady_port, 'name = "do", zone = "aer2"'), (failing_port, 'name = "airflow", zone = "aer1"')
    configure(tmp_path, mosquitto, *devices, more=airflow)
    listener, reader = mosquitto.client("#"), decoder(airflow)

    def airflows():
        decoded = (reader.decode(TOPIC, payload, time.time()) for payload in listener.payloads(TOPIC))
        return [value for each in decoded for _, _, value in values(each)]

    with serving([counter.device()], steady_port), gateway(tmp_path):
        wait_for_polls(counter, 10)
        with serving([device(holding=[30])], failing_port):
            wait_until(lambda: len(airflows()) >= 3, "the instrument's return")
            assert airflows()[:3] == ["bad", 1800, 1800]
            assert (tmp_path / "log").read_text().count("check host and port") == 1
