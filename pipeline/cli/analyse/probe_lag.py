"""The sheet of a probe's step test, with the lines to paste into the configuration."""

from collections.abc import Sequence

from pydantic import ValidationError

from pipeline import analysis
from pipeline.analysis.probe_lag import ProbeLagResult
from pipeline.cli.analyse.probes import Outcome, probe_sheet, run_test
from pipeline.cli.analyse.runs import Run
from pipeline.cli.analyse.sheet import Sheet
from pipeline.outputs.html import Block, Code, Text
from sensors.readings import DO_PROBES
from sensors.wiring import SensorConfig

_METHOD = (
    "The step is found in the record, and fitted as a level followed by one first-order lag, and by two in series "
    "(film and electrode, Dang 1977). Two are reported, and plotted, only where they fit clearly better. t90 and the "
    "area above the normalised response, which is the sum of the lags, count from the start of the response. "
    "The intervals allow for correlated residuals. A probe is slower in cold or still water, and when fouled."
)


def probe_lag_sheet(runs: Sequence[Run], step_at: str | None) -> Sheet:
    outcomes = run_test(
        runs,
        lambda run, probe: analysis.probe_lag_test(
            probe.time_s, probe.do, step_at_s=run.clock.seconds(step_at, "--step-at")
        ),
    )
    sheet = probe_sheet("Probe lag", _METHOD, runs, outcomes, _details)
    for outcome, data in zip(outcomes, sheet.data["probes"], strict=True):
        data["config"] = outcome.result and _config_lines(outcome, outcome.result)
    if step_at is None:
        sheet.notes.append("For the dead time, give --step-at: the time at which the probe was moved.")
    return sheet


def _details(outcome: Outcome[ProbeLagResult], result: ProbeLagResult) -> list[Block]:
    lags = "Two lags fit better than one." if result.film_tau_s else "Two lags fit no better than one."
    config = _config_lines(outcome, result)
    if config is None:
        return [Text(f"{lags} No working probe is this slow; check the time unit, and clean the probe.")]
    return [Text(f"{lags} Paste under the zone's [[zones]] in the configuration:"), Code(config)]


def _config_lines(outcome: Outcome[ProbeLagResult], result: ProbeLagResult) -> str | None:
    keys = {"tau_s": result.electrode_tau_s or result.tau_s, "film_tau_s": result.film_tau_s}
    values = {key: float(f"{estimate.value:.3g}") for key, estimate in keys.items() if estimate}
    try:
        SensorConfig.model_validate(values)
    except ValidationError:
        return None
    return "\n".join([f"[zones.sensors.{_signal(outcome)}]", *(f"{key} = {value}" for key, value in values.items())])


def _signal(outcome: Outcome[ProbeLagResult]) -> str:
    """A column named as a signal is that signal. Up to three others are a zone's probes, in their order."""
    signals = [signal.label for signal in DO_PROBES]
    names = [probe.name.lower() for probe in outcome.run.probes]
    name = outcome.probe.name.lower()
    if set(names) <= set(signals):
        return name
    return signals[names.index(name)] if len(names) <= len(signals) else signals[0]
