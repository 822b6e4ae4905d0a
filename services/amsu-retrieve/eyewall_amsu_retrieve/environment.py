"""Surface pressure and temperature round the storm, which the sounder cannot see."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from eyewall.context import Context
from eyewall.geodesy import from_local_km
from eyewall.grids.sample import Field, sample

RING_KM = 500.0
DEFAULT_SURFACE_K = 301.0
_MODEL_ERROR_HPA = 1.0
_DEFAULT_ERROR_HPA = 3.5
_SEA_K = (285.0, 305.0)  # a desert's or a mountain's skin is not the air under a storm


@dataclass(frozen=True)
class Environment:
    """Means over the ring at `RING_KM`."""

    pressure_hpa: float
    pressure_error_hpa: float
    temperature_k: float
    inputs: tuple[str, ...] = ()  # the model files that gave the pressure; none for the default


def default_environment(latitude: float, longitude: float) -> Environment:
    """Round figures for the season: storms form in a monsoon trough, except under the highs off the Americas."""
    # Central America parts the Atlantic from the Pacific along this line.
    atlantic = -100.0 <= longitude <= 20.0 and (
        longitude > -60.0 or latitude > max(9.0, 9.5 - 0.6 * (longitude + 84.0))
    )
    east_pacific = latitude > 0 and longitude < -75.0
    pressure_hpa = 1012.0 if atlantic else 1010.0 if east_pacific else 1007.0
    return Environment(pressure_hpa, _DEFAULT_ERROR_HPA, DEFAULT_SURFACE_K)


def find_environment(context: Context, time: datetime, latitude: float, longitude: float) -> Environment:
    """From the model file nearest in time that covers half of the ring, or else the default."""
    ring_km = RING_KM * np.exp(1j * np.radians(np.arange(0.0, 360.0, 15.0)))
    ring = from_local_km(latitude, longitude, ring_km.real, ring_km.imag)
    pressure = sample(context, Field.MSLP_HPA, time, *ring)
    if pressure is None or np.isfinite(pressure.values).mean() < 0.5:
        return default_environment(latitude, longitude)
    temperature = sample(context, Field.SURFACE_TEMPERATURE_K, time, *ring)
    surface_k = np.clip(np.nanmedian(temperature.values), *_SEA_K) if temperature else DEFAULT_SURFACE_K
    return Environment(float(np.nanmean(pressure.values)), _MODEL_ERROR_HPA, float(surface_k), pressure.inputs)
