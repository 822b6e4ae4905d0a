"""Fits the five coefficients, their error and the values of A1 to images whose storms' winds are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from eyewall.errors import Rejected
from eyewall.v1.outcome_pb2 import Reason
from eyewall_intensity_index.intensity.calibration import Coefficients, Weights
from eyewall_intensity_index.intensity.index import (
    LOWEST_INDEX,
    CentrePlace,
    EyeShape,
    Readings,
    cloud_index,
    index_to_wind_ms,
)
from eyewall_intensity_index.intensity.predictors import CloudSystem, Pattern

MIN_STORMS = 5
MIN_IMAGES = 30
MIN_CORES = 3  # images whose core counts for half or more, without which its weight is a guess

_OUTLIER_MS = 4.0  # Huber's threshold: beyond about a best track's own error, residuals count linearly
_REWEIGHTINGS = 10
_ERROR_FLOOR_WINDS_MS = np.geomspace(1.0, 200.0, 24)  # winds at which the share would equal the floor
_A1_CHOICES = np.arange(29) / 10  # all below the weakest eye

Model = TypeVar("Model")


@dataclass(frozen=True)
class Sample:
    storm: str
    vmax_ms: float  # the best track's, over 1 minute
    system: CloudSystem
    readings: Readings
    evidence: float = 0.0
    scale_is_estimated: bool = False

    @property
    def pattern(self) -> Pattern:
        return self.system.pattern


def fit(samples: Sequence[Sample]) -> Coefficients:
    """The errors in the result are those on each storm when it is left out of the fit.

    The five coefficients rest on the calibrated images alone, if there are enough.
    """
    if shortfall := _shortfall(samples):
        raise Rejected(Reason.REASON_INVALID_VALUE, shortfall)
    used = setting_the_scale(samples)
    truth = np.array([sample.vmax_ms for sample in used])
    calibrated, published = held_out_winds_ms(used)
    floor_ms, share = _error_line(calibrated, truth)
    storms, winds_ms = {sample.storm for sample in samples}, [sample.vmax_ms for sample in samples]
    return Coefficients(
        fitted_on=f"{len(samples)} images of {len(storms)} storms, {min(winds_ms):.0f} to {max(winds_ms):.0f} m/s",
        weights=fit_weights(used),
        error_floor_ms=floor_ms,
        error_share=share,
        published_error_ms=round(max(float(np.sqrt(np.mean((published - truth) ** 2))), 0.1), 1),
        a1=fit_a1(samples),
    )


def setting_the_scale(samples: Sequence[Sample]) -> Sequence[Sample]:
    """The calibrated images, or all if those are too few to fit."""
    in_kelvin = [sample for sample in samples if not sample.scale_is_estimated]
    return samples if _shortfall(in_kelvin) else in_kelvin


def _shortfall(samples: Sequence[Sample]) -> str:
    """Why these are too few to fit; empty if they are enough."""
    storms = len({sample.storm for sample in samples})
    cores = len({(s.storm, s.vmax_ms) for s in samples if s.pattern.core_share() >= 0.5})
    if storms >= MIN_STORMS and len(samples) >= MIN_IMAGES and cores >= MIN_CORES:
        return ""
    return (
        f"a fit needs {MIN_IMAGES} images of {MIN_STORMS} storms, {MIN_CORES} of them with an eye; "
        f"there are {len(samples)} of {storms}, {cores} with an eye"
    )


def _error_line(estimate_ms: np.ndarray, truth_ms: np.ndarray) -> tuple[float, float]:
    """Floor and share, in the proportion that makes the errors likeliest, scaled so that they are one sigma."""
    floors_ms = _ERROR_FLOOR_WINDS_MS[:, None]
    shapes = floors_ms + estimate_ms
    shares = np.maximum(np.sqrt(np.mean(((estimate_ms - truth_ms) / shapes) ** 2, axis=1)), 0.01)
    best = np.argmin(np.log(shares) + np.log(shapes).mean(axis=1))
    return round(float(shares[best] * floors_ms[best, 0]), 2), round(min(float(shares[best]), 1.0), 3)


def held_out_winds_ms(samples: Sequence[Sample]) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's calibrated wind and published formula's wind, from a fit on all other storms."""
    calibrated = _held_out(samples, fit_weights, lambda weights, sample: weights.vmax_ms(sample.pattern))
    return calibrated, _held_out(samples, fit_a1, lambda a1, sample: cloud_index(sample.readings, a1).vmax_ms)


def _held_out(
    samples: Sequence[Sample], train: Callable[[Sequence[Sample]], Model], apply: Callable[[Model, Sample], float]
) -> np.ndarray:
    models = {storm: train([s for s in samples if s.storm != storm]) for storm in {s.storm for s in samples}}
    return np.array([apply(models[sample.storm], sample) for sample in samples])


def fit_weights(samples: Sequence[Sample]) -> Weights:
    rows = [sample.pattern.predictors() for sample in samples]
    weights = robust_regression(np.array([list(row.values()) for row in rows]), np.array([s.vmax_ms for s in samples]))
    return Weights(**{name: round(float(weight), 4) for name, weight in zip(rows[0], weights, strict=True)})


def robust_regression(predictors: np.ndarray, vmax_ms: np.ndarray) -> np.ndarray:
    """Least squares with Huber's loss, so that one record storm does not set the slope."""
    trust = np.ones(len(vmax_ms))
    for _ in range(_REWEIGHTINGS):
        weights = np.linalg.lstsq(predictors * trust[:, None], vmax_ms * trust)[0]
        trust = np.sqrt(huber_weights(vmax_ms - predictors @ weights))
    return weights


def huber_weights(residuals_ms: np.ndarray, outlier_ms: float = _OUTLIER_MS) -> np.ndarray:
    return np.asarray(outlier_ms / np.maximum(np.abs(residuals_ms), outlier_ms))


def fit_a1(samples: Sequence[Sample]) -> dict[CentrePlace, float]:
    """The tenths, never falling from outside to deep inside, that give the published formula its least error."""
    zero = dict.fromkeys(CentrePlace, 0.0)
    cost = np.zeros((len(CentrePlace), len(_A1_CHOICES)))
    for sample in samples:
        if sample.readings.eye_shape is EyeShape.NONE and sample.readings.centre_place:
            index = np.maximum(cloud_index(sample.readings, zero).total + _A1_CHOICES, LOWEST_INDEX)
            winds = np.array([index_to_wind_ms(value) for value in index])
            cost[list(CentrePlace).index(sample.readings.centre_place)] += np.abs(winds - sample.vmax_ms)
    # Dynamic programming: the least cost of each class's choices together with the classes before it.
    for place in range(1, len(cost)):
        cost[place] += np.minimum.accumulate(cost[place - 1])
    chosen, most = {}, len(_A1_CHOICES) - 1
    for name, costs in reversed(list(zip(CentrePlace, cost.round(6), strict=True))):
        most -= int(costs[most::-1].argmin())
        chosen[name] = float(_A1_CHOICES[most])
    return {name: chosen[name] for name in CentrePlace}
