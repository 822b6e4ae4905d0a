"""What is measured of a cloud system, as the predictors of its wind."""

from dataclasses import dataclass

import numpy as np

from eyewall.physics.constants import KNOT_MS
from eyewall_intensity_index.cloud.ring_profiles import PROFILE_COUNT
from eyewall_intensity_index.location.ring_harmonics import PREDICTOR_COUNT

# The Advanced Dvorak Technique's T-number for an eye scene by cloud temperature, and Dvorak's wind by T-number.
_RING_C = (-100.0, -84.0, -80.0, -76.0, -70.0, -64.0, -54.0, -42.0, -30.0)
_RING_T_NUMBER = (8.25, 7.75, 7.25, 6.5, 5.75, 5.25, 4.75, 4.0, 3.25)
_T_NUMBERS = np.arange(3.0, 8.6, 0.5)
_T_NUMBER_KT = (45, 55, 65, 77, 90, 102, 115, 127, 140, 155, 170, 185)
_CORELESS_KT = 50.0  # the curve's value at its warm end

EYE_SCALE_K = 12.0  # a contrast of this much is most of the evidence for a core
_SHAPELESS_ALIGNMENT = 0.1
_CORE_ALIGNMENT = 0.25  # storms below typhoon strength seldom pass this
_ALIGNMENT_SCALE = 0.15
_HIGHEST_LATITUDE = 45.0  # beyond it, cyclones are not tropical, and the term is held
FOCUS_COUNT = 9
ASYMMETRY_RINGS_KM = (24.0, 40.0, 60.0, 88.0, 120.0, 160.0, 210.0, 270.0, 350.0, 440.0)  # the rings' edges
ASYMMETRY_COUNT = 2 * (len(ASYMMETRY_RINGS_KM) - 1)
_TYPHOON_BELT_DEG = (18.0, 26.0)  # the latitude term may bend here: storms form below it, and recurve above it


@dataclass(frozen=True)
class Pattern:
    eye_contrast_k: float
    ring_c: float  # the coldest temperature that a whole circle round the centre reaches
    shield_c: float  # the mean from 200 to 400 km
    alignment: float
    latitude: float

    def core_share(self, eye_scale_k: float = EYE_SCALE_K) -> float:
        """From 0 to 1: how far the eye and the spiral show that an inner core has formed."""
        spiral = max(self.alignment - _CORE_ALIGNMENT, 0.0) / _ALIGNMENT_SCALE
        return float(1.0 - np.exp(-self.eye_contrast_k / eye_scale_k - spiral))

    @property
    def core_wind_ms(self) -> float:
        """What a whole core with this ring adds to the wind, by Dvorak."""
        knots = np.interp(np.interp(self.ring_c, _RING_C, _RING_T_NUMBER), _T_NUMBERS, _T_NUMBER_KT)
        return float(knots - _CORELESS_KT) * KNOT_MS

    def predictors(self, core_share: float | None = None) -> dict[str, float]:
        """By the names of their weights."""
        share = self.core_share() if core_share is None else core_share
        return {
            "constant_ms": 1.0,
            "latitude_ms_per_deg": min(abs(self.latitude), _HIGHEST_LATITUDE),
            "shield_ms_per_k": self.shield_c,
            "alignment_ms": (1.0 - share) * max(self.alignment - _SHAPELESS_ALIGNMENT, 0.0),
            "core": share * self.core_wind_ms,
        }


@dataclass(frozen=True)
class CloudSystem:
    """One of the things near a first guess that could be the storm."""

    probability: float
    pattern: Pattern
    eye_diameter_km: float
    harmonics: np.ndarray  # the search's predictors, averaged over where the centre could be
    focus: np.ndarray  # FOCUS_COUNT measures of how plainly the cloud marks a centre, the log odds first
    asymmetry_k: np.ndarray  # wavenumber 1 of the temperature on each ring: eastward parts, and then equatorward
    profiles: np.ndarray  # a `ring_profile` about each of several places where the centre could be

    @classmethod
    def of(cls, pattern: Pattern) -> "CloudSystem":
        """With nothing measured but the pattern."""
        harmonics, focus, asymmetry_k = map(np.zeros, (PREDICTOR_COUNT, FOCUS_COUNT, ASYMMETRY_COUNT))
        return cls(1.0, pattern, 0.0, harmonics, focus, asymmetry_k, np.zeros((1, PROFILE_COUNT)))

    def predictors(self) -> dict[str, np.ndarray]:
        """Of the wind regression, in groups that its fit trusts each as a whole."""
        pattern = self.pattern
        share, core_ms, contrast_k = pattern.core_share(), pattern.core_wind_ms, pattern.eye_contrast_k
        _, latitude, *other_terms = pattern.predictors().values()
        of_core = np.array([1.0, core_ms, core_ms * contrast_k, core_ms**2, self.eye_diameter_km])
        return {
            "pattern": np.array([latitude, *other_terms, contrast_k, pattern.alignment, pattern.ring_c]),
            "core": np.array([*share * of_core, np.sqrt(contrast_k), core_ms]),
            "focus": self.focus,
            # The same cloud means more wind poleward, where the tropopause is lower.
            "latitude": latitude * np.array([pattern.ring_c, pattern.shield_c, pattern.alignment, self.focus[0]]),
            "belt": np.array([min(latitude, _TYPHOON_BELT_DEG[0]), max(latitude, _TYPHOON_BELT_DEG[1])]),
            "harmonics": self.harmonics,
            "asymmetry": self.asymmetry_k,
        }

    def row(self) -> np.ndarray:
        return np.concatenate(list(self.predictors().values()))

    def ring_rows(self) -> np.ndarray:
        """Each profile, followed by the latitude and by how plain the core is."""
        pattern = self.pattern
        latitude = min(abs(pattern.latitude), _HIGHEST_LATITUDE)
        shared = [latitude, np.sqrt(pattern.eye_contrast_k), pattern.core_share(), self.focus[0]]
        return np.hstack([self.profiles, np.tile(shared, (len(self.profiles), 1))])
