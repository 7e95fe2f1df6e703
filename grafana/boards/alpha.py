"""The one way in which alpha is shown: never without its uncertainty, and never without its source."""

from grafana_foundation_sdk.builders import timeseries

from grafana.boards.panels import Column, Look, colour, dashed, dotted, plot
from grafana.boards.queries import MEASURED, NOT_MEASURED, means, over_time

SOURCES = {
    "measured": ("Measured", "transparent"),
    "held": ("Held, not measured", "orange"),
    "assumed": ("Assumed, not measured", "purple"),
}
ALPHA = Column("alpha", "Alpha")
UNCERTAINTY = Column("alpha_uncertainty", "± (1 SD)")
MEANING = (
    "Alpha is oxygen transfer in the sludge over that in clean water, and includes diffuser fouling. "
    "Held: the analyser is not reading this zone's off-gas, so the last value stands. "
    "Assumed: the zone has no off-gas reading, so the value is the configured one."
)

WITH_CALIBRATION = "±1 SD with calibration"


def band(name: str, centre: str, sd: str, look: Look) -> tuple[dict[str, str], dict[str, Look]]:
    """The expressions of a band's two edges, and their looks. The legend names the upper one only."""
    lower = f"{name}, lower edge"
    unlisted = {"custom.hideFrom": {"legend": True, "tooltip": False, "viz": False}}
    return {name: f"{centre} + {sd}", lower: f"{centre} - {sd}"}, {name: look, lower: {**look, **unlisted}}


def both_bands(field: str) -> tuple[dict[str, str], dict[str, Look]]:
    centre = f'mean("{field}")'
    wide, wide_looks = band(WITH_CALIBRATION, centre, f'mean("{field}_uncertainty")', dashed("gray"))
    narrow, narrow_looks = band("±1 SD tracking error", centre, f'mean("{field}_sd")', dotted("light-blue"))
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
        looks=looks | {measured: colour("blue"), not_measured: colour("orange"), steady: colour("green")},
    ).decimals(2)
