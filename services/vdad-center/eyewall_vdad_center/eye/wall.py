"""The eye's outline: an ellipse through the inner edge of the innermost eyewall."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from eyewall_vdad_center.gridding.composite import Composite
from eyewall_vdad_center.gridding.grid import bilinear

_SEARCH_KM = 16.0  # an inner eye wobbles this far from the middle of the bands
_SEARCH_STEP_KM = 2
_RADII_KM = np.array([3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 28, 33, 38, 44, 51, 59])  # of the eyes that are tried
_EDGE_SHARE, _LEAST_EDGE_KM = 0.25, 2  # half the width of an eyewall's inner edge, as a share of its radius
_PLAIN_WALL_DB = 10.0  # a wall this far above the eye counts almost in full
_SEARCH_RAYS = np.exp(1j * np.radians(np.arange(0.0, 360.0, 15.0)))
_HALF_WIDTH_KM = 112  # of the map: the search, and the largest eye's wall

ANGLES = np.radians(np.arange(2.5, 360.0, 5.0))  # anticlockwise from east
_HARMONICS = np.column_stack([np.ones(ANGLES.size), *(f(n * ANGLES) for n in (1, 2) for f in (np.cos, np.sin))])
_WALL_REACH, _WALL_REACH_KM = 1.5, 4.0  # the wall's crest lies within this many radii of the centre, and this much more
_LEAST_WALL_DB = 6.0  # above the eye: with less, the eye is open in that direction
_EDGE_DB = 10.0  # the edge is half way up the wall, or this far up: a strong side would else seem further out
_RAGGED, _RAGGED_KM = (
    0.3,
    1.5,
)  # an edge further from the ellipse than this share of the radius, and this, is no part of it
_USUAL_OVAL = 0.08  # wavenumber 2 of an eye's radius, as a share of the mean
_INDEPENDENT_EDGES = 10.0  # round a closed eye
_LEAST_EDGE_ERROR_KM = 0.7
_FEWEST_EDGES = 18
_PASSES = 5


@dataclass(frozen=True)
class Wall:
    """Positions are km east + i north of the radar."""

    centre_km: complex
    radius_km: float  # the mean
    oval_km: complex  # wavenumber 2 of the radius, as its cosine + i sine parts
    seen: np.ndarray  # for each of `ANGLES`, whether the wall stands on the ellipse
    fit_error_km: float  # of the centre, as a root mean square distance
    raggedness: float  # the edge's root mean square distance from the ellipse, over the radius
    eye_dbz: float
    wall_dbz: float  # the median of the crest, where it is seen

    @property
    def closed_share(self) -> float:
        return float(self.seen.mean())

    @property
    def axis_ratio(self) -> float:
        return (self.radius_km + abs(self.oval_km)) / (self.radius_km - abs(self.oval_km))

    @property
    def outline_km(self) -> np.ndarray:
        """At each of `ANGLES`."""
        return self.centre_km + (self.radius_km + (self.oval_km * np.exp(-2j * ANGLES)).real) * np.exp(1j * ANGLES)


def fit_wall(echo: Composite, near_km: complex) -> Wall | None:
    """The best eye near a point; None if no edge goes even a quarter of the way round one."""
    axis_km = np.arange(-_HALF_WIDTH_KM, _HALF_WIDTH_KM + 1.0)
    dbz = gaussian_filter(echo.at(near_km + axis_km + 1j * axis_km[:, None]), 0.8, truncate=2.0)
    centre_km, radius_km = _best_circle(dbz)
    wall: Wall | None = Wall(near_km + centre_km, radius_km, 0j, np.ones(ANGLES.size, bool), 0.0, 0.0, 0.0, 0.0)
    for _ in range(_PASSES):
        wall = wall and _refine(dbz, near_km, wall)
    return wall


def _best_circle(dbz: np.ndarray) -> tuple[complex, float]:
    """The circle outside which the echo most rises above all that lies within, in the most directions.

    Seen from a point in a moat, the echo rises in two directions only. An outer eyewall is hidden by an inner one.
    """
    steps = np.arange(-int(_SEARCH_KM), int(_SEARCH_KM) + 1, _SEARCH_STEP_KM)
    centres = (steps + 1j * steps[:, None]).ravel()
    centres = centres[np.abs(centres) <= _SEARCH_KM]
    edge_km = np.maximum(np.rint(_EDGE_SHARE * _RADII_KM).astype(int), _LEAST_EDGE_KM)

    def flat_index(points_km: np.ndarray) -> np.ndarray:
        return (np.rint(points_km.imag) * dbz.shape[1] + np.rint(points_km.real)).astype(int)

    rays = flat_index(np.arange((_RADII_KM + edge_km).max() + 1)[:, None, None] * _SEARCH_RAYS)
    along = dbz.take(dbz.size // 2 + rays + flat_index(centres)[:, None])  # [radius, centre, ray]
    rise_db = along[_RADII_KM + edge_km] - np.maximum.accumulate(along)[_RADII_KM - edge_km]
    scores = np.tanh(np.fmax(rise_db, 0.0) / _PLAIN_WALL_DB).mean(axis=2)
    scores *= 1.0 - 0.3 * (np.abs(centres) / _SEARCH_KM) ** 2
    radius, centre = np.unravel_index(scores.argmax(), scores.shape)
    return complex(centres[centre]), float(_RADII_KM[radius])


def _refine(dbz: np.ndarray, middle_km: complex, wall: Wall) -> Wall | None:
    """Finds the edge along each ray from the centre, and fits r(θ) with wavenumbers 0 to 2. The first is an offset."""
    expected_km = np.abs(wall.outline_km - wall.centre_km)
    along_km = np.linspace(0.0, 1.0, 49) * (_WALL_REACH * expected_km[:, None] + _WALL_REACH_KM)
    points = wall.centre_km - middle_km + along_km * np.exp(1j * ANGLES)[:, None] + _HALF_WIDTH_KM * (1 + 1j)
    rays_dbz = bilinear(dbz, points.imag, points.real)
    inside_dbz = rays_dbz[along_km <= 0.5 * wall.radius_km]
    if np.isnan(inside_dbz).mean() > 0.5:
        return None
    eye_dbz = float(np.nanmedian(inside_dbz))
    rise_db = np.where(along_km >= 0.4 * expected_km[:, None], np.nan_to_num(rays_dbz - eye_dbz), 0.0)
    crest_db = rise_db.max(axis=1)
    level_db = np.minimum(crest_db / 2.0, _EDGE_DB)
    ray, first = np.arange(ANGLES.size), np.maximum((rise_db >= level_db[:, None]).argmax(axis=1), 1)
    past = (rise_db[ray, first] - level_db) / np.maximum(rise_db[ray, first] - rise_db[ray, first - 1], 1e-3)
    edge_km = along_km[ray, first] - np.clip(past, 0.0, 1.0) * along_km[:, 1]

    tolerance_km = _RAGGED * wall.radius_km + _RAGGED_KM
    stands = crest_db >= _LEAST_WALL_DB
    weights = stands * np.maximum(1.0 - ((edge_km - expected_km) / (1.5 * tolerance_km)) ** 2, 0.0) ** 2
    if np.count_nonzero(weights) < _FEWEST_EDGES:
        return None
    scatter_km = np.sqrt(np.average((edge_km - expected_km) ** 2, weights=weights))
    weighted = _HARMONICS.T * weights * _INDEPENDENT_EDGES / ANGLES.size / (scatter_km**2 + _LEAST_EDGE_ERROR_KM**2)
    prior = np.diag([0.0, 0.0, 0.0, 1.0, 1.0]) / (_USUAL_OVAL * wall.radius_km) ** 2
    covariance = np.linalg.inv(weighted @ _HARMONICS + prior)
    terms = covariance @ weighted @ edge_km
    seen = stands & (np.abs(edge_km - _HARMONICS @ terms) <= tolerance_km)
    if not seen.any() or terms[0] <= 2.0 * np.hypot(*terms[3:]):
        return None
    return Wall(
        centre_km=wall.centre_km + complex(*terms[1:3]),
        radius_km=float(terms[0]),
        oval_km=complex(*terms[3:]),
        seen=seen,
        fit_error_km=float(np.sqrt(covariance[1, 1] + covariance[2, 2])),
        raggedness=float(scatter_km / terms[0]),
        eye_dbz=eye_dbz,
        wall_dbz=eye_dbz + float(np.median(crest_db[seen])),
    )
