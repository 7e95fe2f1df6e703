import pytest

from pipeline.config import parse_config
from sensors.errors import InputError
from sensors.simulator import SimulatedZone

SERVER = "http://127.0.0.1:8086"


def configured(path="plant.toml", **tables):
    return parse_config({"plant": {"id": "p"}, "zones": [SimulatedZone().table()]} | tables, path)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"influxdb": {"url": "127.0.0.1:8086"}}, "influxdb.url: give a whole URL"),
        ({"influxdb": {"url": "http://127.0.0.1:hunter2"}}, "influxdb.url: give a whole URL"),
        ({"influxdb": {"url": "http://me:hunter2@127.0.0.1"}}, "influxdb.url: a login does not belong"),
        ({"influxdb": {"url": f"{SERVER}?p=hunter2"}}, "influxdb.url: give only the server"),
        ({"influxdb": {"url": f"{SERVER}/api/v2/write"}}, "influxdb.url: give only the server"),
        ({"influxdb": {"url": SERVER, "token": "hunter2"}}, "influxdb.token: secrets stay out"),
        ({"influxdb": {"url": SERVER, "user": "me"}}, "influxdb: user and password go together"),
        ({"influxdb": {"url": SERVER, "user": "me", "password": {"env": "A"}, "token": {"env": "B"}}}, "not both"),
        ({"webhook": {"url": "file:///hunter2"}}, "webhook.url: give a whole URL"),
        ({"webhook": {"url": "http://a..b/hunter2"}}, "webhook.url: give a whole URL"),
        ({"webhook": {"url": {"environment": "A"}}}, "webhook.url.environment: unknown key"),
        ({"webhook": {}}, "webhook.url: missing"),
    ],
)
def test_a_mistake_is_named_and_a_secret_in_it_is_not_repeated(tables, message):
    with pytest.raises(InputError, match=message) as error:
        configured(**tables)
    assert "hunter2" not in str(error.value)


def test_a_webhooks_url_is_not_in_a_repr():
    assert "hunter2" not in repr(configured(webhook={"url": f"{SERVER}/hunter2"}))


def test_files_lie_beside_the_configuration(tmp_path):
    config = configured(
        tmp_path / "plant.toml", influxdb={"url": SERVER, "ca_file": "ca.pem"}, webhook={"url": {"file": "hook"}}
    )
    assert (config.influxdb.ca_file, config.webhook.url.file) == (tmp_path / "ca.pem", tmp_path / "hook")
