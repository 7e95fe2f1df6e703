"""The tables and columns that several dashboards show."""

from dataclasses import replace

from grafana_foundation_sdk.builders import table

from grafana.boards.panels import Column, rows
from grafana.boards.queries import newest, newest_first

# How far back a raised alert is looked for. Its episode may be much older than the time range in view.
EPISODE_DAYS = 90

FILLED = {"custom.cellOptions": {"type": "color-background", "mode": "basic"}}
SEVERITIES = {"info": ("Info", "blue"), "warning": ("Warning", "orange"), "critical": ("Critical", "red")}

ZONE = Column("zone", "Zone")
TIME = Column("Time", "Time")
AGE = Column("Time", "As of")
SENSOR = Column("sensor", "Sensor")
_KIND = Column("kind", "Kind")
_SEVERITY = Column("severity", "Severity", SEVERITIES, FILLED)


def sentence(name: str, label: str) -> Column:
    return Column(name, label, look={"custom.cellOptions": {"type": "auto", "wrapText": True}})


def open_alerts() -> table.Panel:
    ends = newest("alert", "open", ["severity", "message"], by=("zone", "sensor", "kind"))
    text = f'SELECT "severity", "message" FROM ({ends.text}) WHERE "open" = 1 GROUP BY "zone", "sensor", "kind"'
    return rows(
        "Open alerts",
        "Raised and not yet cleared. With a fixed time range, as after zooming in, only those raised within it. "
        "The service's own alerts have a zone that starts with an underscore.",
        replace(ends, text=text),
        [replace(TIME, label="Raised"), ZONE, SENSOR, _KIND, _SEVERITY, sentence("message", "Message")],
        "None raised in this time is open",
    ).time_from(f"{EPISODE_DAYS}d")


def alert_history() -> table.Panel:
    columns = [ZONE, SENSOR, _KIND, Column("state", "State"), _SEVERITY, sentence("message", "Message")]
    query = newest_first("alert", [column.name for column in columns])
    return rows("Alert history", "The newest 500 in the time range.", query, [TIME, *columns], "No alerts in this time")
