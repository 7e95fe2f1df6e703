"""One zone in detail."""

from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard

from grafana.boards.alpha import ALPHA, MEANING, SOURCES, UNCERTAINTY, alpha_plot, both_bands
from grafana.boards.board import alert_marks, board, plant_and_zone
from grafana.boards.panels import MG_L, MG_L_H, NM3_H, Column, colour, numbers, plot, timeline
from grafana.boards.queries import MEASURED, NOT_MEASURED, means, newest, over_time
from grafana.boards.tables import AGE, open_alerts

_SOURCES = SOURCES | {"measured": ("Measured", "blue")}


def dashboard() -> Dashboard:
    source = timeline(
        "Where alpha comes from",
        f"{MEANING} A blank is a gap in the data.",
        over_time("estimate", {"Alpha": 'last("alpha_source")'}),
        _SOURCES,
    )
    panels = [*_present(), alpha_plot("Alpha").span(24).height(11), source.span(24).height(4), *_plots()]
    description = "Live alpha with its bands, OUR, DO and airflow of one zone, with its alerts marked."
    zone = board("zone", "Zone", description, [*panels, open_alerts().span(24).height(6)], since="12h")
    return zone.variables(plant_and_zone()).annotations(alert_marks())


def _present() -> list[Any]:
    source = Column("alpha_source", "Alpha is", words=_SOURCES)
    process = [
        Column("our", "OUR (mg/L/h)"),
        Column("our_uncertainty", "± (1 SD)"),
        Column("do", "DO (mg/L)"),
        Column("airflow", "Airflow (Nm³/h)"),
    ]
    return [
        numbers(
            "Alpha now",
            f"The uncertainty includes the instruments' calibration. {MEANING}",
            newest("estimate", source.name, [ALPHA.name, UNCERTAINTY.name]),
            [ALPHA, UNCERTAINTY, source, AGE],
        ),
        numbers(
            "Process now",
            "From the newest estimate. DO has the probe's lag taken out.",
            newest("estimate", source.name, [column.name for column in process]),
            process,
        ),
    ]


def _plots() -> list[Any]:
    edges, band_looks = both_bands("our")
    our, unmeasured, steady = "OUR", "OUR from a held or assumed alpha", "Steady-state method"
    raw, corrected = "Probe reading", "Lag taken out"
    return [
        plot(
            "Oxygen uptake rate",
            "How fast the sludge uses oxygen. The steady-state method gives a value only while the zone holds still.",
            MG_L_H,
            over_time("estimate", edges | means({steady: "our_steady"})),
            over_time("estimate", means({our: "our"}), where=MEASURED),
            over_time("estimate", means({unmeasured: "our"}), where=NOT_MEASURED),
            looks=band_looks | {our: colour("blue"), unmeasured: colour("orange"), steady: colour("green")},
        ),
        plot(
            "Dissolved oxygen",
            "What the probe reads, and the DO in the tank once its lag is taken out.",
            MG_L,
            over_time("estimate", means({raw: "do_raw", corrected: "do"})),
            looks={raw: colour("gray"), corrected: colour("blue")},
        ),
        plot(
            "Airflow",
            "Into the zone, at 0 °C and 101.325 kPa.",
            NM3_H,
            over_time("estimate", means({"Airflow": "airflow"})),
        ).min(0),
        plot(
            "Transfer efficiency",
            "The share of the oxygen blown in that dissolves: as it is (OTE), and at 20 °C and zero DO (SOTE). "
            "Shown only while alpha is measured.",
            "percentunit",
            over_time("estimate", means({"OTE": "ote", "SOTE in the sludge": "sote"}), where=MEASURED),
        ),
    ]
