"""A raster's values at points."""

import numpy as np

from eyewall.geodesy import EARTH_RADIUS_KM
from eyewall.grids.layer import Raster

_KM_PER_DEG = np.radians(EARTH_RADIUS_KM)
_MIN_KNOWN_SHARE = 0.5  # of a value's weight, or it is missing
_MAX_STEPS_PER_RADIUS = 6  # a finer grid is thinned: over a hundred points already give a cell's mean


def in_order(raster: Raster) -> Raster:
    """With both axes rising, and the longitudes starting after their widest gap."""
    meridians, columns = np.unique((raster.longitude % 360.0).round(5) % 360.0, return_index=True)
    gaps = np.diff(meridians, prepend=meridians[-1] - 360.0)
    columns = np.roll(columns, -np.argmax(gaps))
    longitude = np.unwrap(np.roll(meridians, -np.argmax(gaps)), period=360.0)
    longitude = longitude[0] + (longitude - longitude[0]) % 360.0
    if gaps.max() < 1.5 * np.median(gaps):  # the grid goes round the globe
        columns, longitude = np.append(columns, columns[0]), np.append(longitude, longitude[0] + 360.0)
    rows = np.argsort(raster.latitude)
    seconds = None if raster.seconds is None else raster.seconds[rows][:, columns]
    return Raster(raster.latitude[rows], longitude, raster.values[rows][:, columns], seconds)


def _position(axis: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Fractional indices; NaN further than half a step beyond the ends."""
    reach = [1.5 * axis[0] - 0.5 * axis[1], *axis, 1.5 * axis[-1] - 0.5 * axis[-2]]
    return np.interp(at, reach, [0, *range(len(axis)), len(axis) - 1], left=np.nan, right=np.nan)


def _positions(
    raster: Raster, latitude: np.ndarray, longitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fractional row and column, and whether the point is on the grid."""
    west = (raster.longitude[0] + raster.longitude[-1]) / 2 - 180.0
    row, column = _position(raster.latitude, latitude), _position(raster.longitude, west + (longitude - west) % 360.0)
    return np.nan_to_num(row), np.nan_to_num(column), np.isfinite(row + column)


def nearest(raster: Raster, values: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    row, column, inside = _positions(raster, latitude, longitude)
    return np.where(inside, values[np.rint(row).astype(int), np.rint(column).astype(int)], np.nan)


def bilinear(raster: Raster, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    row, column, inside = _positions(raster, latitude, longitude)
    south = np.minimum(row.astype(int), len(raster.latitude) - 2)
    west = np.minimum(column.astype(int), len(raster.longitude) - 2)
    corners = [(south + i, west + j) for i in (0, 1) for j in (0, 1)]
    values = np.array([raster.values[corner] for corner in corners])
    weights = np.array([(1 - np.abs(row - i)) * (1 - np.abs(column - j)) for i, j in corners]) * np.isfinite(values)
    known = weights.sum(axis=0)
    mean = (weights * np.nan_to_num(values)).sum(axis=0) / np.maximum(known, _MIN_KNOWN_SHARE)
    return np.where(inside & (known >= _MIN_KNOWN_SHARE), mean, np.nan)


def disc_mean(raster: Raster, latitude: np.ndarray, longitude: np.ndarray, radius_km: float) -> np.ndarray:
    """The mean of the grid's cells within a radius, each by about the area that it has inside."""
    step_km = np.median(np.diff(raster.latitude)) * _KM_PER_DEG
    steps = int(np.clip(np.ceil(2 * radius_km / step_km), 2, _MAX_STEPS_PER_RADIUS))
    along = (np.arange(-steps, steps) + 0.5) / steps
    east, north = (offset[np.hypot(*np.meshgrid(along, along)) <= 1.0, None] for offset in np.meshgrid(along, along))
    degrees = radius_km / _KM_PER_DEG
    stretch = 1.0 / np.maximum(np.cos(np.radians(latitude)), 0.01)
    values = nearest(raster, raster.values, latitude + north * degrees, longitude + east * degrees * stretch)
    known = np.isfinite(values).sum(axis=0)
    return np.where(known >= _MIN_KNOWN_SHARE * len(values), np.nansum(values, axis=0) / np.maximum(known, 1), np.nan)
