"""InfluxDB, the webhook and MQTT, when they fail and when they do not."""

import json
import shutil
import sqlite3
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from pipeline.outputs.records import iso_time
from pipeline.service.store.tables import Journal
from tests.servers import DEADLINE_S, HOST, wait_until
from tests.service.harness import Clock, Site, Undisturbed, episodes, messages, plant_with, rows, sample, topic


@contextmanager
def webhook(answer):
    """Yields its URL and the alerts that it accepted. ``answer()`` gives each status."""
    accepted = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            alert, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), answer()
            if status == 200:
                accepted.append(alert)
            self.send_response(status)
            self.end_headers()

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://{HOST}:{server.server_port}/", accepted
        server.shutdown()


def test_a_hung_influxdb_and_webhook_delay_no_estimate(tmp_path, mosquitto, influxdb):
    plant, database, called, released = plant_with("a"), influxdb.database(), threading.Event(), threading.Event()
    readings = sample(plant, hours=2)
    with webhook(lambda: called.set() or (released.wait(DEADLINE_S) and 200)) as (url, accepted):
        patient = {"timeout_s": 600}
        site = Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config | patient)
        site.configure(webhook={"url": url} | patient)
        clock, client = Clock(plant.time_s), mosquitto.client(topic("a", "estimate"))
        expected = Undisturbed(site.config, readings)
        with site.service(clock):
            with influxdb.hung():
                clock.set(clock() + 1000)  # the zone is now silent, which calls the webhook
                wait_until(called.is_set)
                client.publish_all(messages(readings))
                wait_until(lambda: expected.estimates[-1] in rows(client, "#"))
                assert site.is_healthy()
                assert not accepted
            released.set()
            expected.assert_stored_in(database)
            wait_until(lambda: [alert["state"] for alert in accepted if alert["kind"] == "silent"][1:] == ["cleared"])


def test_an_alert_waits_for_the_webhook_across_a_restart_and_goes_everywhere_once(tmp_path, mosquitto, database):
    plant, statuses = plant_with("a"), [503]
    with webhook(lambda: statuses[-1]) as (url, accepted):
        site = Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config, webhook={"url": url})
        site.configure(service={"failing_after_s": 100_000})
        clock, client = Clock(plant.time_s), mosquitto.client(topic("+", "alert"))
        with site.service(clock):
            clock.set(clock() + 1000)
            wait_until(lambda: site.metric("alphawatch_write_failures_total", "webhook") >= 2)
        statuses.append(200)
        with site.service(clock):
            wait_until(lambda: accepted)
            client.publish(topic("a", "readings/do"), "2.1")
            wait_until(lambda: len(accepted) == 2)
    assert [(alert["kind"], alert["state"]) for alert in accepted] == [("silent", "raised"), ("silent", "cleared")]
    wait_until(lambda: episodes(client, "silent") == [("a", "", "raised"), ("a", "", "cleared")])
    assert [row["state"] for row in database.query("SELECT * FROM alert")] == ["raised", "cleared"]


def test_an_outage_of_influxdb_is_one_episode_across_a_restart(tmp_path, mosquitto, influxdb):
    plant, database = plant_with("a"), influxdb.database()
    readings = sample(plant, hours=1)
    site = Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config, service={"failing_after_s": 1})
    client = mosquitto.client(topic("+", "alert"))
    influxdb.kill()
    with site.service():
        client.publish_all(messages(readings))
        wait_until(lambda: episodes(client, "output"))
        assert site.is_healthy()
    with site.service():
        wait_until(lambda: site.metric("alphawatch_write_failures_total", "influxdb") >= 4)
        influxdb.start()
        Undisturbed(site.config, readings).assert_stored_in(database)
        wait_until(lambda: len(episodes(client, "output")) >= 2)
    assert episodes(client, "output") == [("_service", "influxdb", "raised"), ("_service", "influxdb", "cleared")]


def test_a_refused_point_is_set_aside_alone_and_can_be_sent_again(tmp_path, mosquitto, database):
    plant = plant_with("a")
    readings = sample(plant, hours=1)
    feed = messages(readings)
    database.write(f'reading,zone=other do_in="text" {plant.time_s}000000000')  # our numbers now conflict with it
    feed.insert(50, (topic("a", "readings"), json.dumps({"time": iso_time(plant.time_s - 3600 + 1501), "do_in": 1.5})))
    site = Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config)
    client = mosquitto.client(topic("+", "alert"))
    with site.service():
        client.publish_all(feed)
        wait_until(lambda: len(database.query("SELECT o2 FROM reading")) >= 118)
        wait_until(lambda: episodes(client, "set_aside"))
        (item,) = map(json.loads, site.command("set-aside", "list", "--json").stdout.splitlines())
        assert item["kind"] == "influxdb"
        assert "do_in=1.5" in item["content"]
        assert "conflict" in item["cause"]

        database.query("DROP MEASUREMENT reading")
        assert site.command("set-aside", "resend").stdout.startswith("1 ")
        assert wait_until(lambda: database.query("SELECT do_in FROM reading"))[0]["do_in"] == 1.5
        wait_until(lambda: episodes(client, "set_aside")[-1][2] == "cleared")
        assert site.command("set-aside", "list").stdout == "Nothing is set aside.\n"


def test_a_late_duplicate_leaves_the_good_reading_in_influxdb(tmp_path, mosquitto, database):
    plant = plant_with("a")
    feed = messages(sample(plant, hours=0.2))
    first = json.loads(feed[0][1])
    site = Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config)
    with site.service():
        mosquitto.client().publish_all([*feed, (feed[0][0], json.dumps(first | {"do": 7.0}))])
        site.wait_for_messages(len(feed) + 1)
    stored = database.query(f"SELECT \"do\", flag FROM reading WHERE time = '{first['time']}'")
    assert {row["flag"]: row["do"] for row in stored} == {"good": first["do"], "late": 7.0}


def test_retained_results_return_to_a_broker_that_has_forgotten_them(tmp_path, mosquitto):
    plant = plant_with("a")
    feed = messages(sample(plant, hours=2))
    site = Site(tmp_path, plant, mqtt=mosquitto.config)
    with site.service() as service:
        mosquitto.client().publish_all(feed)
        site.wait_for_messages(len(feed))
        mosquitto.kill()  # before it has saved anything
        wait_until(service.problem)
        mosquitto.start()
        wait_until(site.is_healthy)
        client = mosquitto.client(topic("a", "#"))
        for name in ("estimate", "cost_curve", "health/do", "health/o2"):
            assert wait_until(lambda name=name: rows(client, topic("a", name)), name)[-1]["zone"] == "a"
        later = mosquitto.client(topic("a", "health/do"))
        assert wait_until(lambda: later.messages)[0].retain


def test_the_advice_is_valid_only_while_it_is_fresh(tmp_path, mosquitto):
    plant = plant_with("a")
    zone = plant.tables()["zones"][0] | {"setpoint": {"min_mg_l": 0.8, "max_mg_l": 2.5, "fallback_mg_l": 2.2}}
    site = Site(tmp_path, plant, zones=[zone], mqtt=mosquitto.config)
    backlog, fresh, later = (messages(sample(plant, hours)) for hours in (3, 1, 1))
    clock, plc = Clock(plant.time_s - 3600), mosquitto.client(topic("a", "setpoint/#"), topic("_service", "online"))

    def bare(name):
        return [float(payload) for payload in plc.payloads(topic("a", f"setpoint/{name}"))]

    with site.service(clock):
        plc.publish_all(backlog)
        site.wait_for_messages(len(backlog))
        wait_until(lambda: rows(plc, topic("a", "setpoint")) and bare("heartbeat"))
        assert set(bare("valid")) == {0}
        assert set(bare("value")) == {2.2}

        plc.publish_all(fresh)
        wait_until(lambda: bare("valid")[-1] == 1)
        wait_until(lambda: bare("value")[-1] == rows(plc, topic("a", "setpoint"))[-1]["setpoint_mg_l"])

        clock.set(plant.time_s)  # an hour in which nothing came
        wait_until(lambda: (bare("valid")[-1], bare("value")[-1]) == (0, 2.2))

        plc.publish_all(later)
        wait_until(lambda: bare("valid")[-1] == 1)
    wait_until(lambda: plc.payloads(topic("_service", "online")) == [b"1", b"0"])
    assert bare("valid")[-1] == 0


def test_an_alert_that_cannot_be_stored_still_goes_out_and_is_stored_later(tmp_path, mosquitto, database, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    site = Site(tmp_path, plant_with("a"), mqtt=mosquitto.config, influxdb=database.config)
    client = mosquitto.client(topic("_service", "#"))
    with site.service():
        wait_until(lambda: client.payloads(topic("_service", "online")))
        with monkeypatch.context() as patch:
            patch.setattr(Journal, "append", full)
            patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**11, free=0))
            wait_until(lambda: episodes(client, "disk") == [("_service", "store", "raised")])
        wait_until(lambda: [row["state"] for row in database.query("SELECT * FROM alert")] == ["raised", "cleared"])
