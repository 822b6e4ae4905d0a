"""Where the echo is drawn out into rings and spirals about one point, as only a vortex's rotation draws it.

With φ the direction of the reflectivity's gradient, θ the direction from a trial centre and α the bands' usual pitch,
the banding is the weighted mean of cos 2(φ - θ - α): 1 for perfect spirals, and about 0 for cells, straight bands and
the edges of a rain shield. Wimmers and Velden (2010) find centres in satellite images by the same idea.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.fft import fft2, ifft2, next_fast_len
from scipy.ndimage import gaussian_filter

from eyewall_vdad_center.gridding.composite import Composite

_SPACING_KM = 4.0
_MARGIN_POINTS = 4  # beyond the furthest rain
_PITCH_RAD = np.radians(10.0)  # between an eyewall's 0° and an outer band's 20°
_PLAIN_GRADIENT = 0.3  # dB/km: a gradient this steep has half of the full say, and none has more than that
_RADII_KM = (6.0, 100.0)
_CORE_KM = 15.0  # weights fall as 1/(R + this), so that each ring counts about alike
_SPARSE = 0.1  # is added to the weights' sum, so that a few arcs in clear air prove nothing
_LEAST_BANDING = 0.27  # with less, no eye is looked for
_NEAREST_STORMS_KM = 120.0  # a lesser peak nearer than this is the same storm's bands
_MOST_PEAKS = 3


@dataclass(frozen=True)
class Bands:
    """The echo's gradients on a square grid. Positions are km east + i north of the radar."""

    points_km: np.ndarray
    directions: np.ndarray  # exp(2iφ) times each point's weight, which is 0 where the echo is flat or out of view
    spin: float  # +1 where cyclones turn anticlockwise, else -1

    def centres(self) -> list[complex]:
        """The points that the echo winds round, clearest first."""
        banding, found = self._banding(), list[complex]()
        while len(found) < _MOST_PEAKS and banding.max() >= _LEAST_BANDING:
            found.append(complex(self.points_km.flat[banding.argmax()]))
            banding[np.abs(self.points_km - found[-1]) < _NEAREST_STORMS_KM] = 0.0
        return found

    def beyond(self, centre_km: complex, radius_km: float) -> tuple[float, complex]:
        """From the echo outside a circle alone: the banding about its centre, and the bands' own centre.

        The rim of any round hole is a ring, but only an eye has more round it. A moat has them round another point.
        """
        offsets_km = self.points_km - centre_km
        distance_km = np.abs(offsets_km)
        near = distance_km <= _RADII_KM[1]
        aligned = self.directions[near] * _kernel(offsets_km[near], self.spin, radius_km)
        outside = replace(self, directions=self.directions * (distance_km >= radius_km))
        peak = np.where(distance_km <= _NEAREST_STORMS_KM / 2.0, outside._banding(), -1.0).argmax()
        return float(aligned.real.sum() / (np.abs(aligned).sum() + _SPARSE)), complex(self.points_km.flat[peak])

    def _banding(self) -> np.ndarray:
        """About every point."""
        points = len(self.points_km)
        size = next_fast_len(points + int(_RADII_KM[1] / _SPACING_KM) + 1)
        fields = self.directions, np.abs(self.directions)
        aligned, total = (
            ifft2(fft2(field, (size, size)) * spectrum)[:points, :points].real
            for field, spectrum in zip(fields, _spectra(size, self.spin), strict=True)
        )
        return aligned / (total + _SPARSE)


def find_bands(echo: Composite, spin: float) -> Bands:
    """The gradients are taken on a grid twice as fine, since narrow bands would cancel on the coarse one."""
    half = 2 * (int(echo.rain_reach_km / _SPACING_KM) + _MARGIN_POINTS)
    axis_km = (_SPACING_KM / 2.0 * (np.arange(-half, half) + 0.5)).astype(np.float32)
    points_km = axis_km + 1j * axis_km[:, None]
    north, east = np.gradient(gaussian_filter(echo.at(points_km), 1.0, truncate=2.0), _SPACING_KM / 2.0)
    gradient = east + 1j * north
    gradient[np.isnan(gradient)] = 0.0
    directions = gradient**2 / (gradient.real**2 + gradient.imag**2 + _PLAIN_GRADIENT**2)
    return Bands(_halved(points_km), _halved(directions), spin)


def _halved(field: np.ndarray) -> np.ndarray:
    return (field[::2, ::2] + field[1::2, ::2] + field[::2, 1::2] + field[1::2, 1::2]) / 4.0


@lru_cache(maxsize=8)
def _spectra(size: int, spin: float) -> tuple[np.ndarray, np.ndarray]:
    """The Fourier transforms of the kernel and of its weights."""
    steps_km = _SPACING_KM * np.fft.fftfreq(size, 1.0 / size).astype(np.float32)
    kernel = _kernel(steps_km + 1j * steps_km[:, None], spin, _RADII_KM[0])
    return fft2(kernel), fft2(np.abs(kernel))


def _kernel(offsets_km: np.ndarray, spin: float, inner_km: float) -> np.ndarray:
    """exp(-2i (θ + α)) times weights that sum to 1 over the whole annulus."""
    radius_km, rings_km = np.abs(offsets_km), np.arange(inner_km + 0.5, _RADII_KM[1])
    whole = float(np.sum(2.0 * np.pi * rings_km / (rings_km + _CORE_KM))) / _SPACING_KM**2
    weights = (radius_km >= inner_km) * (radius_km <= _RADII_KM[1]) / (radius_km + _CORE_KM) / whole
    return weights * np.exp(-2j * (np.angle(offsets_km) + float(spin * _PITCH_RAD)))
