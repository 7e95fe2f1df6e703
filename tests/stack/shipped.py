"""The shipped files, and what Grafana does to a query before it sends it."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def read_yaml(path):
    return yaml.safe_load((ROOT / path).read_text(encoding="utf-8"))


DASHBOARDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(ROOT.glob("grafana/dashboards/*.json"))
}
PANELS = {f"{name}: {panel['title']}": panel for name, board in DASHBOARDS.items() for panel in board["panels"]}
RULES = {
    rule["title"]: rule
    for group in read_yaml("grafana/provisioning/alerting/rules.yaml")["groups"]
    for rule in group["rules"]
}


def panels_of(source):
    return [name for name, panel in PANELS.items() if panel["datasource"]["type"] == source]


def seconds(span):
    """Of Grafana's 15m or now-7d."""
    return int(span.removeprefix("now-")[:-1]) * {"m": 60, "h": 3600, "d": 86_400}[span[-1]]


def time_filter(end_s, span_s):
    return f"time >= {(end_s - span_s) * 1000}ms and time <= {end_s * 1000}ms"


def filled(query, **variables):
    """Raises KeyError for a variable that is not given."""
    return re.sub(r"\$([A-Za-z_]\w*)", lambda match: variables[match[1]], query)
