"""What every learning part of health shares."""

from typing import NamedTuple

import numpy as np

from pipeline.state import State

HOUR_S = 3600
DAY_S = 86400


class Learnt:
    """Its public attributes are its whole state: plain data, or other such parts. The private ones are settings."""

    def state(self) -> State:
        public = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return {name: value.state() if isinstance(value, Learnt) else value for name, value in public.items()}

    def restore(self, state: State) -> None:
        for name in state.keys() & vars(self).keys():
            if isinstance(part := getattr(self, name), Learnt):
                part.restore(state[name])
            else:
                setattr(self, name, state[name])


class Error(NamedTuple):
    """How far off something is, with 1 SD."""

    value: float
    sd: float

    def exceeds(self, limit: float, sds: float) -> bool:
        """Both large enough to matter and too large for chance."""
        return abs(self.value) > max(limit, sds * self.sd)


def kalman_predict(x: np.ndarray, P: np.ndarray, F: np.ndarray, Q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # FilterPy takes a second to load, and a zone with no reference air and steady airflow never needs it.
    from filterpy.kalman import predict

    return predict(x, P, F, Q)


def kalman_update(
    x: np.ndarray, P: np.ndarray, z: np.ndarray, R: np.ndarray, H: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from filterpy.kalman import update

    return update(x, P, z, R, H)
