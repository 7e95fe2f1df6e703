"""Result rows to feed the outputs with."""

import numpy as np

from pipeline.estimation.rows import ESTIMATE, ESTIMATE_NUMBERS
from pipeline.health.rows import Alert

T0 = 1772409630
T0_ISO = "2026-03-02T00:00:30Z"


def estimates(*rows):
    """An array from dicts. A number that is not given is not known."""
    array = np.zeros(len(rows), ESTIMATE)
    for name in ESTIMATE_NUMBERS:
        array[name] = np.nan
    for index, row in enumerate(rows):
        for name, value in ({"time_s": T0} | row).items():
            array[name][index] = value
    return array


def alert(**changes):
    usual = {"time_s": T0, "zone": "a", "sensor": "do", "kind": "drift", "state": "raised", "severity": "warning"}
    return Alert(**(usual | {"message": "reads high"} | changes))
