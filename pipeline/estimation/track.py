"""What a zone's filter remembers from one step to the next."""

import math

import numpy as np

from pipeline.estimation.model import ALPHA, HALF_SATURATION, HALF_SATURATION_MG_L, LOAD_PULL, STATES
from sensors.compiled import one_record

ASSUMED_ALPHA_SD = 0.25  # as a share of alpha; also the most that a held alpha's doubt grows to
HALF_SATURATION_SD_MG_L = 0.1
FIRST_LOAD_PULL, LOAD_PULL_SD = 0.6, 0.25

# Fields ending in _s are times; NaN means never, or not now.
TRACK = np.dtype(
    [
        ("x", "f8", STATES),
        ("P", "f8", (STATES, STATES)),
        ("time_s", "f8"),
        ("running", "?"),  # false until DO and airflow are known, and whenever either is lost
        # The last readings that were believed.
        ("airflow", "f8"),
        ("airflow_s", "f8"),
        ("airflow_stands", "?"),  # nothing has been flagged since
        ("do", "f8", 3),
        ("do_s", "f8", 3),
        ("do_stands", "u1", 3),
        ("co2", "f8"),
        ("co2_s", "f8"),
        ("gas_s", "f8"),
        ("gas_interval_s", "f8"),
        ("unseen_for_s", "f8"),  # aerated time since then
        # Since when each has been taken for a spike.
        ("airflow_doubted_s", "f8"),
        ("do_doubted_s", "f8", 3),
        ("gas_doubted_s", "f8"),
        ("do_gate", "f8", 3),
        ("do_pull", "f8", STATES),  # how the last few DO readings have moved the state
        ("do_offset", "f8", 3),  # each probe against the estimate
        # Running sums of innovations, scaled to unit variance, which show when the model is falling behind.
        ("alpha_surprise", "f8", 2),
        ("demand_surprise", "f8"),
        ("do_innovation", "f8"),
        ("airflow_motion", "f8"),  # variance a second, after a jump
        # Learnt factors on the process noise, as logarithms.
        ("alpha_liveliness", "f8"),
        ("do_liveliness", "f8"),
        # From the calibration, as shares, when alpha was last measured.
        ("calibration_sd", "f8"),
        ("ote_sd", "f8"),
    ],
    align=True,
)


def new_track(assumed_alpha: float) -> np.ndarray:
    unknown = [name for name in TRACK.names or () if name.endswith("_s")] + ["airflow", "do", "co2"]
    track = one_record(TRACK, **dict.fromkeys(unknown, math.nan))
    track["x"][0, HALF_SATURATION] = HALF_SATURATION_MG_L
    track["P"][0, HALF_SATURATION, HALF_SATURATION] = HALF_SATURATION_SD_MG_L**2
    track["x"][0, LOAD_PULL], track["P"][0, LOAD_PULL, LOAD_PULL] = FIRST_LOAD_PULL, LOAD_PULL_SD**2
    assume_alpha(track, assumed_alpha)
    return track


def assume_alpha(track: np.ndarray, alpha: float) -> None:
    """Forget what was measured."""
    x, P = track["x"][0], track["P"][0]
    x[ALPHA : ALPHA + 2] = alpha, 0.0
    P[ALPHA : ALPHA + 2, :] = P[:, ALPHA : ALPHA + 2] = 0.0
    P[ALPHA, ALPHA] = (ASSUMED_ALPHA_SD * alpha) ** 2
    track["gas_s"], track["unseen_for_s"], track["calibration_sd"] = math.nan, math.inf, 0.0
