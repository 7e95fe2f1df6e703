"""Prints the closed-loop tables of docs/setpoint.md.

Run: python -m benchmarks.closed_loop [--temperature 18] [--tune] [--unshared] [--seed 1]
"""

import argparse
from copy import deepcopy
from statistics import fmean
from typing import cast

from benchmarks.closed_loop.controllers import FALLBACK_MG_L, ZONE_IDS, Advised, Controller, Proportional
from benchmarks.closed_loop.trial import Score, warmed_up
from benchmarks.closed_loop.tuning import tune
from pipeline.setpoint.rows import Setpoint

WEATHERS = ("dry", "rain", "storm")
BASELINE, ADVICE = "1. fixed 2.0", "**4. advice**"

# By temperature, the lowest fixed DO and the best proportional control, as --tune finds them.
RIVALS = {
    12.0: (Proportional(2.0), Proportional(2.0)),
    15.0: (Proportional(2.0), Proportional(0.616, 0.4)),
    18.0: (Proportional(2.0), Proportional(-2.87, 3.0)),
    22.0: (Proportional(0.891), Proportional(0.087, 0.25)),
}

HEADER = """\
| Weather | Control | Air, Nm³/h | Air saved, % | Energy, kWh/d | Over 4 mg/L, % of time | Mean NH4, mg/L \
| Peak NH4, mg/L | Total N, mg/L | Movement, mg/L a day |
|---|---|--:|--:|--:|--:|--:|--:|--:|--:|"""


def table_row(weather: str, name: str, score: Score, baseline: Score) -> str:
    cells = (
        f"{score.air_nm3_h:,.0f}",
        f"{100 * (1 - score.air_nm3_h / baseline.air_nm3_h):.1f}",
        f"{score.energy_kwh_d:,.0f}",
        f"{score.over_limit_percent:.1f}",
        f"{score.nh4_mg_l:.2f}",
        f"{score.peak_nh4_mg_l:.1f}",
        f"{score.nitrogen_mg_l:.1f}",
        f"{score.movement_mg_l_d:.1f}",
    )
    return f"| {weather} | {name} | {' | '.join(cells)} |"


def claim(advice: list[Setpoint], saved_kwh_d: float) -> str:
    estimated_kwh_d = 24 * len(ZONE_IDS) * fmean(row.estimated_saving_kw or 0.0 for row in advice)
    fallback_percent = 100 * fmean(row.basis == "fallback" for row in advice)
    return f"{estimated_kwh_d:.0f} against {saved_kwh_d:.0f}, {fallback_percent:.0f} %"


def compare(temperature_c: float, retune: bool, shared: bool, seed: int) -> None:
    fixed, proportional = tune(temperature_c) if retune or temperature_c not in RIVALS else RIVALS[temperature_c]
    controllers: dict[str, Controller] = {
        BASELINE: Proportional(FALLBACK_MG_L),
        "2. lowest fixed": fixed,
        "3. proportional": proportional,
        ADVICE: Advised(temperature_c, shared),
    }
    warm = {name: warmed_up(temperature_c, controller, seed) for name, controller in controllers.items()}
    rows, claims = [], []
    for weather in WEATHERS:
        trials = deepcopy(warm)
        scores = {name: trial.week(weather) for name, trial in trials.items()}
        rows += [table_row(weather, name, score, scores[BASELINE]) for name, score in scores.items()]
        saved_kwh_d = scores[BASELINE].energy_kwh_d - scores[ADVICE].energy_kwh_d
        claims.append(f"{weather} {claim(cast(Advised, trials[ADVICE].controller).rows, saved_kwh_d)}")
    print(f"### {temperature_c:g} °C\n")
    print(f"(2) is {fixed.offset_mg_l:g} mg/L; (3) is {proportional.offset_mg_l:g} + {proportional.gain:g} × NH4.\n")
    print(HEADER, *rows, sep="\n")
    print("\nThe advice's own estimate of its saving against the true one, in kWh/d, and its time in fallback:")
    print("; ".join(claims) + ".\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--temperature", type=float, action="append", help="in °C; may be repeated")
    parser.add_argument("--tune", action="store_true", help="tune the rivals anew, in minutes for each temperature")
    parser.add_argument("--unshared", action="store_true", help="do not tell the zones that they share a sensor")
    parser.add_argument("--seed", type=int, default=0, help="of the sensors' noise")
    options = parser.parse_args()
    for temperature_c in options.temperature or RIVALS:
        compare(temperature_c, options.tune, not options.unshared, options.seed)


if __name__ == "__main__":
    main()
