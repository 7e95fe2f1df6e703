"""Queries for the two data sources. They keep to the InfluxQL that InfluxDB 1, 2 and 3 share."""

from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.builders import prometheus
from grafana_foundation_sdk.models.common import DataSourceRef

INFLUXDB = DataSourceRef(type_val="influxdb", uid="alphawatch-influxdb")
PROMETHEUS = DataSourceRef(type_val="prometheus", uid="alphawatch-prometheus")

IN_VIEW = '"plant" =~ /^$plant$/ AND "zone" =~ /^$zone$/ AND $timeFilter'
MEASURED = "\"alpha_source\" = 'measured'"
NOT_MEASURED = "\"alpha_source\" != 'measured'"


@dataclass(frozen=True)
class InfluxQL:
    """Stands in for the builder that the SDK lacks."""

    text: str
    alias: str = "$col"
    result_format: str = "time_series"

    def build(self, ref_id: str = "A") -> Any:
        return {
            "refId": ref_id,
            "datasource": INFLUXDB,
            "query": self.text,
            "rawQuery": True,
            "resultFormat": self.result_format,
            "alias": self.alias,
        }


@dataclass(frozen=True)
class PromQL:
    text: str
    legend: str
    instant: bool = False

    def build(self, ref_id: str = "A") -> Any:
        query = prometheus.Dataquery().ref_id(ref_id).datasource(PROMETHEUS).expr(self.text).legend_format(self.legend)
        return (query.instant() if self.instant else query.range()).build()


Query = InfluxQL | PromQL


def means(fields: dict[str, str]) -> dict[str, str]:
    return {label: f'mean("{field}")' for label, field in fields.items()}


def over_time(measurement: str, series: dict[str, str], *, where: str = "", by: str = "") -> InfluxQL:
    """A series for each label's expression, named by the tag ``by`` if there is one. Gaps stay gaps."""
    columns = ", ".join(f'{expression} AS "{label}"' for label, expression in series.items())
    condition = f"{where} AND {IN_VIEW}" if where else IN_VIEW
    groups = f'time($__interval), "{by}"' if by else "time($__interval)"
    text = f'SELECT {columns} FROM "{measurement}" WHERE {condition} GROUP BY {groups} fill(null)'
    return InfluxQL(text, f"$tag_{by}" if by else "$col")


def newest(measurement: str, always_there: str, others: list[str], by: tuple[str, ...] = ("zone",)) -> InfluxQL:
    """The fields of each group's newest point. The last of each field could pair an old number with a new label."""
    columns = f'last("{always_there}") AS "{always_there}"' + "".join(f', "{field}"' for field in others)
    text = f'SELECT {columns} FROM "{measurement}" WHERE {IN_VIEW} GROUP BY {_names(by)}'
    return InfluxQL(text, result_format="table")


def newest_first(measurement: str, columns: list[str]) -> InfluxQL:
    text = f'SELECT {_names(columns)} FROM "{measurement}" WHERE {IN_VIEW} ORDER BY time DESC LIMIT 500'
    return InfluxQL(text, result_format="table")


def _names(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in names)
