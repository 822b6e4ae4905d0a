"""The air that a simulated sounder looks through: a tropical sounding, and what a storm adds to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eyewall_simulator.sounder.radiance import EDGES_HPA, LAYERS_HPA, Columns

# Round figures for the moist tropics, in hPa and K.
_SOUNDING = np.array(
    [
        (0.1, 232.0),
        (1.0, 268.0),
        (3.0, 252.0),
        (10.0, 232.0),
        (30.0, 218.0),
        (50.0, 209.0),
        (70.0, 200.0),
        (100.0, 195.0),
        (150.0, 206.0),
        (200.0, 220.5),
        (250.0, 232.5),
        (300.0, 242.5),
        (400.0, 257.5),
        (500.0, 267.8),
        (700.0, 283.0),
        (850.0, 291.0),
        (1000.0, 299.5),
        (1040.0, 302.0),
    ]
)
_LOG_LAYERS = np.log(LAYERS_HPA)
_THICKNESS = np.diff(np.log(EDGES_HPA))
_CORE_TOP_HPA = (80.0, 130.0)  # a storm warms nothing above its outflow


def tropical_temperature_k(pressure_hpa: Any = LAYERS_HPA) -> np.ndarray:
    return np.asarray(np.interp(np.log(pressure_hpa), np.log(_SOUNDING[:, 0]), _SOUNDING[:, 1]))


def vapour_of(temperature_k: np.ndarray, humidity: Any) -> np.ndarray:
    """Moles per mole of air on `LAYERS_HPA`, from relative humidity as a share. The stratosphere is dry."""
    saturation_hpa = 6.112 * np.exp(17.67 * (temperature_k - 273.15) / (temperature_k - 29.65))
    return np.where(LAYERS_HPA > 100.0, humidity * saturation_hpa / LAYERS_HPA, 4e-6)


def clear_sea(temperature_k: np.ndarray, vapour: np.ndarray, surface_hpa: Any, surface_k: Any) -> Columns:
    """Cloudless columns over a sea with a moderate breeze."""
    ones, nothing = np.ones(len(temperature_k)), np.zeros_like(temperature_k)
    return Columns(
        temperature_k, vapour, surface_hpa * ones, surface_k * ones, nothing, nothing, np.nan * ones, 6 * ones
    )


def spread(amount: Any, bottom_hpa: Any, top_hpa: Any) -> np.ndarray:
    """Each column's amount shared evenly, by mass, among the layers between two pressures."""
    inside = np.diff(np.clip(EDGES_HPA, np.reshape(top_hpa, (-1, 1)), np.reshape(bottom_hpa, (-1, 1))), axis=1)
    return np.reshape(amount, (-1, 1)) * inside / inside.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class CoreShape:
    """How a storm's warmth is spread in height. Fields are numbers, or one for each column."""

    peak_hpa: Any = 280.0
    depth: Any = 0.55  # the Gaussian's sigma in ln p
    low_share: Any = 0.25  # a second peak at 650 hPa, relative to the first
    cold_cap: Any = 0.1  # cooling at 85 hPa, where the tropopause is lifted, relative to the first peak

    @classmethod
    def random(cls, rng: np.random.Generator, count: int | None = None) -> "CoreShape":
        """Peaks from 180 to 480 hPa, shallow to deep, single or double."""
        peak_hpa = np.exp(rng.triangular(np.log(180.0), np.log(270.0), np.log(480.0), count))
        return cls(peak_hpa, rng.uniform(0.35, 0.75, count), rng.uniform(0.0, 0.5, count), rng.uniform(0, 0.25, count))

    def warming_k(self, surface_hpa: np.ndarray, environment_hpa: Any, surface_k: Any = 300.0) -> np.ndarray:
        """The anomaly, as (column, layer), that lowers the surface pressure so far under a flat 50 hPa surface."""

        def bump(pressure_hpa: Any, sigma: Any) -> np.ndarray:
            distance = (_LOG_LAYERS - np.log(np.reshape(pressure_hpa, (-1, 1)))) / np.reshape(sigma, (-1, 1))
            return np.asarray(np.exp(-0.5 * distance**2))

        shape = bump(self.peak_hpa, self.depth) + np.reshape(self.low_share, (-1, 1)) * bump(650.0, 0.25)
        shape = shape * np.interp(_LOG_LAYERS, np.log([*_CORE_TOP_HPA, 850.0, 1020.0]), [0.0, 1.0, 1.0, 0.0])
        shape = shape - np.reshape(self.cold_cap, (-1, 1)) * bump(85.0, 0.2)
        above_ground = np.clip((surface_hpa[:, None] - EDGES_HPA[:-1]) / np.diff(EDGES_HPA), 0.0, 1.0)
        needed = surface_k * np.log(environment_hpa / surface_hpa)
        return np.asarray(shape * (needed / (shape * above_ground @ _THICKNESS))[:, None])
