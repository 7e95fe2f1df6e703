"""Turns what the watch has found on a signal into alerts."""

import numpy as np

from pipeline.health.episodes import Episodes, Severity
from pipeline.health.watch import Trouble
from sensors.readings import DO_PROBES, Signal
from sensors.units import UNITS

_KINDS = {Trouble.STUCK: "stuck", Trouble.SILENT: "silent", Trouble.RANGE: "range"}

_WITHOUT_DO = "Alpha and OUR come from the other probes, or stop if there is none"
_EFFECTS = dict.fromkeys(DO_PROBES, _WITHOUT_DO) | {
    Signal.O2: "Alpha is held, and its uncertainty grows",
    Signal.CO2: "Alpha uses the respiratory quotient instead, with a wider uncertainty",
    Signal.AIRFLOW: "Alpha is held and OUR stops",
    Signal.TEMPERATURE: "Alpha uses the last value, and changes little with temperature",
    Signal.PRESSURE: "Alpha uses the last value, and is 1.3 % off for each kPa",
    Signal.NH4: "Alpha is not affected, but the setpoint advice falls back",
}
_VITAL = (*DO_PROBES, Signal.O2, Signal.AIRFLOW)


def report(episodes: Episodes, signal: Signal, was: int, state: np.void) -> None:
    """End the episode of the trouble that ``was``, and start one for the trouble in ``state``."""
    name, trouble = signal.label, Trouble(state["trouble"])
    if was:
        episodes.end(name, _KINDS[Trouble(was)], f"{name} {'has another fault' if trouble else 'reads again'}.")
    if trouble:
        effect = _EFFECTS.get(signal, "Alpha is hardly affected")
        finding, advice = _finding(signal, trouble, state)
        severity: Severity = "critical" if trouble is Trouble.STUCK and signal in _VITAL else "warning"
        episodes.start(name, _KINDS[trouble], f"{name} {finding}. {effect}. {advice}.", severity)


def _finding(signal: Signal, trouble: Trouble, state: np.void) -> tuple[str, str]:
    if trouble is Trouble.SILENT:
        return f"has given no usable reading for {_span(state['quiet_s'])}", "Check its power, wiring and gateway"
    if trouble is Trouble.RANGE:
        return f"has given only impossible values for {_span(state['absurd_s'])}", "Check the instrument and its unit"
    value = f"{state['shown']:.5g} {UNITS[signal][0].name}"
    advice = "Check the instrument, and any control loop that uses it"
    if not state["repeats"]:
        return f"reads {value} although DO shows that the air is on", advice
    return f"has read exactly {value} for {_span(state['frozen_s'])}, where it usually moves", advice


def _span(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"
