"""Each sensor's status: what is known of its error, or what would make that known."""

import math
from typing import Any, NamedTuple

from pipeline.health.analyser import CHECK_LASTS_S, CO2_DRIFT_PERCENT, O2_DRIFT_PERCENT, Analyser
from pipeline.health.episodes import Episodes
from pipeline.health.learnt import Error
from pipeline.health.probes import DRIFT_MG_L, Probes
from pipeline.health.rows import SensorHealth
from sensors.readings import Signal

FAULT_KINDS = ("stuck", "sample", "drift", "slow")
DOUBT_KINDS = ("silent", "range", "disagree")
SUSPECT_SDS = 2.5
USEFUL_DO_SD_MG_L = 0.12
USEFUL_O2_SD_PERCENT = 0.5


class Finding(NamedTuple):
    """What the evidence says of a sensor, whatever alerts are open."""

    detail: str
    error: Error | None = None  # None where it cannot be observed
    limit: float = math.inf  # at which it is called a drift
    unit: str = ""
    verified_s: float = -math.inf
    correction: float | None = None
    tau_s: float | None = None


RESTING = Finding("Out of service, so its readings are not used.")
_NO_CHECK = Finding("Nothing checks its drift. Compare it with a second instrument now and then.")
_METER = Finding(
    "Its drift shows only with both reference air on the analyser and intermittent aeration. "
    "Compare it with the blowers' own flow now and then."
)


def of_probe(probes: Probes, probe: int) -> Finding:
    (error, verified_s), tau_s = probes.offset_mg_l(probe), probes.tau_s(probe)
    if not math.isnan(probes.gap_mg_l(probe)):
        return Finding("Compared with another probe.", error, DRIFT_MG_L / 2, "mg/L", verified_s, None, tau_s)
    checked = error and error.sd < USEFUL_DO_SD_MG_L and probes.balances[probe].sees_air_off()
    if error and (checked or probes.has_drifted(probe) or error.exceeds(DRIFT_MG_L, SUSPECT_SDS)):
        return Finding("Judged by its responses to the air.", error, DRIFT_MG_L, "mg/L", verified_s, None, tau_s)
    detail = (
        "Its drift cannot be told from a change of alpha. "
        "Another sound probe would show it, and so would two days of air-off phases."
    )
    return Finding(detail, tau_s=tau_s)


def of_o2(analyser: Analyser, imbalance: Error | None, balanced_s: float, time_s: float) -> Finding:
    factor = 1 / (1 + analyser.o2.correction(time_s) / 100)
    if analyser.is_checked():
        error = analyser.o2.error(time_s)
        return Finding("Checked on reference air.", error, O2_DRIFT_PERCENT, "%", analyser.o2.time_s, factor)
    correction = None if factor == 1 else factor
    if imbalance and (error := analyser.as_o2_percent(imbalance)).sd < USEFUL_O2_SD_PERCENT:
        detail = "Checked against the liquid balance, which a leaking hood or a drifting air meter would also upset."
        return Finding(detail, error, 1.0, "%", balanced_s, correction)
    detail = (
        "Its drift cannot be told from a change of alpha. "
        "Dry reference air every 6 to 12 h would show it, and so would two days of air-off phases."
    )
    return Finding(detail, verified_s=analyser.o2.time_s, correction=correction)


def of_co2(analyser: Analyser, time_s: float) -> Finding:
    error, checked_s = analyser.co2.error(time_s), analyser.co2.time_s
    if not error or time_s - checked_s > CHECK_LASTS_S:
        return Finding("Dry reference air every 6 to 12 h would show a drift of its zero.", verified_s=checked_s)
    if error.value < -0.03 and not error.exceeds(0.05, 0):
        return Finding("It reads zero on reference air, which hides how low it is. Check it on a test gas.")
    detail = "Its zero is checked on reference air, and corrected. Its span needs a test gas."
    return Finding(detail, error, CO2_DRIFT_PERCENT, "vol%", checked_s)


def of_other(signal: int) -> Finding:
    return _METER if signal == Signal.AIRFLOW else _NO_CHECK


def row(episodes: Episodes, zone: str, sensor: str, finding: Finding) -> SensorHealth:
    error, detail = finding.error, finding.detail
    status: Any = "unverified"
    if error:
        status = "suspect" if error.exceeds(0.6 * finding.limit, SUSPECT_SDS) else "good"
    if alerts := episodes.concerning(sensor):
        kind = next((kind for kind in (*FAULT_KINDS, *DOUBT_KINDS) if kind in alerts), None)
        if kind and alerts[kind][0] != "info":
            status, detail = "faulty" if kind in FAULT_KINDS else "suspect", alerts[kind][1]
    return SensorHealth(
        episodes.time_s,
        zone,
        sensor,
        status,
        detail,
        round(error.value, 4) if error else None,
        round(error.sd, 4) if error else None,
        finding.unit,
        finding.correction and round(finding.correction, 5),
        finding.tau_s and round(finding.tau_s, 1),
        int(finding.verified_s) if finding.verified_s > -math.inf else None,
    )
