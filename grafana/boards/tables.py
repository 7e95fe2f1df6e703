"""The tables and columns that several dashboards show."""

from dataclasses import replace

from grafana_foundation_sdk.builders import table

from grafana.boards.panels import Column, rows
from grafana.boards.queries import newest, newest_first

# How far back a raised alert is looked for. Its episode may be much older than the time range in view.
EPISODE_DAYS = 90

FILLED = {"custom.cellOptions": {"type": "color-background", "mode": "basic"}}
SEVERITIES = {"info": ("Info", "blue"), "warning": ("Warning", "orange"), "critical": ("Critical", "red")}

_ZONE_LINK = {"title": "Open this zone", "url": "/d/alphawatch-zone?${plant:queryparam}&var-zone=${__value.raw}"}
ZONE = Column("zone", "Zone", "string", look={"links": [_ZONE_LINK], "custom.width": 120})
TIME = Column("Time", "Time", "dateTimeAsIso", look={"custom.width": 170})
AGE = Column("Time", "Data from", "dateTimeFromNow")
SENSOR = Column("sensor", "Sensor", "string", look={"custom.width": 120})
_KIND = Column("kind", "Kind", "string", look={"custom.width": 110})
_SEVERITY = Column("severity", "Severity", words=SEVERITIES, look=FILLED | {"custom.width": 100})


def sentence(name: str, label: str) -> Column:
    return Column(name, label, "string", look={"custom.wrapText": True, "custom.minWidth": 320})


def open_alerts() -> table.Panel:
    ends = newest("alert", "open", ["severity", "message"], by=("zone", "sensor", "kind"))
    text = f'SELECT "severity", "message" FROM ({ends.text}) WHERE "open" = 1 GROUP BY "zone", "sensor", "kind"'
    return rows(
        "Open alerts",
        "Raised and not yet cleared. The service's own alerts have a zone that starts with an underscore.",
        replace(ends, text=text),
        [replace(TIME, label="Raised"), ZONE, SENSOR, _KIND, _SEVERITY, sentence("message", "Message")],
        "No open alerts",
    ).time_from(f"{EPISODE_DAYS}d")


def alert_history() -> table.Panel:
    columns = [ZONE, SENSOR, _KIND, Column("state", "State", "string"), _SEVERITY, sentence("message", "Message")]
    query = newest_first("alert", [column.name for column in columns])
    return rows("Alert history", "The newest 500 in the time range.", query, [TIME, *columns], "No alerts in this time")
