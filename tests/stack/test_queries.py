"""Every shipped query, on a real InfluxDB and Prometheus that the service has filled through the shipped broker."""

import re
from dataclasses import dataclass

import pytest

from pipeline.config import parse_config
from pipeline.service import Service
from sensors.simulator import Fault, SimulatedPlant, SimulatedZone
from tests.servers import HOST, Client, Database, Prometheus, wait_until
from tests.service.harness import PLANT, START_DEADLINE_S, Clock, messages, sample, topic
from tests.stack.shipped import DASHBOARDS, DEPLOY, PANELS, RULES, filled, panels_of, seconds, time_filter
from tests.stack.shipped_broker import ShippedBroker

pytestmark = pytest.mark.xdist_group("filled stack")

HOUR_S, DAY_S = 3600, 86_400
END_S = 1773835200  # 2026-03-18T12:00:00Z
HEALTHY = ("old", "hoodless")
# The zone in which each rule must fire.
FAULTY = {"Sensor fault": "drifting", "Low DO": "starved", "Alpha drop": "poisoned", "Silent zone or sensor": "cut"}
ZONES = (*HEALTHY, *FAULTY.values())


@dataclass
class Stack:
    database: Database
    prometheus: Prometheus
    gateway: Client


def simulate():
    """The zones' tables and readings. One zone is old enough for a fouling trend."""
    old = SimulatedPlant([SimulatedZone("old", sample_s=120)], END_S - 17 * DAY_S, seed=1)
    old.add_faults("old", Fault("alpha_drop", old.time_s, size=0.08, rise_s=17 * DAY_S))
    young = [
        SimulatedZone("hoodless", hood=False, sample_s=120),
        SimulatedZone("drifting", probes=3, reference_every_h=6, sample_s=60),
        *(SimulatedZone(zone, sample_s=120) for zone in ("starved", "poisoned", "cut")),
    ]
    plant = SimulatedPlant(young, END_S - 3 * DAY_S, seed=2)
    plant.add_faults(
        "drifting",
        Fault("drift", END_S - 2 * DAY_S, "o2", -1.0),
        Fault("stuck", END_S - 9 * HOUR_S, "do_2", end_s=END_S - 6 * HOUR_S),
        *(Fault("sentinel", END_S - HOUR_S, name, end_s=END_S - HOUR_S + 60) for name in ("do", "do_3", "temperature")),
    )
    plant.add_faults("poisoned", Fault("alpha_drop", END_S - 4 * HOUR_S, size=0.35))
    plant.add_faults("cut", Fault("gap", END_S - 4 * HOUR_S, "o2"), Fault("gap", END_S - 4 * HOUR_S, "nh4"))
    history = messages(sample(old, 17 * 24)) + messages(sample(plant, 3 * 24 - 3))
    plant.follow("starved", 0.15)
    zones = [table | {"setpoint": {}} for table in old.tables()["zones"] + plant.tables()["zones"]]
    return zones, history + messages(sample(plant, 3))


def shipped_prometheus(folder, target):
    """Only the target is changed, and the intervals, so that a test need not wait."""
    text = (DEPLOY / "prometheus/prometheus.yml").read_text()
    text = text.replace("alphawatch:8080", target).replace("15s", "1s")
    (folder / "prometheus.yml").write_text(text.replace("rules.yml", str(DEPLOY / "prometheus/rules.yml")))
    return Prometheus(folder, folder / "prometheus.yml")


@pytest.fixture(scope="module")
def stack(tmp_path_factory, common_influxdb):
    zones, readings = simulate()
    database, folder = common_influxdb.database(), tmp_path_factory.mktemp("stack")
    with ShippedBroker(folder / "broker") as broker:
        (folder / "password").write_text(broker.password("alphawatch"))
        tables = {
            "plant": {"id": PLANT, "wait_s": 0},
            "zones": zones,
            "mqtt": broker.config | {"user": "alphawatch", "password": {"file": "password"}},
            "influxdb": database.config,
            "web": {"listen": f"{HOST}:0"},
        }
        with (
            Service(parse_config(tables, folder / "plant.toml"), Clock(END_S)) as service,
            shipped_prometheus(folder, service.web_url.removeprefix("http://").strip("/")) as prometheus,
        ):
            assert service.wait_until_listening(START_DEADLINE_S)
            operator = broker.log_in("operator")
            operator.publish(topic("old", "notice"), '{"action": "diffusers_cleaned", "time": "2026-03-01T12:00:00Z"}')
            gateway = broker.log_in("gateway")
            gateway.publish_all(readings)
            newest = f'SELECT last("steady") FROM "estimate" WHERE time >= {END_S - 120}s GROUP BY "zone"'
            wait_until(lambda: len(database.query(newest)) == len(ZONES), "the estimates", START_DEADLINE_S)
            # Results are written in order, so once this is there, all the rest is.
            operator.publish(topic("hoodless", "notice"), '{"action": "cleaned", "sensor": "do", "note": "wiped"}')
            wait_until(lambda: database.query('SELECT "note" FROM "notice" WHERE "note" = \'wiped\''), "the notice")
            yield Stack(database, prometheus, gateway)


def influx_rows(stack, query, span, zone, end_s=END_S + 300):
    span_s = seconds(span) if isinstance(span, str) else span
    interval = f"{max(span_s // 500, 10)}s"
    text = filled(query, plant=PLANT, zone=zone, timeFilter=time_filter(end_s, span_s), __interval=interval)
    return stack.database.query(text)


def panel_rows(stack, name, zone, target=0, **options):
    panel = PANELS[name]
    span = panel.get("timeFrom") or DASHBOARDS[name.partition(":")[0]]["time"]["from"]
    return influx_rows(stack, panel["targets"][target]["query"], span, zone, **options)


def _always_filled(columns):
    """count(*) has a column for every signal, with a value only where there was something to count."""
    return {column for column in columns if not column.startswith("count_")}


@pytest.mark.parametrize("name", panels_of("influxdb"))
def test_every_query_of_a_panel_returns_rows_and_every_column_a_value(stack, name):
    """A misspelt field is no error in InfluxQL. It is a column with nothing in it."""
    panel, named = PANELS[name], set()
    for target in range(len(panel["targets"])):
        rows = [row for zone in ZONES for row in panel_rows(stack, name, zone, target)]
        assert rows
        with_values = {column for row in rows for column, value in row.items() if value is not None}
        assert with_values >= _always_filled(column for row in rows for column in row)
        named |= with_values | {"Time"}
    for step in panel.get("transformations", []):
        renamed = step["options"].get("renameByName", {})
        assert _always_filled(renamed) <= named
        assert not renamed or len(named & set(renamed)) > 1
        named |= set(renamed.values())
    for override in panel["fieldConfig"]["overrides"]:
        assert set(override["matcher"]["options"]["names"]) <= named


@pytest.mark.parametrize("name", sorted(DASHBOARDS.keys() - {"alphawatch-service"}))
def test_variables_list_the_plant_and_its_zones_and_annotations_find_alerts(stack, name):
    plant, zone = (influx_rows(stack, item["query"], "1h", "") for item in DASHBOARDS[name]["templating"]["list"])
    assert [row["value"] for row in plant] == [PLANT]
    assert {row["value"] for row in zone} == set(ZONES)
    for annotation in DASHBOARDS[name]["annotations"].get("list", []):
        rows = influx_rows(stack, annotation["target"]["query"], "12h", "drifting")
        assert rows
        assert all(row[annotation["target"]["textColumn"]] for row in rows)


def test_only_a_measured_alpha_is_drawn_as_measured(stack):
    def points(zone, target):
        rows = panel_rows(stack, "alphawatch-zone: Alpha", zone, target)
        return sum(value is not None for row in rows for name, value in row.items() if name != "time")

    assert (points("hoodless", 1), points("old", 2)) == (0, 0)
    assert points("hoodless", 2) > 100 < points("old", 1)
    rows = panel_rows(stack, "alphawatch-overview: Zones now", ".*")
    sources = {row["zone"]: row["alpha_source"] for row in rows}
    assert (sources["old"], sources["hoodless"], sources["cut"]) == ("measured", "assumed", "held")


@pytest.mark.parametrize("name", ["alphawatch-overview: Zones now", "alphawatch-zone: Alpha now"])
def test_a_stale_alpha_is_not_shown_as_the_present(stack, name):
    assert panel_rows(stack, name, "old")
    assert not panel_rows(stack, name, "old", end_s=END_S + HOUR_S)


def test_open_alerts_are_those_raised_and_not_cleared(stack):
    history = sorted(panel_rows(stack, "alphawatch-sensors: Alert history", "drifting"), key=lambda row: row["time"])
    assert ("do_2", "stuck", "cleared") in {(row["sensor"], row["kind"], row["state"]) for row in history}
    latest = {(row["sensor"] or "", row["kind"]): row for row in history}
    expected = {(*key, row["time"], row["message"]) for key, row in latest.items() if row["state"] == "raised"}
    shown = panel_rows(stack, "alphawatch-zone: Open alerts", "drifting")
    assert {(row["sensor"], row["kind"], row["time"], row["message"]) for row in shown} == expected != set()


def firing(stack, title, at_s=END_S + 300):
    """The labels of each series whose last value crosses the threshold, as Grafana evaluates the rule."""
    query, reduce, threshold = RULES[title]["data"]
    assert reduce["model"]["reducer"] == "last"
    evaluator = threshold["model"]["conditions"][0]["evaluator"]
    crosses = {"gt": float(evaluator["params"][0]).__lt__, "lt": float(evaluator["params"][0]).__gt__}[
        evaluator["type"]
    ]
    last = {}
    for row in influx_rows(stack, query["model"]["query"], query["relativeTimeRange"]["from"], "", at_s):
        *_, value = row.values()
        last[tuple(row.get(tag) for tag in ("plant", "zone", "sensor", "kind"))] = value
    return [labels for labels, value in last.items() if crosses(value)]


@pytest.mark.parametrize("title", FAULTY)
def test_a_rule_fires_for_the_faulty_zone_and_neither_for_a_healthy_one_nor_before_the_fault(stack, title):
    zones = {zone for _, zone, _, _ in firing(stack, title)}
    assert FAULTY[title] in zones
    assert not zones & set(HEALTHY)
    assert not firing(stack, title, END_S - 2 * DAY_S)


def test_a_fault_stops_firing_when_it_is_cleared(stack):
    stuck = (PLANT, "drifting", "do_2", "stuck")
    assert stuck in firing(stack, "Sensor fault", END_S - 7 * HOUR_S)
    assert stuck not in firing(stack, "Sensor fault")


def test_no_data_fires_once_the_estimates_have_stopped_and_keeps_firing(stack):
    for minutes in -61, -60, 0, 1, 19:
        assert not firing(stack, "No data", END_S + 60 * minutes)
    for minutes in 26, 90:
        assert firing(stack, "No data", END_S + 60 * minutes)
    assert not firing(stack, "No data", END_S + DAY_S)  # by then the query has no rows
    assert RULES["No data"]["noDataState"] == "Alerting"


@pytest.mark.parametrize("name", panels_of("prometheus"))
def test_every_query_of_a_prometheus_panel_returns_series(stack, name):
    for target in PANELS[name]["targets"]:
        query = filled(target["expr"], plant=PLANT, zone=".*", __rate_interval="10m")
        series = wait_until(lambda query=query: stack.prometheus.query(query), query)
        assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(series[0])


def test_the_metrics_in_variables_and_in_prometheus_rules_exist(stack):
    texts = [str(DASHBOARDS["alphawatch-service"]["templating"]), (DEPLOY / "prometheus/rules.yml").read_text()]
    for selector in re.findall(r"(?:alphawatch_\w+|up(?={))(?:{[^}]+})?", " ".join(texts)):
        wait_until(lambda selector=selector: stack.prometheus.query(filled(selector, plant=PLANT)), selector)


def test_a_prometheus_alert_reaches_grafanas_rule(stack):
    query = RULES["Service problem"]["data"][0]["model"]["expr"]
    wait_until(lambda: stack.prometheus.query("up == 1"))
    assert stack.prometheus.query(query) == []
    # A number where InfluxDB already has text is refused, in a shard that holds none of the other tests' data.
    stack.database.write(f'reading,flag=late do="text" {END_S - 100 * DAY_S}000000000'.encode())
    stack.gateway.publish(topic("old", "readings"), f'{{"time": {END_S - 100 * DAY_S}, "do": 2.0}}')
    [problem] = wait_until(lambda: stack.prometheus.query(query))
    assert (problem["problem"], problem["value"]) == ("PointsSetAside", 1)
