"""Whether the service keeps up, from Prometheus. It works while InfluxDB is away."""

from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard

from grafana.boards.board import board, variable
from grafana.boards.panels import plot, timeline
from grafana.boards.queries import PROMETHEUS, PromQL
from grafana.boards.sensor_health import STATUSES
from pipeline.outputs.records import STATUS_LEVELS

_PLANT = '{plant="$plant"}'
_ZONES = '{plant="$plant", zone=~"$zone"}'


def dashboard() -> Dashboard:
    variables: list[Any] = [
        variable("plant", "label_values(alphawatch_data_age_seconds, plant)").datasource(PROMETHEUS),
        variable("zone", f"label_values(alphawatch_data_age_seconds{_PLANT}, zone)", several=True).datasource(
            PROMETHEUS
        ),
    ]
    description = "Readings by fate, the age of the data, backlog, write failures and processing time."
    return board("service", "Service", description, [*_states(), *_plots()], since="6h").variables(variables)


def _states() -> list[Any]:
    connected = timeline(
        "Connection to the broker",
        "A blank means that the service itself did not answer.",
        PromQL(f"alphawatch_broker_connected{_PLANT}", "{{instance}}"),
        {"1": ("Connected", "green"), "0": ("Not connected", "red")},
    )
    worst = timeline(
        "Worst sensor of each zone",
        "The Sensor health dashboard says which, and why.",
        PromQL(f"max by (zone) (alphawatch_sensor_status{_ZONES})", "{{zone}}"),
        {str(STATUS_LEVELS[status]): words for status, words in STATUSES.items()},
    )
    return [panel.span_nulls(False).height(6) for panel in (connected, worst)]


def _rate(counter: str, label: str) -> PromQL:
    return PromQL(f"sum by ({label}) (rate({counter}{_PLANT}[$__rate_interval]))", "{{" + label + "}}")


def _plots() -> list[Any]:
    buckets = f"sum by (le) (rate(alphawatch_processing_seconds_bucket{_PLANT}[$__rate_interval]))"
    plots = [
        plot(
            "Readings by fate",
            "Only good readings enter the estimate. The others are stored with their flag.",
            "suffix: /s",
            _rate("alphawatch_readings_total", "fate"),
        ),
        plot(
            "Messages by fate",
            "Unreadable messages are set aside, and the log gives their topic and the cause.",
            "suffix: /s",
            _rate("alphawatch_messages_total", "fate"),
        ),
        plot(
            "Age of the data",
            "Time since each zone's newest estimate, for the 20 oldest.",
            "s",
            PromQL(f"topk(20, alphawatch_data_age_seconds{_ZONES})", "{{zone}}"),
        ),
        plot(
            "Backlog",
            "What waits to be worked or delivered. It grows while an output is away, and none of it is lost.",
            "short",
            PromQL(f"sum by (queue) (alphawatch_backlog{_PLANT})", "{{queue}}"),
            PromQL(f"sum(alphawatch_set_aside_lines{_PLANT})", "refused by InfluxDB and set aside"),
        ),
        plot(
            "Write failures",
            "Tries at an output that failed. The data is kept and sent again.",
            "suffix: /s",
            _rate("alphawatch_write_failures_total", "output"),
        ),
        plot(
            "Processing time",
            "To work one batch of messages.",
            "s",
            PromQL(f"histogram_quantile(0.5, {buckets})", "median"),
            PromQL(f"histogram_quantile(0.99, {buckets})", "99th percentile"),
        ),
        plot(
            "Store in use",
            "Of its configured limit. When it is full, messages wait at the broker.",
            "percentunit",
            PromQL(f"alphawatch_store_bytes{_PLANT} / alphawatch_store_limit_bytes{_PLANT}", "{{instance}}"),
        ).max(1),
        plot(
            "Memory",
            "Held by the service's process.",
            "decbytes",
            PromQL(f"process_resident_memory_bytes{_PLANT}", "{{instance}}"),
        ),
    ]
    return [panel.span_nulls(False).min(0) for panel in plots]
