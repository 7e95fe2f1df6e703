import tomllib

import pytest

from pipeline.config import parse_config
from sensors.errors import InputError
from sensors.secrets import Secret
from tests.sensors.plants import plant, plant_toml


def test_a_secret_from_the_environment_shows_nowhere(monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", "hunter2")
    config = plant('[mqtt]\nuser = "me"\npassword = { env = "BROKER_PASSWORD" }')
    assert config.mqtt.password.reveal("mqtt.password") == "hunter2"
    assert "hunter2" not in repr(config) + config.model_dump_json()


def test_a_file_lies_beside_the_configuration_and_may_come_from_notepad(tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfpass word\r\n")
    tables = tomllib.loads(plant_toml('[mqtt]\nuser = "me"\npassword = { file = "secret" }'))
    assert parse_config(tables, tmp_path / "plant.toml").mqtt.password.reveal("key") == "pass word"


def test_a_secret_in_the_configuration_is_refused_without_being_repeated():
    with pytest.raises(InputError, match=r"mqtt\.password: secrets stay out") as refusal:
        plant('[mqtt]\nuser = "me"\npassword = "hunter2"')
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "cannot read"), (b"\n", "empty"), (b"hunter2\nmore", "line break"), (b"hunter2\xff", "not UTF-8")],
)
def test_an_unusable_file_is_named_and_its_content_is_not(tmp_path, content, cause):
    if content:
        (tmp_path / "secret").write_bytes(content)
    with pytest.raises(InputError, match=f"mqtt.password: .*{cause}") as refusal:
        Secret(file=tmp_path / "secret").reveal("mqtt.password")
    assert "hunter2" not in str(refusal.value)
