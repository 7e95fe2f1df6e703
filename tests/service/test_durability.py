"""The real process between a real Mosquitto and a real InfluxDB."""

import csv
import json
import random
import resource
import signal
import sqlite3
import time
from contextlib import closing

from pipeline.service.store.files import FILE_NAME
from sensors.simulator import Fault, SimulatedPlant, SimulatedZone, mishaps
from tests.servers import Mosquitto, wait_until
from tests.service.harness import START_DEADLINE_S, Clock, Site, Undisturbed, messages, plant_with, rows, sample, topic

RUBBISH = [
    b"",
    b"\xff\xfe",
    b"{",
    b"[1, 2]",
    b'{"time": "noon", "do": 1}',
    b"[" * 5000,
    b'{"time": "2999-01-01", "do": 1}',
]


def troubled_plant():
    """Within a day, alerts are raised and cleared."""
    plant = SimulatedPlant(
        [
            SimulatedZone("a", control="steps", probes=2, reference_every_h=6, sample_s=30),
            SimulatedZone("b", control="intermittent", sample_s=20),
        ],
        seed=3,
    )
    start_s = plant.time_s
    plant.add_faults("a", Fault("stuck", start_s + 3 * 3600, "o2", end_s=start_s + 9 * 3600))
    plant.add_faults("b", Fault("stuck", start_s + 8 * 3600, "do", end_s=start_s + 20 * 3600))
    plant.add_faults("b", *mishaps(start_s, days=1, seed=1))
    return plant


def with_duplicates_and_rubbish(clean, chance):
    noisy = []
    for index, message in enumerate(clean):
        noisy.append(message)
        if chance.random() < 0.02:
            noisy.append(clean[max(index - chance.choice([0, 1, 500]), 0)])
        if chance.random() < 0.005:
            noisy.append((message[0], chance.choice(RUBBISH)))
    return noisy


def test_crashes_outages_duplicates_and_rubbish_leave_the_undisturbed_results(tmp_path, mosquitto, influxdb):
    chance, plant, database = random.Random(7), troubled_plant(), influxdb.database()
    readings = sample(plant, hours=24)
    feed = with_duplicates_and_rubbish(messages(readings), chance)
    with Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config, store={"checkpoint_s": 0.7}) as site:
        expected = Undisturbed(site.config, readings)
        assert {alert["state"] for alert in expected.alerts} == {"raised", "cleared"}

        def crash():
            site.kill()
            site.start()

        def stop_and_start():
            assert site.stop() == 0
            site.start()

        blows = [crash, influxdb.kill, crash, mosquitto.restart, crash, influxdb.start, crash, stop_and_start, crash]
        site.start()
        gateway, size = mosquitto.client(), len(feed) // len(blows) + 1
        for index, blow in enumerate(blows):
            part = feed[index * size : (index + 1) * size]
            time.sleep(chance.uniform(0, 1))
            gateway.publish_all(part[: size // 2])
            time.sleep(chance.uniform(0, 1))
            gateway.publish_all(part[size // 2 :])
            time.sleep(chance.uniform(0, 0.1))
            blow()
        expected.assert_stored_in(database)
        assert "Traceback" not in site.log


def test_a_published_record_gives_the_rows_of_its_replay(tmp_path, mosquitto, database):
    plant = plant_with("a", control="intermittent")
    feed = messages(sample(plant, hours=12))
    quick = {"id": "works", "step_s": 2, "wait_s": 2}  # so that silence closes the last step soon
    with Site(tmp_path, plant, plant=quick, mqtt=mosquitto.config, influxdb=database.config) as site:
        site.start()
        listener = mosquitto.client(topic("a", "estimate"))
        listener.publish_all(feed)
        records = [json.loads(payload) for _, payload in feed]
        with (tmp_path / "record.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, records[0])
            writer.writeheader()
            writer.writerows(records)
        assert site.command("replay", tmp_path / "record.csv", "--out", tmp_path / "out").returncode == 0
        with (tmp_path / "out" / "estimates.csv").open(newline="", encoding="utf-8-sig") as file:
            replayed = [{name: cell_value(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
        assert len(replayed) == len(feed)

        def stored():
            return [{name: row.get(name) for name in replayed[0]} for row in database.query("SELECT * FROM estimate")]

        wait_until(lambda: rows(listener, "#")[-1:] == replayed[-1:], "the last step to close", START_DEADLINE_S)
        wait_until(lambda: stored() == replayed, "the rows of the replay")
        assert site.get("/api/zones").json()[0].items() >= replayed[-1].items()
        assert site.stop() == 0


def cell_value(cell):
    try:
        return json.loads(cell.lower() or "null")
    except ValueError:
        return cell


def test_on_a_full_disk_nothing_is_acknowledged_or_dropped(tmp_path, mosquitto, database):
    plant = plant_with("a")
    readings = sample(plant, hours=12)
    feed = messages(readings)
    with Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config) as site:
        site.start()
        gateway = mosquitto.client()
        gateway.publish_all(feed[:400])
        site.wait_for_messages(400)
        for part, then in (feed[400:800], "room is made"), (feed[800:], "it is killed"):
            # No file may grow past a byte, which SQLite meets as it would a full disk.
            resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
            gateway.publish_all(part)
            wait_until(lambda: b"no more messages are acknowledged" in site.get("/healthz").data)
            assert site.get("/healthz").status == 503
            if then == "room is made":
                resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
                site.wait_for_messages(800)
                wait_until(site.is_healthy)
            else:
                site.kill()
                site.start()
        Undisturbed(site.config, readings).assert_stored_in(database)


def test_healthz_fails_while_a_live_process_cannot_work(tmp_path, mosquitto):
    with Site(tmp_path, plant_with("a"), mqtt=mosquitto.config, service={"stalled_after_s": 2}) as site:
        site.start()
        with closing(sqlite3.connect(site.store / FILE_NAME, timeout=30)) as intruder:
            intruder.execute("BEGIN EXCLUSIVE")
            wait_until(lambda: b"stalled" in site.get("/healthz").data)
            assert not site.is_healthy()
        wait_until(site.is_healthy)
        mosquitto.stop()
        wait_until(lambda: b"MQTT" in site.get("/healthz").data)
        mosquitto.start()
        wait_until(site.is_healthy)


def test_a_pause_of_our_own_closes_no_step(tmp_path, mosquitto, database):
    """Readings come each second, so a step that closed early would have another mean."""
    plant = plant_with("a", sample_s=1)
    readings = sample(plant, hours=0.1)
    feed = messages(readings)
    with Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config) as site:
        clock, gateway = Clock(plant.time_s), mosquitto.client()
        with site.service(clock):
            gateway.publish_all(feed[:105])
            site.wait_for_messages(105)
        clock.set(clock() + 3600)
        with site.service(clock) as service:
            wait_for_a_tick(site)
            gateway.publish_all(feed[105:205])
            site.wait_for_messages(100)
            mosquitto.stop()
            wait_until(service.problem)
            clock.set(clock() + 3600)
            mosquitto.start()
            wait_until(site.is_healthy)
            wait_for_a_tick(site)
            gateway.publish_all(feed[205:])
            Undisturbed(site.config, readings).assert_stored_in(database)


def wait_for_a_tick(site):
    before = site.sql("SELECT max(position) FROM journal")
    wait_until(lambda: site.sql("SELECT max(position) FROM journal") != before)


def test_two_processes_share_a_plant_and_one_influxdb(tmp_path, mosquitto, database):
    plant = plant_with("a", "b", "c")
    readings, zones = sample(plant, hours=4), plant.tables()["zones"]
    common = {"mqtt": mosquitto.config, "influxdb": database.config}
    with (
        Site(tmp_path / "east", plant, zones=zones[:2], service={"name": "east"}, **common) as east,
        Site(tmp_path / "west", plant, zones=zones[2:], service={"name": "west"}, **common) as west,
    ):
        east.start()
        west.start()
        client, feed = mosquitto.client(topic("+", "online")), messages(readings)
        client.publish_all(feed[:700])
        west.kill()
        client.publish_all(feed[700:])
        wait_until(lambda: client.payloads(topic("_west", "online")) == [b"1", b"0"], "the last will")
        assert client.payloads(topic("_east", "online")) == [b"1"]
        west.start()
        Undisturbed(Site(tmp_path / "whole", plant).config, readings).assert_stored_in(database)
        assert east.metric("alphawatch_messages_total") == len(feed) * 2 / 3


def test_a_second_process_on_the_same_store_is_refused(tmp_path, mosquitto):
    with Site(tmp_path, plant_with("a"), mqtt=mosquitto.config) as site, site.service():
        site.launch()
        assert site.process.wait(START_DEADLINE_S) == 2
        assert "in use by another alphawatch process" in site.log
        assert "Traceback" not in site.log
        assert site.is_healthy()


def test_a_burst_gets_through_a_broker_with_its_default_queue(tmp_path):
    plant = plant_with("a", sample_s=10)
    feed = messages(sample(plant, hours=12))
    defaults = "max_queued_messages 1000\nmax_inflight_messages 20"
    with Mosquitto(tmp_path / "broker", settings=defaults) as broker, Site(tmp_path, plant, mqtt=broker.config) as site:
        site.start()
        site.process.send_signal(signal.SIGSTOP)
        broker.client().publish_all(feed)
        site.process.send_signal(signal.SIGCONT)
        site.wait_for_messages(len(feed))
