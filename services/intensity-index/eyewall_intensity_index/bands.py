"""Cloud bands, traced along logarithmic spirals that wind in cyclonically."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from eyewall_intensity_index.centre import Centre
from eyewall_intensity_index.index import BAND_C
from eyewall_intensity_index.scene import Scene

_RAYS = 120
_STEP_KM = 4.0
_RADII_KM = np.arange(0.0, 520.0, _STEP_KM)
_INNER_KM, _OUTER_KM = 40.0, 460.0
_PITCHES_DEG = (10.0, 15.0, 20.0, 27.0)  # Dvorak's spiral is the tightest; outer bands are more open
_WIDEST_KM = 160.0  # a band has warmer cloud or sea on both sides within this
_RIDGE_K = 4.0  # and is this much colder than they are
_BLUR_KM = 8.0
_STRAY_KM = 20.0  # how far its crest may stray from the spiral
_BREAK_DEG = 15.0  # a band may be broken for this long
_SHORTEST_TURNS = 0.25  # of ridge: half way to the paper's shortest class
_CLAIM_KM = 56.0  # cloud this near to a traced band belongs to it
_MOST_BANDS = 4  # the paper's last class


@dataclass(frozen=True)
class Band:
    path_km: np.ndarray  # east and north rows, from the outer end in
    turns: float
    top_c: float


def trace_bands(scene: Scene, centre: Centre, dense: np.ndarray | None) -> list[Band]:
    """Longest first. A band must stand out as a ridge of cold cloud, and is followed on into the `dense` cloud."""
    origin = centre.east_km, centre.north_km
    temperature = scene.polar(*origin, _RADII_KM, _RAYS)
    smooth = ndimage.gaussian_filter1d(temperature, _BLUR_KM / _STEP_KM, axis=0)
    flanks = ndimage.grey_closing(smooth, size=(_pixels(_WIDEST_KM / 2), 1))
    crest = smooth <= ndimage.minimum_filter1d(smooth, _pixels(_CLAIM_KM / 2), axis=0)
    seen = scene.polar(*origin, _RADII_KM, _RAYS, scene.on_image) > 0.5
    ridge = _widen(seen & crest & (temperature <= BAND_C) & (flanks - smooth >= _RIDGE_K), _STRAY_KM)
    overcast = np.zeros_like(ridge) if dense is None else scene.polar(*origin, _RADII_KM, _RAYS, dense) > 0.5
    coldest = ndimage.minimum_filter1d(temperature, _pixels(_STRAY_KM), axis=0)
    radii_km, rays, on_spiral = _spirals()
    rings = np.rint(radii_km / _STEP_KM).astype(int)

    bands: list[Band] = []
    while len(bands) < _MOST_BANDS:
        on_ridge = on_spiral & ridge[rings, rays]
        runs, _ = ndimage.label(_bridged(on_ridge | (on_spiral & overcast[rings, rays])), [[0] * 3, [1] * 3, [0] * 3])
        ridge_steps = np.bincount(runs[on_ridge], minlength=1)
        if ridge_steps.max() < _SHORTEST_TURNS * _RAYS:
            break
        # Of runs that are equally long, the coldest, so that the choice does not hang on their order.
        run = runs == np.argmax(ridge_steps - 1e-6 * np.bincount(runs[on_ridge], coldest[rings, rays][on_ridge]))
        angle = scene.spin * rays[run] * 2 * np.pi / _RAYS
        path_km = np.reshape(origin, (2, 1)) + radii_km[run] * np.stack([np.cos(angle), np.sin(angle)])
        top_c = np.percentile(coldest[rings[run & on_ridge], rays[run & on_ridge]], 10)
        bands.append(Band(path_km, float(run.sum() / _RAYS), float(top_c)))
        traced = np.zeros_like(ridge)
        traced[rings[run], rays[run]] = True
        claimed = _widen(traced, _CLAIM_KM)
        ridge, overcast = ridge & ~claimed, overcast & ~claimed
    return sorted(bands, key=lambda band: -band.turns)


def _spirals() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Radius, ray and whether it is still outside the core, for each spiral (rows) at each step inward."""
    shrink = np.repeat(np.tan(np.radians(_PITCHES_DEG)) * 2 * np.pi / _RAYS, _RAYS)[:, None]
    step = np.arange(int(np.log(_OUTER_KM / _INNER_KM) / shrink.min()) + 1)
    radii_km = _OUTER_KM * np.exp(-shrink * step)
    return radii_km, (np.arange(len(shrink))[:, None] + step) % _RAYS, radii_km >= _INNER_KM


def _bridged(steps: np.ndarray) -> np.ndarray:
    size = int(_BREAK_DEG / 360 * _RAYS) // 2 * 2 + 1
    widened = ndimage.maximum_filter1d(steps, size, axis=1, mode="constant")
    return np.asarray(steps | ndimage.minimum_filter1d(widened, size, axis=1, mode="constant"))


def _widen(mask: np.ndarray, km: float) -> np.ndarray:
    return np.asarray(ndimage.maximum_filter1d(mask, _pixels(km), axis=0))


def _pixels(half_width_km: float) -> int:
    return 2 * round(half_width_km / _STEP_KM) + 1
