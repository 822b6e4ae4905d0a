"""Microwave radiative transfer for many columns at once, on absorption tabulated from pyrtlib."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from eyewall_amsu_retrieve.swath import Instrument, scan_angle_deg

ABSORPTION_FILE = "absorption.npz"
# Bounds of the layers, from the top down.
EDGES_HPA = np.concatenate([np.geomspace(0.1, 30.0, 17)[:-1], np.geomspace(30.0, 400.0, 27), np.arange(440, 1041, 40)])
LAYERS_HPA = np.sqrt(EDGES_HPA[1:] * EDGES_HPA[:-1])

_SPACE_K = 2.73
_OXYGEN_GHZ = 57.290344
# Each channel's passband centres and their width in GHz, and the Gauss-Legendre points that sample each.
_PASSBANDS = (
    ([23.8], 0.27, 1),
    ([31.4], 0.18, 1),
    ([50.3], 0.18, 1),
    ([52.8], 0.4, 3),
    ([53.481, 53.711], 0.17, 3),
    ([54.4], 0.4, 4),
    ([54.94], 0.4, 4),
    ([55.5], 0.33, 4),
    ([_OXYGEN_GHZ], 0.33, 4),
    ([_OXYGEN_GHZ - 0.217, _OXYGEN_GHZ + 0.217], 0.078, 2),
    *(
        ([_OXYGEN_GHZ + a * 0.3222 + b * offset for a in (-1, 1) for b in (-1, 1)], width, points)
        for offset, width, points in ((0.048, 0.036, 2), (0.022, 0.016, 1), (0.010, 0.008, 1), (0.0045, 0.003, 1))
    ),
    ([89.0], 2.0, 1),
)
# The channels polarised vertically at nadir; the plane turns with the scan.
_VERTICAL = {"AMSU-A": (1, 2, 3, 4, 7, 15), "ATMS": (1, 2, 15)}
# Large ice scatters about as the square of frequency at these wavelengths.
_ICE_EXPONENT = 2.0
_ICE_REFERENCE_GHZ = 54.0


def _sample_passbands() -> tuple[np.ndarray, np.ndarray]:
    frequencies, weights = [], []
    for channel, (centres, width, points) in enumerate(_PASSBANDS):
        for node, weight in zip(*np.polynomial.legendre.leggauss(points), strict=True):
            frequencies += [centre + node * width / 2 for centre in centres]
            weights += [np.eye(len(_PASSBANDS))[channel] * weight / 2 / len(centres)] * len(centres)
    return np.array(frequencies), np.array(weights)


FREQUENCIES_GHZ, CHANNEL_WEIGHTS = _sample_passbands()


@dataclass(frozen=True)
class Columns:
    """Profiles are (column, layer) on `LAYERS_HPA`; layers under the surface are ignored."""

    temperature_k: np.ndarray
    vapour: np.ndarray  # moles per mole of air
    surface_hpa: np.ndarray
    surface_k: np.ndarray
    liquid_mm: np.ndarray  # in each layer
    ice_depth: np.ndarray  # each layer's optical depth for scattering backward, at 54 GHz
    land_emissivity: np.ndarray  # NaN at sea
    wind_ms: np.ndarray


def gas_terms(temperature_k: np.ndarray, vapour: np.ndarray) -> np.ndarray:
    """The terms of the polynomial that gives a layer's optical depth, on a new last axis."""
    cold, wet = 250.0 / temperature_k - 1.0, 50.0 * vapour
    by_temperature = (np.ones_like(cold), cold, cold * cold, cold * cold * cold)
    return np.stack([a * b for b in (1.0, wet, wet * wet) for a in by_temperature], axis=-1)


@cache
def _table() -> dict[str, np.ndarray]:
    with files(__package__).joinpath(ABSORPTION_FILE).open("rb") as stream, np.load(stream) as stored:
        return dict(stored)


def brightness_k(columns: Columns, zenith_deg: np.ndarray, instrument: Instrument = "AMSU-A") -> np.ndarray:
    """What the 15 channels see from space, as (column, channel), with the sky that the surface reflects.

    Ice is a mirror: of the radiation that rises through it, it swaps a share for the colder sky above it.
    """
    table = _table()
    temperature = columns.temperature_k.T.astype(np.float32)
    terms = gas_terms(temperature, columns.vapour.T.astype(np.float32))
    above_ground = np.clip((columns.surface_hpa - EDGES_HPA[:-1, None]) / np.diff(EDGES_HPA)[:, None], 0.0, 1.0)
    depth = np.maximum(terms @ table["gas"], 0.0) * above_ground[..., None].astype(np.float32)
    depth += (terms[..., :4] * columns.liquid_mm.T[..., None].astype(np.float32)) @ table["liquid"]
    slant = (1.0 / np.cos(np.radians(zenith_deg)))[:, None].astype(np.float32)
    passed = np.exp(-depth * slant)
    emitted = (1.0 - passed) * temperature[..., None]

    sky = [np.full(passed.shape[1:], _SPACE_K, np.float32)]
    for layer in range(len(passed)):
        sky.append(sky[-1] * passed[layer] + emitted[layer])
    emissivity = _emissivity(columns, zenith_deg, instrument)
    rising = emissivity * columns.surface_k[:, None] + (1.0 - emissivity) * sky[-1]
    ice_spectrum = (FREQUENCIES_GHZ / _ICE_REFERENCE_GHZ) ** _ICE_EXPONENT
    for layer in reversed(range(len(passed))):
        rising = rising * passed[layer] + emitted[layer]
        if columns.ice_depth[:, layer].any():
            mirrored = -np.expm1(-columns.ice_depth[:, layer, None] * ice_spectrum * slant)
            rising += mirrored * (sky[layer] - rising)
    return np.asarray(rising @ CHANNEL_WEIGHTS)


def _emissivity(columns: Columns, zenith_deg: np.ndarray, instrument: Instrument) -> np.ndarray:
    """Fresnel's for water, raised by the foam and roughness that wind makes."""
    warmth = (np.clip(columns.surface_k, 271.0, 305.0)[:, None] - 290.0) / 15.0
    permittivity = warmth ** np.arange(3) @ _table()["permittivity"]
    cosine = np.cos(np.radians(zenith_deg))[:, None]
    root = np.sqrt(permittivity - 1.0 + cosine**2)
    horizontal = np.abs((cosine - root) / (cosine + root)) ** 2
    vertical = np.abs((permittivity * cosine - root) / (permittivity * cosine + root)) ** 2
    turned = np.sin(np.radians(scan_angle_deg(zenith_deg)))[:, None] ** 2
    is_vertical = np.isin(CHANNEL_WEIGHTS.argmax(axis=1) + 1, _VERTICAL[instrument])
    share = np.where(is_vertical, 1.0 - turned, turned)
    foam = np.clip(0.001 * columns.wind_ms + 0.005 * np.maximum(columns.wind_ms - 7.0, 0.0), 0.0, 0.35)[:, None]
    sea = 1.0 - (share * vertical + (1.0 - share) * horizontal) * (1.0 - foam)
    return np.where(np.isnan(columns.land_emissivity)[:, None], sea, columns.land_emissivity[:, None])
