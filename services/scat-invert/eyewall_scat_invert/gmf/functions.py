"""The model function of each band: the built-in one, or tables that the user names."""

from functools import cache

import numpy as np

from eyewall_scat_invert.gmf import ku
from eyewall_scat_invert.gmf.cmod5n import cmod5n
from eyewall_scat_invert.gmf.table import DIRECTIONS_DEG, INCIDENCES_DEG, SPEEDS_MS, read_table
from eyewall_scat_invert.swath import Band


@cache
def model_function(band: Band, vv_file: str | None = None, hh_file: str | None = None) -> np.ndarray:
    """Tables as (polarisation, incidence, direction, speed): VV and then, at Ku band, HH."""
    if band is Band.KU:
        return np.stack(
            [read_table(uri) if uri else ku.built_in(name) for name, uri in (("vv", vv_file), ("hh", hh_file))]
        )
    if vv_file:
        return read_table(vv_file)[None]
    return cmod5n(SPEEDS_MS, DIRECTIONS_DEG[:, None], INCIDENCES_DEG[:, None, None]).astype(np.float32)[None]
