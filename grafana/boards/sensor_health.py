"""Which sensors can be trusted, and why."""

from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard

from grafana.boards.board import alert_marks, board, plant_and_zone
from grafana.boards.panels import MG_L, NOTHING_RECENT, Column, plot, rows, timeline
from grafana.boards.queries import IN_VIEW, InfluxQL, means, newest, newest_first, over_time
from grafana.boards.tables import AGE, FILLED, SENSOR, TIME, alert_history, open_alerts, sentence
from sensors.readings import SIGNALS

STATUSES = {
    "good": ("Good", "green"),
    "unverified": ("Unverified", "gray"),
    "suspect": ("Suspect", "orange"),
    "faulty": ("Faulty", "red"),
}
REVIEW_INTERVAL = "30m"
LONGEST_JOINED_GAP_MS = 2 * 3_600_000

_PROBES = '"sensor" =~ /^do(_2|_3)?$/'


def dashboard() -> Dashboard:
    reviews = [panel.interval(REVIEW_INTERVAL).span_nulls(LONGEST_JOINED_GAP_MS) for panel in _reviews()]
    panels = [_statuses(), open_alerts().span(24).height(6), *reviews, *_readings(), alert_history(), _notices()]
    description = "Each sensor's status, estimated error and lag, and what was left out of the estimate."
    health = board("sensors", "Sensor health", description, panels, since="7d")
    return health.variables(plant_and_zone()).annotations(alert_marks()).refresh("5m")


def _statuses() -> Any:
    status = Column("status", "Status", words=STATUSES, look=FILLED)
    details = [
        Column("error", "Estimated error"),
        Column("error_sd", "± (1 SD)"),
        Column("error_unit", "Unit"),
        Column("verified_time", "Last verified (UTC)"),
        sentence("detail", "Detail"),
    ]
    panel = rows(
        "Sensors now",
        "Unverified means that nothing in the data could reveal a drift; the detail says what would.",
        newest("health", status.name, [column.name for column in details], by=("sensor",)),
        [SENSOR, status, *details, AGE],
        NOTHING_RECENT,
    )
    return panel.time_from("3h").span(24).height(10)


def _reviews() -> list[Any]:
    def by_sensor(field: str, where: str = "") -> InfluxQL:
        return over_time("health", means({field: field}), where=where, by="sensor")

    statuses = over_time("health", {"status": 'last("status")'}, by="sensor")
    return [
        timeline("Status", "Each sensor's status over time. A blank is a gap in the data.", statuses, STATUSES).span(
            24
        ),
        plot(
            "DO probes: estimated error",
            "Above zero, the probe reads high. Empty where the error cannot be observed.",
            MG_L,
            by_sensor("error", _PROBES),
        ).span(8),
        plot(
            "Analyser: correction",
            "The factor by which readings are multiplied after a check on reference air; 1 is no correction.",
            "none",
            by_sensor("correction"),
        )
        .decimals(4)
        .span(8),
        plot(
            "DO probes: time constant",
            "The lag that is taken out of each probe's reading. A rise means that it needs cleaning.",
            "suffix: s",
            by_sensor("tau_s", _PROBES),
        ).span(8),
    ]


def _readings() -> list[Any]:
    probes = means({name: name for name in ("do", "do_2", "do_3")})
    counts = [
        Column(f"count_{name}{suffix}", name + meaning)
        for name in SIGNALS
        for suffix, meaning in (("", ""), ("_missing", ", no value"))
    ]
    left_out = f'SELECT count(*) FROM "reading" WHERE "flag" != \'good\' AND {IN_VIEW} GROUP BY "flag"'
    return [
        plot(
            "DO probes side by side",
            "Each probe's own reading, also while it is left out of the estimate as faulty or stuck.",
            MG_L,
            over_time("reading", probes, where='"flag" =~ /^(good|faulty|stuck)$/'),
        ),
        rows(
            "Readings left out",
            "How many readings of each signal were kept out of the estimate in the time range, and why.",
            InfluxQL(left_out, result_format="table"),
            [Column("flag", "Why"), *counts],
            "None left out",
        ),
    ]


def _notices() -> Any:
    columns = [SENSOR, Column("action", "Action"), sentence("note", "Note")]
    return rows(
        "Maintenance record",
        "What operators have said about this zone and its sensors.",
        newest_first("notice", [column.name for column in columns]),
        [TIME, *columns],
        "Nothing recorded in this time",
    )
