"""Gives every patch of a volume its absolute fold, the surest first."""

from dataclasses import dataclass

import numpy as np

from eyewall.kernels import parallel_map, thread_count
from eyewall_dealias.kriging import add_to_reference, best_fold, empty_index, judge_patches, spread_out
from eyewall_dealias.samples import BEAM_UP, GATES, HEIGHT, VELOCITY

SURE_ODDS = 3.0  # log odds, 20 to 1: a fold that is less sure is doubtful
_ROUNDS = (8.0, 5.0, SURE_ODDS, SURE_ODDS, 1.5)  # the log odds at which each round lets a patch join the reference
_REFERENCE_GATES = 12.0  # a smaller patch may be noise, and tells no other patch anything
_ANCHORS = 8
_WHOLE_SAMPLES = 200


@dataclass(frozen=True)
class Verdicts:
    """One value for each patch."""

    folds: np.ndarray  # to add to it
    odds: np.ndarray  # log odds against the next best fold
    miss_ms: np.ndarray  # from the reference wind
    error_ms: np.ndarray  # the standard error of that miss
    whole_odds: float  # against the whole volume being a fold out


class _Reference:
    """Grows from the patches whose folds are given, over the large patches that it is sure of."""

    def __init__(self, points: np.ndarray, start: np.ndarray, given_folds: np.ndarray) -> None:
        self.points, self._start, self._index = points.copy(), start, empty_index()
        self.settled = np.isfinite(given_folds)
        self.verdicts = np.zeros((len(given_folds), 4))
        for patch in np.flatnonzero(self.settled):
            self.verdicts[patch, :2] = given_folds[patch], np.inf
            add_to_reference(self.points, start[patch], start[patch + 1], given_folds[patch], *self._index)

    def judge(self, patches: np.ndarray, least_odds: float = np.inf) -> None:
        queue = patches[~self.settled[patches]]
        judge_patches(self.points, self._start, queue, least_odds, *self._index, self.verdicts)
        self.settled[queue] = self.verdicts[queue, 1] >= least_odds

    def grow(self, patches: np.ndarray) -> "_Reference":
        for least_odds in _ROUNDS:
            self.judge(patches, least_odds)
        return self

    def spread(self) -> np.ndarray:
        """Settled samples from all over the volume."""
        return spread_out(self.points, np.flatnonzero(np.repeat(self.settled, np.diff(self._start))), _WHOLE_SAMPLES)


def settle_patches(samples: np.ndarray, owner: np.ndarray, given_folds: np.ndarray) -> Verdicts:
    """`owner` is each sample's patch, in order; `given_folds` is NaN unless the file tells a patch's fold."""
    if not len(samples):
        return Verdicts(*np.zeros((4, 0)), np.inf)
    points = samples.copy()
    points[:, VELOCITY] += np.interp(points[:, HEIGHT], (2.0, 6.0), (5.0, 1.5)) * points[:, BEAM_UP]
    # The wind turns and grows fastest near the ground.
    points[:, HEIGHT] += 0.7 * np.log1p(np.maximum(points[:, HEIGHT], 0.0) / 0.3)
    start = np.searchsorted(owner, np.arange(len(given_folds) + 1))
    gates = np.bincount(owner, points[:, GATES])
    large = np.argsort(-gates, kind="stable")[: max(1, np.count_nonzero(gates >= _REFERENCE_GATES))]
    reference, whole_odds = _Reference(points, start, given_folds), np.inf
    if reference.settled.any():
        reference.grow(large)
    else:
        anchors = large[:_ANCHORS][gates[large[:_ANCHORS]] >= 0.1 * gates.max()]
        reference.judge(anchors)
        anchor = anchors[reference.verdicts[anchors, 1].argmax()]
        seed_folds = given_folds.copy()
        seed_folds[anchor] = reference.verdicts[anchor, 0]
        for _ in range(2):
            reference = _Reference(points, start, seed_folds).grow(large)
            chosen = reference.spread()
            shift, whole_odds, _, _ = best_fold(reference.points, chosen, len(chosen))
            if shift == 0:
                break
            seed_folds[anchor] += shift
            whole_odds = 0.0
    parallel_map(reference.judge, np.array_split(np.arange(len(gates)), 2 * thread_count()))
    return Verdicts(*reference.verdicts.T, whole_odds)
