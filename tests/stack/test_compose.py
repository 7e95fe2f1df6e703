"""The stack's files agree with each other, and the command that starts it does its part. No container is run."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from urllib.parse import urlsplit

import pytest

from pipeline.config import load_config, parse_config
from tests.servers import program
from tests.stack.shipped import DASHBOARDS, DEPLOY, ROOT, RULES, read_yaml

COMPOSE = read_yaml("compose.yaml")
SERVICES = COMPOSE["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SIMULATED = tomllib.loads((DEPLOY / "simulated.toml").read_text())
CONNECTIONS = (DEPLOY / "connections.toml").read_text()
ZONE = """
[plant]
id = "works"
[[zones]]
id = "a"
volume_m3 = 1333
diffuser_depth_m = 4.5
clean_water = { airflow_nm3_h = [700, 5200], sotr_kg_h = [73.4, 442.4] }
"""


def mounts(service):
    """Sources by their place in the container."""
    parts = (volume.removesuffix(":ro").rpartition(":") for volume in SERVICES[service]["volumes"])
    return {target: source for source, _, target in parts}


def serves(address):
    host, port = address.split(":")
    return any(published.endswith(f":{port}") for published in SERVICES[host]["ports"])


def variable(service, name):
    """The setting in .env that a container's variable comes from."""
    return re.match(r"\$\{(\w+)", SERVICES[service]["environment"][name])[1]


def test_the_compose_file_fits_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml"]
    assert subprocess.run(command, cwd=ROOT).returncode == 0


def test_images_are_pinned_and_data_is_on_volumes():
    images = [service["image"] for service in SERVICES.values() if "image" in service]
    for image in [*images, *re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE)]:
        assert re.search(r":v?\d+\.\d+\.\d+", image)
    for name in SERVICES:
        sources = mounts(name).values()
        assert set(sources) & set(COMPOSE["volumes"]), name
        assert all(source in COMPOSE["volumes"] or source[0] == "$" or (ROOT / source).exists() for source in sources)


def test_no_secret_has_a_default():
    for service in SERVICES.values():
        for name, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|TOKEN|SECRET", name) or re.fullmatch(r"\$\{\w+:\?.+\}", value)


@pytest.mark.parametrize("tables", [SIMULATED, tomllib.loads(CONNECTIONS + ZONE)], ids=["simulated", "connections"])
def test_the_service_is_configured_for_its_neighbours(tables):
    config, influxdb = parse_config(tables), SERVICES["influxdb"]["environment"]
    assert serves(config.mqtt.address)
    assert f"\nlistener {config.mqtt.port}\n" in (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    for service in "alphawatch", "simulator":
        assert variable(service, config.mqtt.password.env) == f"MQTT_PASSWORD_{config.mqtt.user.upper()}"
    assert serves(urlsplit(config.influxdb.url).netloc)
    assert config.influxdb.org == influxdb["DOCKER_INFLUXDB_INIT_ORG"]
    assert config.influxdb.bucket == influxdb["DOCKER_INFLUXDB_INIT_BUCKET"]
    assert variable("alphawatch", config.influxdb.token.env) == variable("influxdb", "DOCKER_INFLUXDB_INIT_ADMIN_TOKEN")
    assert mounts("alphawatch")[str(config.store.path.parent)] in COMPOSE["volumes"]
    host, port = config.web.listen.split(":")
    [scrape] = read_yaml("deploy/prometheus/prometheus.yml")["scrape_configs"]
    assert (host, scrape["static_configs"]) == ("0.0.0.0", [{"targets": [f"alphawatch:{port}"]}])
    assert serves(f"alphawatch:{port}")
    assert f"127.0.0.1:{port}/healthz" in DOCKERFILE


def test_a_simulation_and_a_real_plant_have_separate_stores():
    assert SIMULATED["store"]["path"] != tomllib.loads(CONNECTIONS)["store"]["path"]


def test_the_image_is_not_root_and_finds_its_files():
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE) == re.findall(r"--uid (\d+)", DOCKERFILE) != ["0"]
    [config] = re.findall(r'^CMD \["run", "--config", "(.+)"\]', DOCKERFILE, re.MULTILINE)
    assert config in mounts("alphawatch")
    assert mounts("simulator")[SERVICES["simulator"]["command"][2]] == "./deploy/simulated.toml"
    assert re.search(r"NUMBA_CACHE_DIR=(\S+)/", DOCKERFILE)[1] in mounts("alphawatch")
    copied = {name for line in re.findall(r"^COPY (.+) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()}
    assert copied == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert {project["project"]["readme"], *project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]} <= copied


def test_the_broker_finds_its_files():
    text = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    assert mounts("mosquitto")["/etc/mosquitto"] == "./deploy/mosquitto"
    assert SERVICES["mosquitto"]["command"][-1] == "/etc/mosquitto/mosquitto.conf"
    assert mounts("mosquitto")[re.search(r"persistence_location (\S+)/", text)[1]] in COMPOSE["volumes"]


def test_grafana_is_provisioned_for_its_neighbours():
    sources = read_yaml("grafana/provisioning/datasources/alphawatch.yaml")["datasources"]
    influxdb, _ = sources
    assert all(serves(urlsplit(source["url"]).netloc) for source in sources)
    assert influxdb["jsonData"]["dbName"] == SIMULATED["influxdb"]["bucket"]
    token = influxdb["secureJsonData"]["httpHeaderValue1"].removeprefix("Token $")
    assert variable("grafana", token) == variable("influxdb", "DOCKER_INFLUXDB_INIT_ADMIN_TOKEN")

    used = set(re.findall(r"'datasource': \{'type': '(\w+)', 'uid': '([\w-]+)'", str([DASHBOARDS, RULES])))
    assert used == {(source["type"], source["uid"]) for source in sources} | {("__expr__", "__expr__")}
    assert all(
        step["datasourceUid"] == step["model"]["datasource"]["uid"] for r in RULES.values() for step in r["data"]
    )
    assert set(re.findall(r"/d/([\w-]+)", str(DASHBOARDS))) <= {board["uid"] for board in DASHBOARDS.values()}

    [provider] = read_yaml("grafana/provisioning/dashboards/alphawatch.yaml")["providers"]
    assert mounts("grafana")[provider["options"]["path"]] == "./grafana/dashboards"
    environment = SERVICES["grafana"]["environment"]
    folder, _, home = environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"].rpartition("/")
    assert (ROOT / mounts("grafana")[folder] / home).is_file()

    alerting = read_yaml("grafana/provisioning/alerting/contact.yaml")
    [contact], [policy] = alerting["contactPoints"], alerting["policies"]
    assert policy["receiver"] == contact["name"]
    assert ":-http" in environment[contact["receivers"][0]["settings"]["url"].removeprefix("$")]


class TestUp:
    @pytest.fixture
    def checkout(self, tmp_path):
        shutil.copytree(DEPLOY, tmp_path / "deploy")
        shutil.copy(ROOT / "compose.yaml", tmp_path)
        (tmp_path / "bin").mkdir()
        return tmp_path

    @staticmethod
    def up(checkout, *words):
        """With a PATH of its own, so that no real Docker can be found."""
        command = [sys.executable, "deploy/up.py", *words]
        return subprocess.run(command, cwd=checkout, env={"PATH": checkout / "bin"}, capture_output=True, text=True)

    @staticmethod
    def settings(checkout):
        return dict(line.split("=", 1) for line in (checkout / ".env").read_text().splitlines() if "=" in line)

    def test_compose_refuses_without_the_secrets_and_takes_what_up_wrote(self, checkout):
        def resolved():
            command = [program("docker-compose"), "--profile", "simulator", "config"]
            return subprocess.run(command, cwd=checkout, env={"PATH": os.defpath}, capture_output=True, text=True)

        assert "deploy/up.py" in resolved().stderr
        (checkout / "my plant.toml").write_text(CONNECTIONS + ZONE)
        assert load_config(checkout / "my plant.toml").plant.id == "works"
        assert self.up(checkout, "my plant.toml", "--no-start").returncode == 0
        (checkout / "resolved.yaml").write_text(resolved().stdout)
        services = read_yaml(checkout / "resolved.yaml")["services"]
        assert f"{checkout}/my plant.toml:/etc/alphawatch/plant.toml:ro" in services["alphawatch"]["volumes"]
        assert services["grafana"]["environment"]["INFLUXDB_TOKEN"] == self.settings(checkout)["INFLUXDB_TOKEN"]
        ports = [port for service in services.values() for port in service.get("ports", [])]
        assert len(ports) == 6
        assert all(port.startswith("127.0.0.1:") for port in ports)

    def test_secrets_are_private_all_different_and_never_replaced_or_printed(self, checkout):
        (checkout / ".env").write_text("# mine\nGRAFANA_BIND=0.0.0.0\nINFLUXDB_TOKEN=\n")
        output = self.up(checkout, "--simulate", "--no-start")
        first = self.settings(checkout)
        secrets = [value for name, value in first.items() if re.search("PASSWORD|TOKEN|SECRET", name)]
        assert len(set(secrets)) == len(secrets) == 8
        public = output.stdout + output.stderr + (checkout / "deploy/mosquitto/passwords").read_text()
        assert all(len(secret) >= 32 and secret not in public for secret in secrets)
        assert (checkout / ".env").stat().st_mode & 0o077 == 0
        self.up(checkout, "--simulate", "--no-start")
        assert self.settings(checkout) == first
        assert (checkout / ".env").read_text().startswith("# mine\nGRAFANA_BIND=0.0.0.0\n")

    def test_it_starts_the_simulator_only_when_asked_and_removes_it_for_a_real_plant(self, checkout):
        assert "Docker Compose is not installed" in self.up(checkout, "--simulate").stderr
        (checkout / "bin/docker").write_text('#!/bin/sh\necho "$@" >> calls\n')
        (checkout / "bin/docker").chmod(0o755)
        (checkout / "plant.toml").write_text(CONNECTIONS + ZONE)
        assert self.up(checkout, "--simulate").returncode == self.up(checkout, "plant.toml").returncode == 0
        assert [call for call in (checkout / "calls").read_text().splitlines() if "version" not in call] == [
            "compose --profile simulator up --detach --build --force-recreate",
            "compose --profile simulator rm --stop --force simulator",
            "compose up --detach --build --force-recreate",
        ]
        assert self.settings(checkout)["COMPOSE_PROFILES"] == ""

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            (ZONE, "[store], [web], [mqtt], [influxdb] would not work"),
            (CONNECTIONS.replace('"mosquitto"', '"localhost"') + ZONE, ": [mqtt] would not work"),
            ("[plant", "plant.toml: Expected"),
            (None, "plant.toml: No such file"),
        ],
    )
    def test_a_configuration_that_cannot_work_in_a_container_is_refused(self, checkout, text, message):
        if text:
            (checkout / "plant.toml").write_text(text)
        refusal = self.up(checkout, "plant.toml")
        assert (refusal.returncode, (checkout / ".env").exists()) == (2, False)
        assert message in refusal.stderr
