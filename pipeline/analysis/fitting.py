"""Least squares for a curve and for a straight line, with intervals."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from pipeline.analysis.intervals import Estimate, Noise

Model = Callable[[np.ndarray], np.ndarray]
Quantity = Callable[[np.ndarray], float]

_STEP = 1e-6
# The first parameter is a logarithm, so an interval that reaches this far is as good as open.
_FARTHEST = 5.0


class Fit:
    """``model(parameters)`` fitted to ``observed``. The parameters should be of order 1.

    The first parameter is the one that matters most, and is least linear. Its interval follows the sum of squares
    itself (a profile), which stays right where two parameters can nearly stand in for each other.
    """

    def __init__(self, model: Model, observed: np.ndarray, starts: list[np.ndarray]) -> None:
        self._model, self._observed = model, observed
        self.parameters, self.squares = min((_solve(model, observed, start) for start in starts), key=lambda s: s[1])
        self._start = starts[0]
        self.fitted = model(self.parameters)
        self.residuals = observed - self.fitted

    def estimate(self, quantity: Quantity, weights: np.ndarray | None = None) -> Estimate:
        """A function of the parameters, plus ``weights @ residuals`` for one that also sums the readings."""
        weights = np.zeros(len(self._observed)) if weights is None else weights

        def total(parameters: np.ndarray) -> float:
            return quantity(parameters) + weights @ (self._observed - self._model(parameters))

        value = total(self.parameters)
        moves = [total(end) - value for end in self._profile_ends]
        gradient = _derivatives(total, self.parameters)[1:]
        rest = self._noise.half_width(gradient @ _inverse(self._jacobian[:, 1:]) + weights)
        low, high = value - np.hypot(min(*moves, 0), rest), value + np.hypot(max(*moves, 0), rest)
        return Estimate(float(value), float(low), float(high))

    def improves_on(self, simpler: "Fit", confidence: float) -> bool:
        """Whether this fit is closer than a simpler one to the same readings, by more than noise explains."""
        gain = simpler.squares - self.squares
        change = self.fitted - simpler.fitted
        if gain <= 0 or np.abs(change).max() < 1e-3 * np.ptp(self.fitted):
            return False
        return bool(np.sqrt(gain) > self._noise.half_width(change / np.linalg.norm(change), confidence))

    @cached_property
    def _jacobian(self) -> np.ndarray:
        return _derivatives(self._model, self.parameters).T

    @cached_property
    def _noise(self) -> Noise:
        return Noise(self.residuals, self._jacobian)

    @cached_property
    def _profile_ends(self) -> list[np.ndarray]:
        """The best parameters with the first held at each end of its interval."""
        influence = _inverse(self._jacobian)[0]
        size = np.linalg.norm(influence)
        if not size:
            return [self._held(side * _FARTHEST)[0] for side in (-1, 1)]
        linear = self._noise.half_width(influence)
        return [self._profile_end(side, min(linear, 0.5), linear / size) for side in (-1, 1)]

    def _profile_end(self, side: int, reach: float, allowed: float) -> np.ndarray:
        """Move the first parameter until the root of the added squares is ``allowed``."""
        inside, outside = 0.0, np.inf
        for _ in range(12):
            parameters, squares = self._held(side * reach)
            share = np.sqrt(max(squares - self.squares, 0)) / allowed
            if abs(share - 1) < 0.02 or reach < _STEP or (share < 1 and reach >= _FARTHEST):
                break
            inside, outside = (reach, outside) if share < 1 else (inside, reach)
            reach = min(reach / max(share, 0.25), _FARTHEST)
            if not inside < reach < outside:
                reach = (inside + outside) / 2
        return parameters

    def _held(self, shift: float) -> tuple[np.ndarray, float]:
        first = self.parameters[:1] + shift

        def model(others: np.ndarray) -> np.ndarray:
            return self._model(np.concatenate([first, others]))

        # From the optimum alone, a parameter that has run to its limit could not come back.
        solutions = [_solve(model, self._observed, start[1:]) for start in (self.parameters, self._start)]
        others, squares = min(solutions, key=lambda solution: solution[1])
        return np.concatenate([first, others]), squares


class Line(NamedTuple):
    slope: Estimate
    fitted: np.ndarray


def fit_line(x: np.ndarray, y: np.ndarray) -> Line:
    centred = x - x.mean()
    influence = centred / (centred @ centred)
    slope = influence @ y
    fitted = y.mean() + slope * centred
    noise = Noise(y - fitted, np.column_stack([np.ones(len(x)), centred]))
    return Line(Estimate.around(slope, noise.half_width(influence)), fitted)


def mean_of(values: np.ndarray) -> Estimate:
    """The mean of a series in time order."""
    ones = np.ones(len(values))
    return Estimate.around(values.mean(), Noise(values - values.mean(), ones[:, None]).half_width(ones / len(values)))


def _solve(model: Model, observed: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, float]:
    # MINPACK scales its difference steps to each parameter, which fails for one near zero; hence the offset.
    offset = start - 10.0
    with np.errstate(all="ignore"):  # the covariance, which is not used, overflows for a parameter without effect
        found, _, details, _, _ = leastsq(
            lambda shifted: model(shifted + offset) - observed,
            start - offset,
            full_output=True,
            ftol=1e-6,
            maxfev=100 * len(start),
            factor=0.1,
            diag=np.ones(len(start)),
        )
    return found + offset, float(details["fvec"] @ details["fvec"])


def _derivatives(function: Callable, at: np.ndarray) -> np.ndarray:
    return np.array([(function(at + step) - function(at - step)) / (2 * _STEP) for step in _STEP * np.eye(len(at))])


def _inverse(jacobian: np.ndarray) -> np.ndarray:
    """How each parameter moves with each reading. A parameter without effect does not move."""
    return np.linalg.pinv(jacobian, rcond=1e-7)
