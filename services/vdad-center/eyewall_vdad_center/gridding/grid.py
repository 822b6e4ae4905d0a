"""A square of the radar's own map, and values on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eyewall.kernels import kernel


@dataclass(frozen=True)
class Grid:
    """Arrays on it are [north, east]. Positions are km from the radar."""

    west_km: float
    south_km: float
    spacing_km: float
    size: int

    @classmethod
    def around(cls, east_km: float, north_km: float, half_width_km: float, spacing_km: float) -> "Grid":
        """Its points are whole multiples of the spacing from the radar."""
        half = int(np.ceil(half_width_km / spacing_km))
        west_km, south_km = (float((round(km / spacing_km) - half) * spacing_km) for km in (east_km, north_km))
        return cls(west_km, south_km, float(spacing_km), 2 * half + 1)

    @property
    def east_km(self) -> np.ndarray:
        return self.west_km + self.spacing_km * np.arange(self.size)[None, :]

    @property
    def north_km(self) -> np.ndarray:
        return self.south_km + self.spacing_km * np.arange(self.size)[:, None]

    @property
    def points_km(self) -> np.ndarray:
        """East + i north."""
        return self.east_km + 1j * self.north_km

    @cached_property
    def distance_km(self) -> np.ndarray:
        """D, from the radar."""
        return np.sqrt(self.east_km**2 + self.north_km**2)

    @cached_property
    def azimuth_deg(self) -> np.ndarray:
        """From the radar, clockwise from north, in [0, 360]."""
        return 180.0 + np.degrees(np.arctan2(-self.east_km, -self.north_km))

    def holds(self, centre_km: complex, radius_km: float) -> bool:
        """Whether all of a circle is on it."""
        half_km = self.spacing_km * (self.size - 1) / 2.0
        offset_km = centre_km - complex(self.west_km + half_km, self.south_km + half_km)
        return max(abs(offset_km.real), abs(offset_km.imag)) + radius_km <= half_km

    def within(self, reach_km: float) -> tuple[slice, slice]:
        """The rows and columns that hold all its points this near the radar."""
        rows, columns = (
            slice(*np.searchsorted(axis_km.ravel(), (-reach_km, reach_km))) for axis_km in (self.north_km, self.east_km)
        )
        return rows, columns

    def sample_circles(
        self, values: np.ndarray, east_km: float, north_km: float, radius_km: np.ndarray, angles: np.ndarray
    ) -> np.ndarray:
        """[radius, angle] round a point, bilinearly; NaN next to a missing value and off the grid.

        Angles run anticlockwise from the direction in which the radar sees the point.
        """
        angles = angles + np.arctan2(north_km, east_km)
        row, column = (north_km - self.south_km) / self.spacing_km, (east_km - self.west_km) / self.spacing_km
        radii = radius_km[:, None] / self.spacing_km
        return bilinear(values, row + radii * np.sin(angles), column + radii * np.cos(angles))


def bilinear(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """At fractional indices of any one shape; NaN next to a missing value and outside the array."""
    flat_rows, flat_columns = (np.ravel(at).astype(np.float64, copy=False) for at in (rows, columns))
    return _bilinear(values, flat_rows, flat_columns).reshape(rows.shape)


@kernel
def _bilinear(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    result = np.empty(rows.size)
    for point in range(rows.size):
        row, column = rows[point], columns[point]
        if 0.0 <= row < values.shape[0] - 1 and 0.0 <= column < values.shape[1] - 1:
            i, j = int(row), int(column)
            south = values[i, j] + (column - j) * (values[i, j + 1] - values[i, j])
            north = values[i + 1, j] + (column - j) * (values[i + 1, j + 1] - values[i + 1, j])
            result[point] = south + (row - i) * (north - south)
        else:
            result[point] = np.nan
    return result
