"""Everything that is measured from one scene: the paper's readings, and the same cloud as continuous numbers."""

from dataclasses import dataclass

import numpy as np

from eyewall.errors import Skipped
from eyewall.geodesy import format_position, from_local_km
from eyewall.v1.outcome_pb2 import Reason
from eyewall_intensity_index.cloud.bands import Band, trace_bands
from eyewall_intensity_index.cloud.dense_cloud import KM_PER_DEG, DenseCloud, find_dense_cloud
from eyewall_intensity_index.cloud.system import measure_system
from eyewall_intensity_index.image import Image
from eyewall_intensity_index.intensity.calibration import Locator, locator_in_use
from eyewall_intensity_index.intensity.index import BAND_C, CentrePlace, EyeShape, Readings
from eyewall_intensity_index.intensity.predictors import CloudSystem, Pattern
from eyewall_intensity_index.location.centre import Centre, centre_of
from eyewall_intensity_index.location.search import SEARCH_KM, Search
from eyewall_intensity_index.location.spiral import CloudEdges
from eyewall_intensity_index.scene import Scene, map_km, read_scene

_OFF_MIDDLE_KM = 150.0  # further from a scene's middle, a storm's outer cloud is off it, and the parallax is another's
_EYE_ROOM_KM = 30.0
_STORM_KM = 300.0
_FEATURELESS_K = 4.0  # between the warmest and the coldest hundredth of the scene
_LOW_CLOUD_C = 12.0  # the top of the trade-wind layer
_SWIRL_ALIGNMENT = 0.08  # random cloud reaches about this


@dataclass(frozen=True)
class Measurement:
    scene: Scene
    centre: Centre
    dense: DenseCloud | None
    bands: list[Band]
    systems: list[CloudSystem]  # the one that was taken for the storm, and then any others that could be it
    evidence: float  # that there is a storm at all; see `Search.evidence`

    @property
    def pattern(self) -> Pattern:
        return self.systems[0].pattern

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude of the centre on the ground."""
        return _position(self.scene, self.centre.east_km, self.centre.north_km)

    @property
    def readings(self) -> Readings:
        eye, dense = self.centre.eye, self.dense
        return Readings(
            eye_shape=eye.shape if eye else EyeShape.NONE,
            eye_diameter_deg=eye.diameter_km / KM_PER_DEG if eye else None,
            eye_temperature_c=eye.temperature_c if eye else None,
            centre_place=dense.centre_place if dense else CentrePlace.OUTSIDE,
            dense_top_c=dense.top_c if dense else None,
            dense_area_boxes=dense.area_boxes if dense else 0.0,
            band_count=len(self.bands),
            band_top_c=min((band.top_c for band in self.bands), default=None),
            band_turns=max((band.turns for band in self.bands), default=None),
        )

    @property
    def hidden_share(self) -> float:
        """Of the room that an eye would take, the share that is in missing lines."""
        return 1.0 - self.share(self.scene.observed, _EYE_ROOM_KM)

    def share(self, mask: np.ndarray, radius_km: float = _STORM_KM) -> float:
        """Of the pixels within some distance of the centre, the share that is in `mask`."""
        return float(mask[_within(self.centre, radius_km)].mean())


def measure_image(image: Image, latitude: float, longitude: float, locator: Locator | None = None) -> Measurement:
    """The storm near a first guess, by the locator in use unless another is given."""
    locator = locator or locator_in_use()
    scene = read_scene(image, latitude, longitude)
    search = _search(scene, latitude, longitude, locator)
    place_km = search.mean_km(search.systems()[0])
    if np.hypot(*place_km) > _OFF_MIDDLE_KM:
        scene = read_scene(image, *_position(scene, *place_km))
        search = _search(scene, latitude, longitude, locator)
    return _measure(scene, search, latitude, longitude)


def measure(scene: Scene, latitude: float, longitude: float) -> Measurement:
    """Skips a scene with no sign of a storm near the first guess."""
    return _measure(scene, _search(scene, latitude, longitude, locator_in_use()), latitude, longitude)


def _search(scene: Scene, latitude: float, longitude: float, locator: Locator) -> Search:
    search = Search.of(scene, latitude, longitude, locator.log_odds)
    if search.evidence < locator.least_evidence:
        detail = f"no cloud within {SEARCH_KM:.0f} km of {format_position(latitude, longitude)} has a storm's pattern"
        raise Skipped(Reason.REASON_NO_VORTEX, detail)
    return search


def _measure(scene: Scene, search: Search, latitude: float, longitude: float) -> Measurement:
    edges = CloudEdges.of(scene)
    alignment = edges.core_alignment()
    found = [(centre_of(scene, edges, alignment, search, system), system) for system in search.systems()]
    centre = found[0][0]
    coldest_c, warmest_c = np.percentile(scene.temperature_c[_within(centre, _STORM_KM)], [1, 99])
    where = f"within {_STORM_KM:.0f} km of {format_position(latitude, longitude)}"
    if warmest_c - coldest_c < _FEATURELESS_K or coldest_c > _LOW_CLOUD_C:
        raise Skipped(Reason.REASON_NO_VORTEX, f"the image is clear or featureless {where}")
    if coldest_c > BAND_C and centre.alignment < _SWIRL_ALIGNMENT:
        raise Skipped(Reason.REASON_NO_VORTEX, f"there is neither deep cloud nor a swirl of low cloud {where}")
    dense = find_dense_cloud(scene, centre)
    bands = trace_bands(scene, centre, dense.mask if dense else None)
    systems = [measure_system(scene, its_centre, alignment, search, system) for its_centre, system in found]
    return Measurement(scene, centre, dense, bands, systems, search.evidence)


def _position(scene: Scene, east_km: float, north_km: float) -> tuple[float, float]:
    latitude, longitude = from_local_km(scene.latitude, scene.longitude, east_km, north_km)
    return float(latitude), float(longitude)


def _within(centre: Centre, radius_km: float) -> np.ndarray:
    east, north = map_km()
    return np.asarray((east - centre.east_km) ** 2 + (north - centre.north_km) ** 2 <= radius_km**2)
