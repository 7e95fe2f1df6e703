"""The real process behind TLS and logins."""

import base64

import pytest

from pipeline.service import Service
from pipeline.service.store import Store
from sensors.errors import InputError
from tests.servers import Certificates, InfluxDB, Mosquitto, wait_until
from tests.service.harness import Site, Undisturbed, episodes, messages, plant_with, sample, topic

SECRETS = {"mqtt": "mq-7c1e55a9", "influxdb": "in-0b2f44d1", "web": "we-93aa61c0", "wrong": "wr-5d80e7b2"}


def assert_no_secret_in(*texts):
    logins = [base64.b64encode(f"admin:{secret}".encode()).decode() for secret in SECRETS.values()]
    assert not [secret for secret in [*SECRETS.values(), *logins] for text in texts if secret in text]


def test_with_tls_and_logins_all_arrives_and_no_secret_shows(tmp_path, certificates):
    plant = plant_with("a")
    readings = sample(plant, hours=12)
    users = {"alphawatch": SECRETS["mqtt"], "gateway": "gateway"}
    with (
        Mosquitto(tmp_path / "broker", users=users, tls=certificates, require_certificate=True) as broker,
        InfluxDB(tmp_path / "influxdb", admin=("admin", SECRETS["influxdb"]), tls=certificates) as influxdb,
        Site(tmp_path / "site", plant) as site,
    ):
        database, trust = influxdb.database(), {"ca_file": certificates.ca}
        identity = {"cert_file": certificates.client_cert, "key_file": certificates.client_key}
        site.configure(
            mqtt=broker.config | trust | identity | {"user": "alphawatch", "password": {"env": "MQTT_PASSWORD"}},
            influxdb=database.config | trust | {"user": "admin", "password": {"file": "password"}},
            web={"listen": site.address, "token": {"env": "WEB_TOKEN"}},
        )
        site.environment = {"MQTT_PASSWORD": SECRETS["mqtt"], "WEB_TOKEN": SECRETS["web"]}
        (site.folder / "password").write_text(SECRETS["wrong"])
        site.start()
        client = broker.client("#", user="gateway", password="gateway")
        client.publish_all(messages(readings))
        wait_until(lambda: episodes(client, "output") == [("_service", "influxdb", "raised")])
        assert "401" in site.log
        assert site.get("/api/zones").status == 401
        token = {"Authorization": f"Bearer {SECRETS['web']}"}
        pages = [site.get(route, headers=token) for route in ("/", "/page/zones", "/api/zones", "/metrics", "/healthz")]
        assert {page.status for page in pages} == {200}

        assert site.stop() == 0
        (site.folder / "password").write_text(SECRETS["influxdb"])
        site.start()
        Undisturbed(site.config, readings).assert_stored_in(database)
        published = b"".join(client.payloads(topic("+", "#"))).decode()
        assert_no_secret_in(site.log, published, *(page.data.decode() for page in pages))


def test_a_broker_that_is_not_trusted_or_refuses_us_is_named_in_healthz(tmp_path, certificates, monkeypatch, caplog):
    stranger = Certificates.issue(tmp_path / "stranger")
    monkeypatch.setenv("MQTT_PASSWORD", SECRETS["wrong"])
    with Mosquitto(tmp_path / "broker", users={"alphawatch": SECRETS["mqtt"]}, tls=certificates) as broker:
        login = broker.config | {"user": "alphawatch", "password": {"env": "MQTT_PASSWORD"}}
        for authority, cause in (stranger.ca, b"is not trusted"), (certificates.ca, b"check mqtt.user and"):
            site = Site(tmp_path / "site", plant_with("a"), mqtt=login | {"ca_file": authority})
            with Service(site.config):
                wait_until(lambda site=site, cause=cause: cause in site.get("/healthz").data, cause)
    assert_no_secret_in(caplog.text)


def test_a_missing_secret_is_refused_before_anything_connects(tmp_path, mosquitto):
    site = Site(tmp_path, plant_with("a"), mqtt=mosquitto.config)
    site.configure(influxdb={"url": "http://127.0.0.1:9", "org": "works", "token": {"file": "absent"}})
    with pytest.raises(InputError, match=r"influxdb\.token"):
        Service(site.config).start()
    assert "alphawatch-" not in mosquitto.log
    Store(site.config.store, owner=True).close()  # the store was let go
