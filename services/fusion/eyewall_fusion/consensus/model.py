"""How storms change and how fixes err: all that the filter assumes, as covariances."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Drift:
    """A rate of change that wanders about zero and forgets itself (an Ornstein-Uhlenbeck process)."""

    rate_per_h: float  # its standard deviation
    memory_h: float

    def covariance(self, ages_h: Floats, other_ages_h: Floats) -> Floats:
        """Of the changes that it has made since two sets of times."""
        a, b = ages_h[:, None] / self.memory_h, other_ages_h[None, :] / self.memory_h
        shape = 2.0 * np.minimum(a, b) + np.expm1(-a) + np.expm1(-b) - np.expm1(-np.abs(a - b))
        return (self.rate_per_h * self.memory_h) ** 2 * shape


@dataclass(frozen=True)
class Model:
    drifts: tuple[Drift, ...]
    steady_rate_per_h: float  # standard deviation of a rate that holds all day
    error_memory_h: float  # how long a source keeps making the same error
    method_share: float  # of a fix's error variance, common to every fix by its method
    stream_share: float  # and common to those from its own radar, satellite or office besides
    common_share: float  # and common even to different methods; this widens the error, and leaves the weights alone
    blunder_span: float  # how widely blunders scatter

    def change_covariance(self, ages_h: Floats, other_ages_h: Floats) -> Floats:
        """Of the storm's own changes, for each of `REGIME_SCALES`."""
        drifting = sum(drift.covariance(ages_h, other_ages_h) for drift in self.drifts)
        steady = self.steady_rate_per_h**2 * np.outer(ages_h, other_ages_h)
        return REGIME_SCALES[:, None, None] ** 2 * drifting + steady

    def error_covariance(self, ages_h: Floats, errors: Floats, methods: NDArray, streams: NDArray) -> Floats:
        shared = self.method_share * (methods[:, None] == methods) + self.stream_share * (streams[:, None] == streams)
        correlation = shared * np.exp(-np.abs(ages_h[:, None] - ages_h) / self.error_memory_h)
        np.fill_diagonal(correlation, 1.0)
        return correlation * np.outer(errors, errors)


# Best-track changes have heavy tails. A storm is steady, changing or changing rapidly, and its fixes tell which.
REGIME_SCALES = np.array([0.6, 1.2, 2.5])
REGIME_CHANCES = np.array([0.6, 0.33, 0.07])
BLUNDER_CHANCE = 0.01

# The drifts give the changes in 6, 12 and 24 h of best tracks; benchmarks/accuracy/fusion.py sets them side by side.
# A centre's errors follow the cloud or rain pattern, which lasts hours; an intensity's follow the storm's structure.
POSITION_KM = Model(  # each component
    drifts=(Drift(18.0, 150.0), Drift(4.0, 1.5)),
    steady_rate_per_h=18.0,
    error_memory_h=3.0,
    method_share=0.25,
    stream_share=0.25,
    common_share=0.0,
    blunder_span=400.0,
)
VMAX_MS = Model(
    drifts=(Drift(0.6, 18.0), Drift(1.0, 0.5)),
    steady_rate_per_h=0.0,
    error_memory_h=24.0,
    method_share=0.45,
    stream_share=0.25,
    common_share=0.3,  # every method is calibrated on the average storm, and misreads an unusual one
    blunder_span=60.0,
)
MSLP_HPA = replace(VMAX_MS, drifts=(Drift(1.0, 18.0), Drift(1.6, 0.5)), blunder_span=100.0)
