"""The built-in Ku-band model function: a compact fit to KNMI's NSCAT-4DS.

σ⁰ in dB is a cosine series in direction, whose terms are Chebyshev series in incidence and in ln(speed + 1 m/s).
"""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from eyewall_scat_invert.gmf.table import DIRECTIONS_DEG, INCIDENCES_DEG, SPEEDS_MS

TERMS = (6, 5, 10)  # in incidence, direction and speed
FITTED_INCIDENCE_DEG = (26.0, 62.0)  # every Ku-band scatterometer that has flown; outside it the table is NaN
_FITTED = (INCIDENCES_DEG >= FITTED_INCIDENCE_DEG[0]) & (INCIDENCES_DEG <= FITTED_INCIDENCE_DEG[1])  # noqa: SIM300


def _bases() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def chebyshev(values: np.ndarray, terms: int) -> np.ndarray:
        return chebvander(np.interp(values, values[[0, -1]], [-1.0, 1.0]), terms - 1)

    cosines = np.cos(np.outer(np.radians(DIRECTIONS_DEG), np.arange(TERMS[1])))
    return chebyshev(INCIDENCES_DEG[_FITTED], TERMS[0]), cosines, chebyshev(np.log1p(SPEEDS_MS), TERMS[2])


def fit(table: np.ndarray) -> np.ndarray:
    """The least-squares coefficients, in dB, for one polarisation's table."""
    decibels = 10.0 * np.log10(np.maximum(table[_FITTED], 1e-12), dtype=float)
    coefficients: np.ndarray = np.einsum("ai,bj,ck,ijk->abc", *map(np.linalg.pinv, _bases()), decibels, optimize=True)
    return coefficients


def tabulate(coefficients: np.ndarray) -> np.ndarray:
    table = np.full((len(INCIDENCES_DEG), len(DIRECTIONS_DEG), len(SPEEDS_MS)), np.nan, np.float32)
    decibels = np.einsum("ia,jb,kc,abc->ijk", *_bases(), coefficients, optimize=True)
    table[_FITTED] = np.exp(decibels * (np.log(10.0) / 10.0))
    return table


def rms_error_db(fitted: np.ndarray, table: np.ndarray, incidence_deg: float) -> float:
    """Over all directions and 3 to 50 m/s."""
    part = np.s_[np.searchsorted(INCIDENCES_DEG, incidence_deg), :, np.searchsorted(SPEEDS_MS, 2.99) :]
    return float(np.sqrt(np.mean((10.0 * np.log10(fitted[part] / table[part])) ** 2)))


@cache
def built_in(polarisation: str) -> np.ndarray:
    """The table for "hh" or "vv"."""
    stored = json.loads(files(__package__).joinpath("ku.json").read_text(encoding="utf-8"))
    return tabulate(np.reshape(stored[polarisation], TERMS))
