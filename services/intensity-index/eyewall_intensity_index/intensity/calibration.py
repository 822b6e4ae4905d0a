"""The coefficients that turn the cloud pattern into a centre and a wind, and the file that holds them.

There are two forms of the wind. `Weights` has five coefficients, and suits a small archive: a weak storm's wind follows
its spiral organisation, its cloud shield and its latitude, and as a core forms, the wind that Dvorak's technique gives
for the eye wall's temperature is added. `WindRegression` needs many storms, and is a weighted mean of that wind, a
regression on the shape of the cloud and a network on its ring profiles.
"""

import re
from functools import cache
from importlib.resources import files

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from eyewall.errors import Rejected
from eyewall.io.files import file_name
from eyewall.io.text import read_text
from eyewall.physics.wind_pressure import AVERAGE_MOTION_WIND_MS, pressure_deficit_hpa
from eyewall.settings import EnvironmentSettings
from eyewall.v1.outcome_pb2 import Reason
from eyewall_intensity_index.intensity.index import WEAKEST_EYE, CentrePlace
from eyewall_intensity_index.intensity.predictors import CloudSystem, Pattern
from eyewall_intensity_index.location.ring_harmonics import PREDICTOR_COUNT
from eyewall_intensity_index.network import Network

WEAKEST_MS = 10.0  # no agency tracks anything weaker
_LEAST_DEFICIT_HPA = 2.0  # one closed isobar
# The weight of the five coefficients' wind, by the eye's contrast in K: Dvorak's table is for a clear eye.
_DVORAK_SHARE = ((0.0, 40.0), (0.1, 0.5))


def central_pressure_hpa(vmax_ms: float, latitude: float, ambient_hpa: float = 1010.0) -> float:
    """Courtney, Knaff and Zehr's wind-pressure relation, for a storm of average size and speed.

    Table 4 goes with the yearbook winds of its day: for a 1-minute wind of 80 m/s it gives a record pressure.
    """
    deficit = pressure_deficit_hpa(max(vmax_ms - AVERAGE_MOTION_WIND_MS, 0.0), latitude)
    return ambient_hpa - max(deficit, _LEAST_DEFICIT_HPA)


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Weights(_Model):
    constant_ms: float
    latitude_ms_per_deg: float
    shield_ms_per_k: float
    alignment_ms: float
    core: float

    def vmax_ms(self, pattern: Pattern) -> float:
        """The 1-minute wind at 10 m."""
        return max(sum(getattr(self, name) * value for name, value in pattern.predictors().items()), WEAKEST_MS)


def mean_wind_ms(system: CloudSystem, weights: Weights, by_shape: Network, by_rings: Network) -> float:
    """The three err in different ways, so their mean is better than any of them."""
    learnt_ms = float(by_shape(system.row()[None])[0] + by_rings(system.ring_rows()).mean()) / 2
    dvorak_share = float(np.interp(system.pattern.eye_contrast_k, *_DVORAK_SHARE))
    return dvorak_share * weights.vmax_ms(system.pattern) + (1 - dvorak_share) * max(learnt_ms, WEAKEST_MS)


class WindRegression(_Model):
    vmax_ms: Network  # of `CloudSystem.row`
    by_rings_ms: Network  # of `CloudSystem.ring_rows`
    # One sigma on storms left out of the fit: a floor, plus a share of the wind that depends on whether a core shows.
    error_floor_ms: float = Field(gt=0)
    error_share_without_core: float = Field(ge=0)
    error_share_with_core: float = Field(ge=0)

    def estimate_ms(self, system: CloudSystem, weights: Weights) -> tuple[float, float]:
        vmax_ms = mean_wind_ms(system, weights, self.vmax_ms, self.by_rings_ms)
        shares = self.error_share_without_core, self.error_share_with_core
        return vmax_ms, self.error_floor_ms + float(np.interp(system.pattern.core_share(), (0, 1), shares)) * vmax_ms

    @field_validator("vmax_ms")
    @classmethod
    def _of_a_cloud_system(cls, network: Network) -> Network:
        return _taking(len(CloudSystem.of(Pattern(0, 0, 0, 0, 0)).row()), network)

    @field_validator("by_rings_ms")
    @classmethod
    def _of_ring_profiles(cls, network: Network) -> Network:
        return _taking(CloudSystem.of(Pattern(0, 0, 0, 0, 0)).ring_rows().shape[1], network)


class Locator(_Model):
    log_odds: Network  # that the centre is at a candidate, from its `centre_predictors`
    least_evidence: float  # nearly all storms left out of the fit have more; see `Search.evidence`

    @field_validator("log_odds")
    @classmethod
    def _of_ring_harmonics(cls, network: Network) -> Network:
        return _taking(PREDICTOR_COUNT, network)


def _taking(count: int, network: Network) -> Network:
    if len(network.mean) != count:
        raise ValueError(f"it takes {len(network.mean)} predictors, and there are {count}")
    return network


class Coefficients(_Model):
    """What `eyewall fit-infrared` writes."""

    fitted_on: str = ""
    weights: Weights
    # One sigma on storms left out of the fit: a floor plus a share of the wind.
    error_floor_ms: float = Field(gt=0)
    error_share: float = Field(ge=0, le=1)
    published_error_ms: float = Field(gt=0)  # likewise of the published formula on measured readings
    a1: dict[CentrePlace, float]
    # A fit to few storms has neither: it uses the shipped locator, and `weights` for the wind.
    locator: Locator | None = None
    regression: WindRegression | None = None

    def estimate_ms(self, system: CloudSystem) -> tuple[float, float]:
        """The 1-minute wind at 10 m and its error, if this system is the storm."""
        if self.regression:
            return self.regression.estimate_ms(system, self.weights)
        vmax_ms = self.weights.vmax_ms(system.pattern)
        return vmax_ms, self.error_ms(vmax_ms)

    def as_text(self) -> str:
        """JSON with each list of numbers on one line."""
        text = self.model_dump_json(indent=2, exclude_none=True)
        return re.sub(r"\[[-+\d\s.,e]+\]", lambda numbers: "".join(numbers[0].split()), text) + "\n"

    def error_ms(self, vmax_ms: float) -> float:
        return self.error_floor_ms + self.error_share * vmax_ms

    @field_validator("a1")
    @classmethod
    def _below_any_eye(cls, a1: dict[CentrePlace, float]) -> dict[CentrePlace, float]:
        if set(a1) != set(CentrePlace) or not all(0 <= value < WEAKEST_EYE for value in a1.values()):
            raise ValueError(f"each of {', '.join(CentrePlace)} needs a value from 0 to under {WEAKEST_EYE}")
        return a1


def read_coefficients(uri: str) -> Coefficients:
    try:
        return Coefficients.model_validate_json(read_text(uri))
    except ValidationError as error:
        problem = error.errors()[0]
        cause = ": ".join([*map(str, problem["loc"]), problem["msg"]])
        detail = f"{file_name(uri)}: not a file of infrared coefficients ({cause})"
        raise Rejected(Reason.REASON_INVALID_VALUE, detail) from error


class InfraredSettings(EnvironmentSettings):
    infrared_coefficients: str | None = None  # a bureau's own fit, in place of the shipped one

    @field_validator("infrared_coefficients")
    @classmethod
    def _readable(cls, uri: str | None) -> str | None:
        try:
            _coefficients(uri)
        except Rejected as rejected:
            raise ValueError(rejected.detail) from rejected
        return uri


def coefficients_in_use() -> Coefficients:
    return _coefficients(InfraredSettings().infrared_coefficients)


def locator_in_use() -> Locator:
    return coefficients_in_use().locator or shipped_locator()


def shipped_locator() -> Locator:
    locator = _coefficients(None).locator
    assert locator
    return locator


@cache
def _coefficients(uri: str | None) -> Coefficients:
    if uri:
        return read_coefficients(uri)
    return Coefficients.model_validate_json(files(__package__).joinpath("coefficients.json").read_bytes())
