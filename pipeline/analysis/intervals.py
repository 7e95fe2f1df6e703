"""95 % intervals for least-squares results, which allow for residuals that are not independent.

A probe's filter makes neighbouring errors alike, and the textbook interval is then several times too narrow.
The residuals alone understate this, because a fit absorbs the slowest errors. So a family of noise spectra is
weighed by restricted likelihood, and the interval is taken from the mixture of their t distributions.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.optimize import brentq
from scipy.special import softmax, stdtr

CONFIDENCE = 0.95
_WHITE_PRIOR = 0.7
_WHITE_SHARES = (1e-3, 0.05, 0.4, 0.8)
_MEMORIES = 8
_MOST_HIDDEN = 2.5  # the noise over the residuals, of which a fit absorbs only a part


class Estimate(NamedTuple):
    """A result and its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, half_width: float) -> "Estimate":
        return cls(float(value), float(value - half_width), float(value + half_width))

    def times(self, factor: float) -> "Estimate":
        low, high = sorted((self.low * factor, self.high * factor))
        return Estimate(float(self.value * factor), float(low), float(high))

    @property
    def relative_width(self) -> float:
        """The longer side of the interval, as a share of the value."""
        return max(self.high - self.value, self.value - self.low) / abs(self.value) if self.value else np.inf


def scaled(estimate: Estimate | None, *factors: float | None) -> Estimate | None:
    """The product, or None if any part of it is not known."""
    known = [factor for factor in factors if factor is not None]
    return estimate.times(math.prod(known)) if estimate is not None and len(known) == len(factors) else None


class Noise:
    """What the residuals of a fit say about the noise. ``jacobian`` has a column for each fitted parameter."""

    def __init__(self, residuals: np.ndarray, jacobian: np.ndarray) -> None:
        basis = np.linalg.qr(jacobian)[0]
        self._freedom = max(len(residuals) - basis.shape[1], 1)
        self._spectra = _spectra(len(residuals))
        # Cosines are all but independent under any of these spectra, which turns each covariance into a diagonal.
        columns = dct(np.column_stack([basis, residuals]), norm="ortho", axis=0)
        products = np.array([columns.T @ (columns / spectrum[:, None]) for spectrum in self._spectra])
        information, shared = products[:, :-1, :-1], products[:, :-1, -1:]
        explained = (shared * np.linalg.solve(information, shared)).sum(axis=(1, 2))
        squares = np.maximum(products[:, -1, -1] - explained, 1e-30)
        deviance = np.log(self._spectra).sum(axis=1) + np.linalg.slogdet(information)[1]
        prior = np.full(len(squares), (1 - _WHITE_PRIOR) / (len(squares) - 1))
        prior[0] = _WHITE_PRIOR
        self._weights = softmax(np.log(prior) - (deviance + self._freedom * np.log(squares)) / 2)
        # A curve that misses one sharp corner would otherwise be explained by slow noise far larger than any residual.
        self._variances = np.minimum(squares, _MOST_HIDDEN**2 * (residuals @ residuals)) / self._freedom

    def half_width(self, influence: np.ndarray, confidence: float = CONFIDENCE) -> float:
        """Of the interval for a result that moves by ``influence @ errors``."""
        sds = np.sqrt(self._variances * (self._spectra @ dct(influence, norm="ortho") ** 2))
        if not sds.all():
            return 0.0
        tail = (1 - confidence) / 2

        def excess(log_width: float) -> float:
            return self._weights @ stdtr(self._freedom, -np.exp(log_width) / sds) - tail

        return float(np.exp(brentq(excess, np.log(sds.min()), np.log(sds.max() / tail), xtol=1e-4)))


def _spectra(count: int) -> np.ndarray:
    """White noise, then mixtures of it with noise that has passed one lag or two. Each row has a mean of 1."""
    cosines = np.cos(np.pi * np.arange(count) / count)
    spectra = [np.ones(count)]
    for memory in np.geomspace(0.7, max(count / 8, 1.0), _MEMORIES):
        kept = np.exp(-1 / memory)
        one_lag = 1 / (1 - 2 * kept * cosines + kept**2)
        for filtered in (one_lag, one_lag**2):
            spectra += [white + (1 - white) * filtered / filtered.mean() for white in _WHITE_SHARES]
    return np.array(spectra)
