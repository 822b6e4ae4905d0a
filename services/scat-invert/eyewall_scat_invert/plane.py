"""Cells on a flat map: cutting a swath into tiles small enough for one, and turning winds into its frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eyewall.geodesy import EARTH_RADIUS_KM, to_local_km
from eyewall_scat_invert.swath import Swath

_TILE_KM = 3000.0  # the map's scale is true to 2% this far across
_MARGIN_KM = 400.0
# Counted as a fourth dimension, so that two passes over one place fall in different tiles.
_KM_PER_S = 1.0
_NUDGE_DEG = 0.01


@dataclass(frozen=True)
class Plane:
    position: np.ndarray  # east + 1j * north of the origin, in km
    turn: np.ndarray  # a wind times this is the same wind on the map, whose north is true only at the origin


def lay_out(latitude: np.ndarray, longitude: np.ndarray, origin: tuple[float, float]) -> Plane:
    def position(at: np.ndarray) -> np.ndarray:
        east, north = to_local_km(*origin, at, longitude)
        found: np.ndarray = east + 1j * north
        return found

    northward = position(latitude + _NUDGE_DEG) - position(latitude)
    return Plane(position(latitude), -1j * northward / np.abs(northward))


@dataclass(frozen=True)
class Tile:
    cells: np.ndarray  # its own, and those in a margin round them
    own: np.ndarray  # which of `cells` are its own
    origin: tuple[float, float]


def earth_centred(swath: Swath) -> np.ndarray:
    """Each cell's x, y, z and time, all in km."""
    lat, lon = np.radians(swath.latitude), np.radians(swath.longitude)
    space = EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.column_stack([space, _KM_PER_S * swath.seconds])


def tiles(swath: Swath) -> Iterator[Tile]:
    """Every cell is the own of exactly one tile."""
    points = earth_centred(swath)
    pending = [np.arange(len(points))] if len(points) else []
    while pending:
        own = pending.pop()
        middle = points[own].mean(axis=0)
        offsets = points[own] - middle
        axes = np.linalg.eigh(offsets.T @ offsets)[1]
        along = axes.T @ offsets.T
        longest = along[np.ptp(along, axis=1).argmax()]
        if np.ptp(longest) > _TILE_KM:
            first = longest < (longest.min() + longest.max()) / 2
            pending += [own[first], own[~first]]
            continue
        near = np.flatnonzero(np.einsum("ij,ij->i", points - middle, points - middle) < _TILE_KM**2)
        box = (points[near] - middle) @ axes
        cells = near[((box >= along.min(axis=1) - _MARGIN_KM) & (box <= along.max(axis=1) + _MARGIN_KM)).all(axis=1)]
        cells = np.union1d(cells, own)
        x, y, z = middle[:3]
        origin = float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))
        yield Tile(cells, np.isin(cells, own), origin)
