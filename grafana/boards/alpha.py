"""The one way in which alpha is shown: never without its uncertainty, and never without its source."""

from grafana_foundation_sdk.builders import timeseries

from grafana.boards.panels import Column, Look, colour, dots, plot
from grafana.boards.queries import MEASURED, NOT_MEASURED, means, over_time

SOURCES = {
    "measured": ("Measured", "transparent"),
    "held": ("Held, not measured", "orange"),
    "assumed": ("Assumed, not measured", "purple"),
}
ALPHA = Column("alpha", "Alpha", decimals=2)
UNCERTAINTY = Column("alpha_uncertainty", "Uncertainty (1 SD)", "prefix:± ", 3)
MEANING = (
    "Alpha is oxygen transfer in the sludge over that in clean water, and includes diffuser fouling. "
    "Held: the analyser is not reading this zone's off-gas, so the last value stands. "
    "Assumed: the zone has no off-gas reading, so the value is the configured one."
)

SDS_IN_95_PERCENT = 1.96


def band(name: str, centre: str, sd: str, shade: str, opacity: int) -> tuple[dict[str, str], dict[str, Look]]:
    """The expressions of a 95 % band's two edges, and their looks. The upper edge carries its name."""
    lower = f"{name}, lower edge"
    edges = {name: f"{centre} + {SDS_IN_95_PERCENT} * {sd}", lower: f"{centre} - {SDS_IN_95_PERCENT} * {sd}"}
    no_line = colour(shade) | {"custom.lineWidth": 0, "custom.showPoints": "never"}
    return edges, {
        name: no_line | {"custom.fillBelowTo": lower, "custom.fillOpacity": opacity},
        lower: no_line | {"custom.hideFrom": {"legend": True, "tooltip": False, "viz": False}},
    }


def both_bands(field: str) -> tuple[dict[str, str], dict[str, Look]]:
    centre = f'mean("{field}")'
    wide, wide_looks = band("95 % band with calibration", centre, f'mean("{field}_uncertainty")', "gray", 20)
    narrow, narrow_looks = band("95 % band, tracking only", centre, f'mean("{field}_sd")', "light-blue", 35)
    return wide | narrow, wide_looks | narrow_looks


def alpha_plot(title: str) -> timeseries.Panel:
    edges, looks = both_bands("alpha")
    measured, not_measured, steady = "Alpha, measured", "Held or assumed, not measured", "Steady-state method"
    return plot(
        title,
        f"{MEANING} Compare with other plants or a design value by the wide band, and judge changes by the narrow one.",
        "none",
        over_time("estimate", edges | means({steady: "alpha_steady"})),
        over_time("estimate", means({measured: "alpha"}), where=MEASURED),
        over_time("estimate", means({not_measured: "alpha"}), where=NOT_MEASURED),
        looks=looks
        | {measured: colour("blue") | {"custom.lineWidth": 2}, not_measured: dots("orange"), steady: dots("green", 3)},
    ).decimals(2)
