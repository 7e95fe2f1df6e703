"""The DO advice, what each mg/L costs, and what fouling costs."""

from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.common import GraphDrawStyle, VisibilityMode

from grafana.boards.alpha import WITH_CALIBRATION, band
from grafana.boards.board import alert_marks, board, plant_and_zone
from grafana.boards.panels import (
    MG_L,
    NOTHING_RECENT,
    RECENT,
    Column,
    colour,
    curve,
    dashed,
    plot,
    rows,
)
from grafana.boards.queries import IN_VIEW, InfluxQL, means, newest, newest_first, over_time
from grafana.boards.tables import AGE, FILLED, TIME, sentence

BASES = {"optimised": ("Optimised", "blue"), "fallback": ("Fallback", "orange")}
LIMITS = {"none": ("", "transparent"), "mixing": ("Mixing", "orange"), "diffusers": ("Diffusers", "red")}
DAILY_SPAN = "90d"

_POWER = "Power is estimated from the airflow and the configured blower, and is not metered."


def dashboard() -> Dashboard:
    daily = [panel.time_from(DAILY_SPAN) for panel in (*_energy(), *_fouling(), _days())]
    description = "The advised DO, the cost of each mg/L, daily energy and the fouling trend of one zone."
    advice = board("advice", "Advice and energy", description, [_present(), *_advice(), *_cost(), *daily])
    return advice.variables(plant_and_zone()).annotations(alert_marks()).refresh("1m")


def _present() -> Any:
    basis = Column("basis", "Basis", words=BASES, look=FILLED)
    details = [
        Column("setpoint_mg_l", "Advised DO (mg/L)"),
        Column("airflow_nm3_h", "Expected airflow (Nm³/h)"),
        Column("power_kw", "Estimated power (kW)"),
        Column("estimated_saving_kw", "Estimated saving (kW)"),
        Column("valid_until", "Valid until (UTC)"),
        sentence("reason", "Reason"),
    ]
    panel = rows(
        "Advice now",
        f"The saving is against holding the fallback setpoint. {_POWER}",
        newest("setpoint", basis.name, [column.name for column in details]),
        [basis, *details],
        "No valid advice",
    )
    return panel.time_from(RECENT).span(24).height(5)


def _advice() -> list[Any]:
    advised, fallback, actual = "Advised DO", "Fallback in force", "DO in the tank"
    return [
        plot(
            "Advice against DO",
            "The advice is only published. The tank follows it only if the plant's controller takes it.",
            MG_L,
            over_time("estimate", means({actual: "do"})),
            over_time("setpoint", {advised: 'last("setpoint_mg_l")'}),
            over_time("setpoint", {fallback: 'last("setpoint_mg_l")'}, where="\"basis\" = 'fallback'"),
            looks={
                actual: colour("gray"),
                advised: colour("blue"),
                fallback: colour("orange"),
            },
        ),
        plot(
            "Estimated power and saving",
            f"At the advised DO. The saving is against holding the fallback, and is negative above it. {_POWER}",
            "kwatt",
            over_time("setpoint", means({"Estimated power": "power_kw", "Estimated saving": "estimated_saving_kw"})),
            looks={"Estimated power": colour("blue"), "Estimated saving": dashed("green")},
        ),
    ]


def _cost() -> list[Any]:
    do, airflow = Column("do_mg_l", "DO (mg/L)"), Column("airflow_nm3_h", "Estimated airflow (Nm³/h)")
    power = Column("power_kw", "Estimated power (kW)")
    limit = Column("limit", "Air is limited by", words=LIMITS, look=FILLED)
    query = newest("cost_curve", do.name, [airflow.name, power.name, limit.name], by=("point",))
    meaning = f"What it would take to hold each DO at the present alpha, OUR and temperature. {_POWER}"
    at_a_limit = "At a limit the airflow is that limit, and the zone would not hold that DO."
    return [
        curve("Estimated cost curve", f"{meaning} {at_a_limit}", query, do, power).time_from("30m"),
        rows("Cost curve in figures", at_a_limit, query, [do, airflow, power, limit, AGE], NOTHING_RECENT).time_from(
            "30m"
        ),
    ]


def _daily(series: dict[str, str]) -> InfluxQL:
    columns = ", ".join(f'{expression} AS "{label}"' for label, expression in series.items())
    return InfluxQL(f'SELECT {columns} FROM "day" WHERE {IN_VIEW}')


def _energy() -> list[Any]:
    energy, fouling = "Estimated energy", "Of which fouling, estimated"
    return [
        plot(
            "Estimated energy a day",
            f"A day with gaps counts only the hours with data; see the table below. {_POWER}",
            "kwatth",
            _daily({energy: '"energy_kwh"', fouling: '"estimated_fouling_kwh"'}),
            looks={energy: colour("blue"), fouling: colour("orange")},
        )
        .draw_style(GraphDrawStyle.BARS)
        .fill_opacity(70)
        .min(0),
        plot(
            "Estimated energy for each kg of oxygen",
            f"Lower is better. Empty where alpha is only assumed. {_POWER}",
            "suffix: kWh/kg",
            _daily({"Estimated energy per kg O2": '"kwh_per_kg"'}),
        ).show_points(VisibilityMode.ALWAYS),
    ]


def _fouling() -> list[Any]:
    alpha, trend = "Daily alpha, weighted by air", "Estimated trend"
    alpha_edges, alpha_looks = band(WITH_CALIBRATION, '"alpha"', '"alpha_uncertainty"', dashed("gray"))
    slope = '"alpha_trend_percent_per_month"'
    trend_edges, trend_looks = band("±1 SD", slope, '"alpha_trend_sd_percent_per_month"', dashed("gray"))
    return [
        plot(
            "Daily alpha",
            "Empty where alpha is only assumed. A slow fall since the diffusers were cleaned is a sign of fouling.",
            "none",
            _daily(alpha_edges | {alpha: '"alpha"'}),
            looks=alpha_looks | {alpha: colour("blue")},
        ).decimals(2),
        plot(
            "Estimated fouling trend",
            "Alpha's change a month since the last recorded diffuser cleaning. It needs 14 days of measured alpha. "
            "A change in the wastewater or a drifting analyser moves it too.",
            "suffix: % a month",
            _daily(trend_edges | {trend: slope}),
            looks=trend_looks | {trend: colour("blue")},
        ).no_value("Not enough days yet"),
    ]


def _days() -> Any:
    columns = [
        Column("hours", "Hours with data"),
        Column("oxygen_kg", "Oxygen transferred (kg)"),
        Column("energy_kwh", "Estimated energy (kWh)"),
        Column("estimated_saving_kwh", "Estimated saving with advice (kWh)"),
        Column("estimated_fouling_kwh", "Estimated cost of fouling (kWh)"),
        Column("days_since_cleaning", "Days since cleaning"),
    ]
    query = newest_first("day", [column.name for column in columns])
    description = f"Each row starts at the plant's midnight. {_POWER}"
    return rows("Day by day", description, query, [TIME, *columns], "No day has ended yet").span(24)
