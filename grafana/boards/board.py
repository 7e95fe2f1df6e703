"""What every dashboard has: variables, links to the others, and alerts marked on its plots."""

from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.models import dashboard as model

from grafana.boards.queries import IN_VIEW, INFLUXDB, InfluxQL

TAG = "alphawatch"


def board(name: str, title: str, description: str, panels: Sequence[Any], since: str = "24h") -> build.Dashboard:
    others = build.DashboardLink("Dashboards").type(model.DashboardLinkType.DASHBOARDS).tags([TAG]).keep_time(True)
    dashboard = build.Dashboard(title).uid(f"{TAG}-{name}").description(description).tags([TAG]).link(others)
    dashboard.time(f"now-{since}", "now").refresh("30s").tooltip(model.DashboardCursorSync.CROSSHAIR)
    for number, panel in enumerate(panels, start=1):
        dashboard.with_panel(panel.id(number))
    return dashboard


def variable(name: str, query: str, *, several: bool = False) -> build.QueryVariable:
    choice = build.QueryVariable(name).label(name.capitalize()).datasource(INFLUXDB).query(query)
    choice.refresh(model.VariableRefresh.ON_DASHBOARD_LOAD).sort(model.VariableSort.NATURAL_ASC).allow_custom_value(
        False
    )
    if several:
        choice.multi(True).include_all(True).all_value(".*").current(model.VariableOption(text="All", value="$__all"))
    return choice


def plant_and_zone(*, several_zones: bool = False) -> list[Any]:
    values = 'SHOW TAG VALUES FROM "estimate" WITH KEY = '
    return [
        variable("plant", values + '"plant"'),
        variable("zone", values + '"zone" WHERE "plant" =~ /^$plant$/', several=several_zones),
    ]


def alert_marks() -> list[Any]:
    return [_marks("raised", "red"), _marks("cleared", "green")]


def _marks(state: str, colour: str) -> build.AnnotationQuery:
    # Grafana drops a row with an empty cell, so the sensor, which some alerts lack, is left to the message.
    query = InfluxQL(f'SELECT "kind", "message", "state" FROM "alert" WHERE "state" = \'{state}\' AND {IN_VIEW}')
    marks = build.AnnotationQuery().name(f"Alerts {state}").datasource(INFLUXDB).icon_color(colour).enable(True)
    marks.build().target = query.build("Anno") | {
        "fromAnnotations": True,
        "textColumn": "message",
        "tagsColumn": "state",
    }
    return marks
