"""Follows one gas reading's error on reference air, with a small Kalman filter of the error and its rate."""

import math

import numpy as np

from pipeline.health.learnt import DAY_S, Error, Learnt, kalman_predict, kalman_update

H = np.array([[1.0, 0.0]])
RATE_MEMORY_DAYS = 20.0
OUTLIER_SD = 4.5
SPIKE_SD = 4.0
# The correction fades in between these many SDs, so that a sound analyser is not corrected by its own noise.
CORRECTED_FROM_SD, CORRECTED_IN_FULL_SD = 2.5, 3.5
LONGEST_FORECAST_DAYS = 1.0


class Reference(Learnt):
    """``scale`` is the error that a fresh calibration may leave, in the unit of the checks."""

    def __init__(self, scale: float) -> None:
        self._scale = scale
        self.forget()

    def forget(self) -> None:
        self.x, self.P = np.zeros(2), np.diag([self._scale, 0.2 * self._scale]) ** 2
        self.time_s = -math.inf
        self.checks = 0
        self.outlier = math.nan  # the last check, if it was too far off to believe alone

    def add(self, time_s: float, errors: np.ndarray, noise_sd: float) -> None:
        """Weigh one check, of one or more readings."""
        errors = errors[np.abs(errors - np.sort(errors)[len(errors) // 2]) <= SPIKE_SD * noise_sd]
        z, R = float(errors.mean()), noise_sd**2 / len(errors) + (0.06 * self._scale) ** 2
        x, P = self.x, self.P
        if self.checks:
            days = min((time_s - self.time_s) / DAY_S, RATE_MEMORY_DAYS)
            F = np.array([[1, days], [0, math.exp(-days / RATE_MEMORY_DAYS)]])
            Q = (0.2 * self._scale) ** 2 * np.array([[days**3 / 3, days**2 / 2], [days**2 / 2, days]])
            x, P = kalman_predict(x, P, F, Q)
        if abs(z - x[0]) > OUTLIER_SD * math.sqrt(P[0, 0] + R):
            # One wild check is a sticking valve. Two on the same side are a calibration, a knock, or a fast drift.
            earlier, self.outlier = self.outlier, z
            if not (earlier - x[0]) * (z - x[0]) > 0:
                return
            P = P + np.diag([(z - x[0]) ** 2, (z - earlier) ** 2])
            self.checks += 1
        self.x, self.P = kalman_update(x, P, np.array([z]), np.array([[R]]), H)
        self.time_s, self.checks, self.outlier = time_s, self.checks + 1, math.nan

    def error(self, time_s: float) -> Error | None:
        """None before the second check."""
        if self.checks < 2:
            return None
        days = (time_s - self.time_s) / DAY_S
        (variance, covariance), (_, rate_variance) = self.P.tolist()
        error, rate = self.x.tolist()
        variance += 2 * days * covariance + days**2 * rate_variance
        return Error(error + rate * min(days, LONGEST_FORECAST_DAYS), math.sqrt(variance))

    def correction(self, time_s: float) -> float:
        """The part of the error that is sure enough to take off the readings."""
        checked, now = self.error(self.time_s), self.error(time_s)
        if not checked or not now:
            return 0.0
        weight = (abs(checked.value) / checked.sd - CORRECTED_FROM_SD) / (CORRECTED_IN_FULL_SD - CORRECTED_FROM_SD)
        return now.value * min(max(weight, 0.0), 1.0)
