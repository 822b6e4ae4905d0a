"""Level 2 netCDF: CFOSAT's ambiguities, and the finished winds of OSI SAF (ASCAT, and others in the same layout)."""

import re
from datetime import datetime

import numpy as np

from eyewall_scat_invert.readers.layout import grid_places, make_swath
from eyewall_scat_invert.readers.variables import Variables
from eyewall_scat_invert.swath import Band, CellFlag, Solutions, Swath, Winds, flag_where, wind_from

# Both producers use KNMI's bits. Bit 16, which the producer's own ambiguity removal sets, is left unread.
_FLAG_BITS = {9: CellFlag.RAIN_UNCORRECTED, 14: CellFlag.ICE, 15: CellFlag.LAND, 17: CellFlag.POOR_FIT}


def read_cfosat(file: Variables) -> Swath:
    """The file's ambiguities say where the wind is from, and its model wind where it goes. Its selection is not read.

    The ambiguities count as equally likely. Several often lie in one broad minimum, and their MLE values, which come
    without their expected size, would favour its lowest point over what the neighbouring cells say.
    """
    speed, direction = (file.looks(key, "wind_speed") for key in ("wind_speed", "wind_dir"))
    listed = np.arange(speed.shape[1]) < file.cells("num_ambigs", speed.shape[1])[:, None]
    wind = np.where(listed, wind_from(speed, direction), np.nan).astype(np.complex64)
    solutions = Solutions(wind, 0.0 * np.abs(wind))
    return make_swath(
        file.name,
        str(getattr(file.dataset, "platform", "CFOSAT")),
        Band.KU,
        grid_places(file.shape),
        solutions,
        seconds=np.repeat(_row_seconds(file), file.shape[1]),
        latitude=file.cells("wvc_lat"),
        longitude=file.cells("wvc_lon"),
        flags=_flags(file.cells("wvc_quality", 0.0)),
        background=_model_wind(file),
    )


def read_osi_saf(file: Variables) -> Swath:
    source = str(getattr(file.dataset, "source", "") or getattr(file.dataset, "title", "") or "ASCAT")
    blows_from = getattr(file.variable("wind_dir"), "standard_name", "") == "wind_from_direction"
    return make_swath(
        file.name,
        re.sub("(?i)metop", "Metop", source.strip().partition(" ")[0]),
        Band.C if re.search("(?i)ascat|metop|ers", source) else Band.KU,
        grid_places(file.shape),
        Winds(wind_from(file.cells("wind_speed"), file.cells("wind_dir") + (0.0 if blows_from else 180.0))),
        seconds=file.seconds("time"),
        latitude=file.cells("lat"),
        longitude=file.cells("lon"),
        flags=_flags(file.cells("wvc_quality_flag", 0.0)),
        background=_model_wind(file),
    )


def _model_wind(file: Variables) -> np.ndarray:
    wind: np.ndarray = -wind_from(file.cells("model_speed", np.nan), file.cells("model_dir", np.nan))
    return wind


def _flags(quality: np.ndarray) -> np.ndarray:
    bits = np.nan_to_num(quality).astype(np.int64)
    return np.bitwise_or.reduce([flag_where(bits >> bit & 1, flag) for bit, flag in _FLAG_BITS.items()])


def _row_seconds(file: Variables) -> list[float]:
    variable = file.variable("row_time")
    variable.set_auto_mask(False)
    variable.set_auto_chartostring(False)
    texts = [row if isinstance(row, str) else row.tobytes().decode("latin-1") for row in variable[...]]
    if len(texts) != file.shape[0]:
        raise file.invalid("row_time does not have one time for each row")
    return [_seconds(text) for text in texts]


def _seconds(text: str) -> float:
    try:
        return datetime.fromisoformat(text.rstrip("Z \0") + "Z").timestamp()
    except ValueError:
        return np.nan
