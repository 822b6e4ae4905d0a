"""Which fixes an analysis looks at. Their number is bounded, so an old storm costs no more than a young one."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

# Older fixes tell next to nothing about the present, and 24 h is the period of rapid intensification.
WINDOW = timedelta(hours=24)
# Of a dense stream, the newest fixes count one by one. Older ones mostly repeat each other's error, and are thinned.
_NEWEST = 10
_OLDER = 10
_MAX_FIXES = 160


def select(streams: NDArray[np.intp]) -> NDArray[np.intp]:
    """The indices to use, given a number for the stream of each fix in the window, newest first."""
    chosen = np.ones(len(streams), dtype=bool)
    for stream in np.flatnonzero(np.bincount(streams) > _NEWEST + _OLDER):
        older = np.flatnonzero(streams == stream)[_NEWEST:]
        # Geometric steps back through the stream, which keep the recent past in more detail.
        steps = np.rint(np.geomspace(_NEWEST, _NEWEST + len(older) - 1, _OLDER)).astype(int) - _NEWEST
        chosen[older] = False
        chosen[older[steps]] = True
    return np.flatnonzero(chosen)[:_MAX_FIXES]
