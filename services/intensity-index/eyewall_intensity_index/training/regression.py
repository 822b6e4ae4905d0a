"""Fits the two learnt winds, and the error of their mean with the five coefficients' wind."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy import linalg, optimize

from eyewall_intensity_index.cloud.ring_profiles import TEMPERATURE_COUNT
from eyewall_intensity_index.intensity.calibration import WindRegression, mean_wind_ms
from eyewall_intensity_index.network import Network, standardised
from eyewall_intensity_index.training.descent import Schedule, fit_network, moments
from eyewall_intensity_index.training.fitting import Sample, fit_weights, huber_weights, setting_the_scale

# The prior variance that each group of standardised predictors shares, over that of one image's error.
_GROUP_VARIANCES = dict.fromkeys(("pattern", "core", "focus", "latitude", "harmonics"), 0.1)
_GROUP_VARIANCES |= dict.fromkeys(("belt", "asymmetry"), 0.02)
_CONSTANT_VARIANCE = 100.0
_STORM_POWER = 0.6  # a storm's images are much alike, so each counts as their number to the minus this
_OUTLIER_MS = 6.0  # Huber's threshold: about the regression's own mean error
_REWEIGHTINGS = 4
_INNER_FOLDS = 10
# Each ring profile is taught with a random error in its temperatures, so that an estimated scale teaches only shape.
_SCALE_ERROR_K, _ESTIMATED_SCALE_ERROR_K = 1.7, 5.0
_UNIT_MS = 12.0  # of the network's value while it is fitted: descent works on numbers near 1
_MOST_STEPS = 2000  # more fit the storms' own oddities


def fit_regression(samples: Sequence[Sample]) -> WindRegression:
    """The errors are fitted to the winds that each storm gets when it is left out."""
    truth_ms = np.array([sample.vmax_ms for sample in samples])
    rows = np.array([sample.system.row() for sample in samples])
    estimate_ms = _held_out_ms(samples, rows)
    core = np.array([sample.pattern.core_share() for sample in samples])
    terms = np.column_stack([np.ones(len(samples)), (1 - core) * estimate_ms, core * estimate_ms])

    def negative_log_likelihood(values: np.ndarray) -> float:
        sigma_ms = terms @ values
        return float(np.mean(np.log(sigma_ms) + 0.5 * ((estimate_ms - truth_ms) / sigma_ms) ** 2))

    bounds = [(1.0, None), (0.0, None), (0.0, None)]
    best = optimize.minimize(negative_log_likelihood, [3.0, 0.1, 0.1], bounds=bounds).x.round(3)
    return WindRegression(
        vmax_ms=_fit_shape(samples, rows),
        by_rings_ms=_fit_rings(samples),
        error_floor_ms=best[0],
        error_share_without_core=best[1],
        error_share_with_core=best[2],
    )


def _held_out_ms(samples: Sequence[Sample], rows: np.ndarray) -> np.ndarray:
    folds = np.unique([sample.storm for sample in samples], return_inverse=True)[1] % _INNER_FOLDS
    winds_ms = np.zeros(len(samples))
    for out in (folds == fold for fold in np.unique(folds)):
        others = list(compress(samples, ~out))
        models = fit_weights(setting_the_scale(others)), _fit_shape(others, rows[~out]), _fit_rings(others)
        winds_ms[out] = [mean_wind_ms(sample.system, *models) for sample in compress(samples, out)]
    return winds_ms


def _fit_shape(samples: Sequence[Sample], rows: np.ndarray) -> Network:
    """Ridge regression with Huber's loss, by iteratively reweighted least squares."""
    truth_ms = np.array([sample.vmax_ms for sample in samples])
    mean, deviation = moments(rows)
    inputs = standardised(rows, mean, deviation).astype(np.float64)
    groups = samples[0].system.predictors()
    variances = [_GROUP_VARIANCES[name] / len(group) for name, group in groups.items() for _ in group]
    penalty = np.diag(1 / np.array([*variances, _CONSTANT_VARIANCE]))
    weights = by_storm = _storm_weights(samples)
    for _ in range(_REWEIGHTINGS):
        weighted = inputs.T * weights / weights.mean()
        solution = linalg.solve(weighted @ inputs + penalty, weighted @ truth_ms, assume_a="pos")
        weights = by_storm * huber_weights(truth_ms - inputs @ solution, _OUTLIER_MS)
    return Network(mean=mean.tolist(), deviation=deviation.tolist(), linear=solution.round(4).tolist())


def _fit_rings(samples: Sequence[Sample]) -> Network:
    """With Huber's loss, on every profile of every image."""
    own_rows = [sample.system.ring_rows() for sample in samples]
    rows, owner = np.vstack(own_rows), np.repeat(np.arange(len(samples)), list(map(len, own_rows)))
    errors_k = np.where([sample.scale_is_estimated for sample in samples], _ESTIMATED_SCALE_ERROR_K, _SCALE_ERROR_K)
    rows[:, :TEMPERATURE_COUNT] += np.random.default_rng(0).normal(0.0, errors_k[owner])[:, None]
    truth = np.array([sample.vmax_ms for sample in samples])[owner] / _UNIT_MS

    def slope(value: np.ndarray, target: np.ndarray) -> np.ndarray:
        return np.clip(value - target, -_OUTLIER_MS / _UNIT_MS, _OUTLIER_MS / _UNIT_MS)

    steps = min(2 * len(samples), _MOST_STEPS)
    schedule = Schedule(members=4, units=24, steps=steps, batch=64, rate=3e-3, decay=0.1, noise=0.2)
    network = fit_network(rows, truth, _storm_weights(samples)[owner], slope, float(truth.mean()), schedule)
    in_ms = {part: (_UNIT_MS * np.array(getattr(network, part))).round(4).tolist() for part in ("output", "linear")}
    return network.model_copy(update=in_ms)


def _storm_weights(samples: Sequence[Sample]) -> np.ndarray:
    _, storms, counts = np.unique([sample.storm for sample in samples], return_inverse=True, return_counts=True)
    return np.asarray(counts[storms] ** -_STORM_POWER)
