"""Every zone of a plant at a glance."""

from grafana_foundation_sdk.builders.dashboard import Dashboard, DashboardLink

from grafana.boards.alpha import ALPHA, MEANING, SOURCES, UNCERTAINTY, alpha_plot
from grafana.boards.board import board, plant_and_zone
from grafana.boards.panels import MG_L, MG_L_H, NM3_H, NOTHING_RECENT, RECENT, Column, plot, rows
from grafana.boards.queries import means, newest, over_time
from grafana.boards.tables import AGE, ZONE, open_alerts

_WHOLE_ROW = {"custom.cellOptions": {"type": "color-background", "mode": "basic", "applyToRow": True}}
_ZONE_URL = "/d/alphawatch-zone?var-plant=${plant}&var-zone=${__data.fields.Zone}"


def dashboard() -> Dashboard:
    source = Column("alpha_source", "Alpha is", words=SOURCES, look=_WHOLE_ROW)
    values = [
        ALPHA,
        UNCERTAINTY,
        Column("our", "OUR (mg/L/h)"),
        Column("do", "DO (mg/L)"),
        Column("airflow", "Airflow (Nm³/h)"),
    ]
    present = rows(
        "Zones now",
        f"Each zone's newest estimate. A zone with no recent one is left out. {MEANING}",
        newest("estimate", source.name, [column.name for column in values]),
        [ZONE, source, *values, AGE],
        NOTHING_RECENT,
    )
    ages = rows(
        "Newest data",
        "When each zone last had an estimate, also for zones that have gone silent.",
        newest("estimate", source.name, []),
        [ZONE, AGE],
        "No data in 30 days",
    )
    by_zone = [
        plot(title, description, unit, over_time("estimate", means({field: field}), by="zone")).span(8)
        for title, description, unit, field in (
            ("Oxygen uptake rate", "How fast the sludge uses oxygen. It is only as good as alpha.", MG_L_H, "our"),
            ("Dissolved oxygen", "With the probe's lag taken out.", MG_L, "do"),
            ("Airflow", "Into each zone, at 0 °C and 101.325 kPa.", NM3_H, "airflow"),
        )
    ]
    panels = [
        present.time_from(RECENT).span(18).data_links([DashboardLink("Open this zone").url(_ZONE_URL)]),
        ages.time_from("30d").span(6),
        open_alerts().span(24).height(6),
        *by_zone,
        alpha_plot("Alpha in $zone").span(24).repeat("zone").repeat_direction("h").max_per_row(2),
    ]
    description = "Alpha, OUR, DO, airflow and open alerts of every zone."
    return board("overview", "Plant overview", description, panels).variables(plant_and_zone(several_zones=True))
