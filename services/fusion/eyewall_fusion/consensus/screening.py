"""Which readings a fit uses: outliers are set aside, and a lower bound counts only where it binds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eyewall_fusion.consensus.kriging import Fit, Series
from eyewall_fusion.consensus.model import BLUNDER_CHANCE

Mask = NDArray[np.bool_]

# Far enough out that a sound fix is rarely lost, even at the onset of rapid intensification.
_OUTLIER_SIGMAS = 4.0
# Of two readings that disagree, neither can be blamed.
_MIN_TO_JUDGE = 3


@dataclass(frozen=True)
class Estimate:
    fit: Fit
    outliers: Mask
    is_lower_bound: bool


def estimate(series: Series, lower_bounds: Mask) -> Estimate:
    """The present value. With nothing but lower bounds to go on, it is itself a lower bound."""
    candidates = np.ones_like(lower_bounds)
    if lower_bounds.any() and not lower_bounds.all():
        free = _without_outliers(series, ~lower_bounds)
        then = free.value - free.changes(series.ages_h)[0]
        candidates = ~lower_bounds | (series.values > then)[:, 0]
    fit = _without_outliers(series, candidates)
    return Estimate(fit, candidates & ~fit.used, bool(fit.weights[lower_bounds].sum() > 0.5))


def _without_outliers(series: Series, candidates: Mask) -> Fit:
    """The likeliest screening. Peeling finds lone blunders; gating from either end, runs that vouch for each other."""
    peeled = _peel(series, candidates, candidates.sum())
    if (peeled.used == candidates).all():
        return peeled
    fits, order = [peeled], np.flatnonzero(candidates)
    for gated in _gate(series, order[::-1]), _gate(series, order):
        if 2 * gated.sum() > len(order) and not any((gated == fit.used).all() for fit in fits):
            fits.append(_peel(series, gated, len(order)))
    log_blunder = np.log(BLUNDER_CHANCE / series.model.blunder_span ** series.values.shape[1])
    return max(fits, key=lambda fit: fit.log_likelihood - log_blunder * fit.used.sum())


def _peel(series: Series, used: Mask, total: int) -> Fit:
    """Drops the least plausible reading until all are plausible, but keeps most."""
    fit = Fit(series, used)
    while fit.used.sum() >= _MIN_TO_JUDGE and 2 * (fit.used.sum() - 1) > total:
        plausibility = fit.log_plausibility()
        if plausibility.min() > -(_OUTLIER_SIGMAS**2) / 2:
            break
        fit = Fit(series, fit.used & (np.arange(len(used)) != plausibility.argmin()))
    return fit


def _gate(series: Series, order: NDArray[np.intp]) -> Mask:
    """Takes the readings in turn, and keeps each that a rapidly changing storm could give beside those kept."""
    covariance = series.covariance[-1] + (10.0 * series.model.blunder_span) ** 2
    surprises = series.values - series.values[order[0]]
    kept = np.zeros(len(series.ages_h), dtype=bool)
    for i in order:
        if (surprises[i] ** 2).sum() < _OUTLIER_SIGMAS**2 * (covariance[i, i] + series.errors[i] ** 2):
            kept[i] = True
            gain = covariance[i] / covariance[i, i]
            surprises = surprises - np.outer(gain, surprises[i])
            covariance = covariance - np.outer(gain, covariance[i])
    return kept
