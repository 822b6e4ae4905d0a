"""The filter: the best linear estimate of a drifting quantity now, from past readings with shared errors.

It is what a Kalman filter with a bias state for each source would give, solved in one step (ordinary kriging
in time). So it needs no saved state, and yields each reading's weight. It is solved for every regime of the
model, and the answers are mixed by how well each regime explains the readings.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eyewall_fusion.consensus.model import REGIME_CHANCES, Floats, Model

# A reading farther from the fit than this many of its own errors shows that some stated error is too small.
_MISFIT_SIGMAS = 2.5


@dataclass(frozen=True)
class Series:
    """Readings of one quantity, newest first."""

    model: Model
    ages_h: Floats
    values: Floats  # a row for each reading, a column for each component
    errors: Floats  # one sigma, of each component
    methods: NDArray  # a small whole number for each method
    streams: NDArray

    @cached_property
    def error_covariance(self) -> Floats:
        return self.model.error_covariance(self.ages_h, self.errors, self.methods, self.streams)

    @cached_property
    def covariance(self) -> Floats:
        """Of the readings about the present value, for each regime."""
        return self.model.change_covariance(self.ages_h, self.ages_h) + self.error_covariance


class Fit:
    """The estimate from the readings of a series that `used` marks."""

    def __init__(self, series: Series, used: NDArray[np.bool_]) -> None:
        self.series = series
        self.used = used
        self._index = index = np.flatnonzero(used)
        covariance = series.covariance[:, index[:, None], index]
        inverse = np.linalg.inv(covariance)
        row_sums = inverse.sum(axis=2)
        self._precision = row_sums.sum(axis=1)
        self._weights = row_sums / self._precision[:, None]
        # The inverse once the unknown present value is eliminated.
        self._reduced = inverse - row_sums[:, :, None] * self._weights[:, None, :]
        self._origin = series.values[index[0]]
        self._offsets = series.values[index] - self._origin
        self._pulls = self._reduced @ self._offsets
        spread = np.linalg.slogdet(covariance)[1] + np.log(self._precision) + (len(index) - 1) * np.log(2 * np.pi)
        misfit = (self._pulls * self._offsets).sum(axis=(1, 2))
        evidence = np.log(REGIME_CHANCES) - (misfit + series.values.shape[1] * spread) / 2
        self.log_likelihood = float(np.logaddexp.reduce(evidence))
        self._log_chances = evidence - self.log_likelihood
        self._chances = np.exp(self._log_chances)

    @cached_property
    def weights(self) -> Floats:
        """For every reading of the series. They sum to 1."""
        return self._for_all(self._chances @ self._weights)

    @cached_property
    def value(self) -> Floats:
        return self._origin + self.weights[self._index] @ self._offsets

    @cached_property
    def error(self) -> float:
        """One sigma of each component, widened where the readings disagree by more than their errors allow."""
        index = self._index
        variance = self._mixed_variance(self._weights @ self._offsets, 1.0 / self._precision)
        by_method = np.bincount(self.series.methods, self.weights * self.series.errors)
        variance += self.series.model.common_share * max(by_method.sum() ** 2 - (by_method**2).sum(), 0.0)
        residuals = self.series.error_covariance[index[:, None], index] @ self._mix(self._pulls)
        excess = np.maximum((residuals**2).mean(axis=1) - (_MISFIT_SIGMAS * self.series.errors[index]) ** 2, 0.0)
        return float(np.sqrt(variance + np.average(excess, weights=np.abs(self.weights[index]))))

    def changes(self, periods_h: Floats, rapid: bool = False) -> tuple[Floats, Floats]:
        """How much the quantity has changed in each period up to now, and one sigma of that.

        With `rapid`, in the most changeable regime alone: that is nearly what the readings say by themselves.
        """
        model = self.series.model
        links = model.change_covariance(periods_h, self.series.ages_h[self._index])
        changes = -links @ self._pulls
        before = np.diagonal(model.change_covariance(periods_h, periods_h), axis1=1, axis2=2)
        after = before - ((links @ self._reduced) * links).sum(axis=2)
        if rapid:
            return changes[-1], np.sqrt(np.maximum(after[-1], 0.0))
        return self._mix(changes), np.sqrt(np.maximum(self._mixed_variance(changes, after), 0.0))

    def log_plausibility(self) -> Floats:
        """For each reading, the log of the chance of lying so far from what the others say. It needs two readings.

        A reading is allowed its whole stated error here, though the model takes part of that to be shared.
        """
        model = self.series.model
        precision = np.diagonal(self._reduced, axis1=1, axis2=2)
        squared = ((self._pulls / precision[:, :, None]) ** 2).sum(axis=2)
        log_density = (self.series.values.shape[1] * np.log(precision) - squared * precision) / 2
        without = self._log_chances[:, None] - log_density
        without -= np.logaddexp.reduce(without, axis=0)
        allowed = 1.0 / precision + (model.method_share + model.stream_share) * self.series.errors[self._index] ** 2
        return self._for_all(np.logaddexp.reduce(without - squared / allowed / 2, axis=0))

    def _mix(self, by_regime: Floats) -> Floats:
        return np.einsum("r,r...->...", self._chances, by_regime)

    def _mixed_variance(self, means: Floats, variances: Floats) -> Floats:
        return self._mix(variances + ((means - self._mix(means)) ** 2).mean(axis=-1))

    def _for_all(self, for_used: Floats) -> Floats:
        values = np.zeros(len(self.used))
        values[self._index] = for_used
        return values
