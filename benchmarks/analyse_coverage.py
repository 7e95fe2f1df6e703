"""How often the 95 % intervals of `alphawatch analyse` hold the truth, on seeded synthetic records.

Run: python -m benchmarks.analyse_coverage [RECORDS]
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from pipeline import analysis
from pipeline.analysis import Estimate


def step_response(time_s: np.ndarray, lags_s: Sequence[float]) -> np.ndarray:
    """From 0 to 1 through tanks in series, from t = 0. Integrates their equations, sharing nothing with the fits."""
    rates = 1 / np.array(lags_s, float)
    system = np.diag(-rates) + np.diag(rates[1:], -1)
    return 1 - expm(system * np.maximum(time_s, 0)[:, None, None])[:, -1].sum(axis=1)


@dataclass(frozen=True)
class Case:
    time_s: np.ndarray
    do: np.ndarray
    result: Callable[[np.ndarray, np.ndarray], Estimate]
    truth: float
    noise_sd: float = 0.05
    filter_s: float = 0.0  # the noise passes a lag of this length
    digit: float = 0.001
    spikes: int = 0

    def record(self, random: np.random.Generator) -> np.ndarray:
        kept = np.exp(-(self.time_s[1] - self.time_s[0]) / self.filter_s) if self.filter_s else 0.0
        noise = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(self.do) + 500))[500:]
        do = self.do + self.noise_sd * noise
        do[random.choice(len(do), self.spikes)] += random.choice([-1, 1], self.spikes) * 2.0
        return np.round(do / self.digit) * self.digit


def _reaeration(step_s: float, lead_s: float = 0, lag_s: float = 0, given: bool = False, **noise: float) -> Case:
    time_s = np.arange(-lead_s, 1801, step_s)
    do = 0.3 + 9.7 * step_response(time_s, [360, lag_s] if lag_s else [360])
    tau_s = lag_s if given else None
    return Case(
        time_s, do, lambda *record: analysis.clean_water_test(*record, probe_tau_s=tau_s).kla_per_h, 10, **noise
    )


def _step(**noise: float) -> Case:
    time_s = np.arange(-60.4, 300, 1.0)
    do = 8.5 - 8 * step_response(time_s, [35])
    return Case(time_s, do, lambda *record: analysis.probe_lag_test(*record).tau_s, 35, **noise)


def _decline(**noise: float) -> Case:
    time_s = np.arange(-60, 800, 5.0)
    do = np.clip(7.5 - 40 * time_s / 3600, 0.1, 7.5)
    return Case(time_s, do, lambda *record: analysis.uptake_test(*record).our_mg_l_h, 40, **noise)


def _recovery(**noise: float) -> Case:
    time_s = np.arange(0, 3600, 30.0)
    tank = analysis.Conditions(saturation_mg_l=9)
    do = 14 - 11 * step_response(time_s, [720])
    return Case(time_s, do, lambda *record: analysis.in_process_test(*record, tank).our_mg_l_h, 5 * (9 - 3), **noise)


def _moments(**noise: float) -> Case:
    time_s = np.arange(-30, 400, 1.0)
    lags = analysis.Lags(probe_tau_s=14, gas_residence_s=6)
    do = 8 * step_response(time_s, [60, 14, 6])
    return Case(time_s, do, lambda *record: analysis.moments_test(*record, lags).kla_per_h, 60, **noise)


CASES = {
    "clean-water, 25 readings": lambda: _reaeration(75),
    "clean-water, 180 readings": lambda: _reaeration(10),
    "clean-water, filtered noise": lambda: _reaeration(5, filter_s=30),
    "clean-water, lead-in, spikes, 0.1 mg/L steps": lambda: _reaeration(10, 200, spikes=4, digit=0.1),
    "clean-water, 40 s lag given, filtered noise": lambda: _reaeration(5, 100, 40, given=True, filter_s=40),
    "clean-water, 40 s lag not given": lambda: _reaeration(10, 0, 40),
    "clean-water, 15 s lag not given": lambda: _reaeration(10, 0, 15),
    "clean-water, 40 s lag not given, filtered noise": lambda: _reaeration(5, 100, 40, filter_s=40),
    "probe-lag": _step,
    "probe-lag, filtered noise": lambda: _step(filter_s=5),
    "moments": _moments,
    "uptake": _decline,
    "uptake, filtered noise": lambda: _decline(filter_s=20),
    "in-process OUR": _recovery,
    "in-process OUR, filtered noise": lambda: _recovery(filter_s=60),
}


def estimates(case: Case, records: int) -> np.ndarray:
    """A row of value, low and high for each record that was not refused."""
    random = np.random.default_rng(1987)
    found = []
    for _ in range(records):
        try:
            found.append(case.result(case.time_s, case.record(random)))
        except analysis.UnusableRecord:
            continue
    return np.array(found)


def main(records: int = 400) -> None:
    print("| Record | Covered | Bias | Median interval | Refused |\n|---|---|---|---|---|")
    for name, build in CASES.items():
        case = build()
        value, low, high = estimates(case, records).T / case.truth
        covered, width = np.mean((low <= 1) & (high >= 1)), np.median(high - low) / 2
        print(f"| {name} | {covered:.1%} | {value.mean() - 1:+.2%} | ±{width:.1%} | {records - len(value)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
