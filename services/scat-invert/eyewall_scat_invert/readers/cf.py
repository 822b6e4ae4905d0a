"""σ⁰ in Eyewall's own CF netCDF layout, which docs/methods/scatterometer.md describes."""

import numpy as np

from eyewall_scat_invert.readers.layout import grid_places, make_swath
from eyewall_scat_invert.readers.variables import Variables
from eyewall_scat_invert.swath import Backscatter, Band, CellFlag, Swath, flag_where

_USUAL_KP = 0.1
_MAX_SURFACE_FRACTION = 0.02
_MAX_LINEAR_SIGMA0 = 1.0  # no sea is this bright, and noise is never this strong


def read_cf(file: Variables) -> Swath:
    bands = {band.value.lower(): band for band in Band}
    band = bands.get(str(getattr(file.dataset, "band", "")).strip().lower())
    if band is None:
        raise file.invalid("its global attribute band must be 'C' or 'Ku'")
    horizontal = file.looks("polarization", "sigma0", default=0.0 if band is Band.C else None) == 1
    if band is Band.C and horizontal.any():
        raise file.invalid("it has HH looks, and the C-band model function is for VV only")
    noise = [file.looks(key, "sigma0", value) for key, value in (("kp_a", _USUAL_KP**2), ("kp_b", 0.0), ("kp_c", 0.0))]
    angles = file.looks("incidence_angle", "sigma0"), file.looks("look_azimuth", "sigma0")
    land, ice = (file.cells(key, 0.0) > _MAX_SURFACE_FRACTION for key in ("land_fraction", "ice_fraction"))
    return make_swath(
        file.name,
        str(getattr(file.dataset, "platform", "scatterometer")),
        band,
        grid_places(file.shape),
        Backscatter(_sigma0(file), *angles, horizontal, np.nan_to_num(np.stack(noise, axis=-1)).clip(0.0)),
        seconds=file.seconds("time"),
        latitude=file.cells("latitude"),
        longitude=file.cells("longitude"),
        flags=flag_where(land, CellFlag.LAND) | flag_where(ice, CellFlag.ICE),
        background=file.cells("model_eastward_wind", np.nan) + 1j * file.cells("model_northward_wind", np.nan),
    )


def _sigma0(file: Variables) -> np.ndarray:
    values = file.looks("sigma0", "sigma0")
    if str(getattr(file.variable("sigma0"), "units", "")).strip().lower() == "db":
        return 10.0 ** (values / 10.0)
    if (np.abs(values) > _MAX_LINEAR_SIGMA0).sum() > np.isfinite(values).sum() / 2:
        raise file.invalid("sigma0 looks like decibels, but its units are not 'dB'")
    return values
