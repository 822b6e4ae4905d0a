"""A measurement, or a forecaster's readings, as a fix."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eyewall.errors import Skipped
from eyewall.geodesy import format_position
from eyewall.physics.constants import KNOT_MS
from eyewall.physics.environment import Environment
from eyewall.physics.land import is_land
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.infrared_details_pb2 import CentrePlace, EyeShape, Grade, InfraredDetails
from eyewall.v1.outcome_pb2 import Reason
from eyewall.v1.quality_pb2 import QualityFlag
from eyewall_intensity_index.cloud.dense_cloud import KM_PER_DEG
from eyewall_intensity_index.cloud.measure import Measurement
from eyewall_intensity_index.intensity.calibration import Coefficients, central_pressure_hpa, shipped_locator
from eyewall_intensity_index.intensity.index import Readings, cloud_index, pressure_hpa
from eyewall_intensity_index.intensity.predictors import EYE_SCALE_K

_PAPER_ERROR_MS = 4.16  # the formula's standard deviation on a forecaster's readings
_PRESSURE_SCATTER_HPA = 6.0  # of a storm's pressure about a wind-pressure relation, at a known wind
_GALE_MS = 34 * KNOT_MS
_GALE_ODDS = 2.0  # times the least odds for any wind: half of the gales from storm-free cloud have less
_UNCERTAIN_CENTRE_KM = 40.0
_AMBIGUOUS_SHARE = 0.5  # of the wind's own error: other cloud systems then add over a tenth to it
_GAP_ERROR_KM = 30.0  # for a centre that lies wholly in missing lines
_EYES_SHARE = 0.5  # of the core's wind: about what real images lose when the lines through their eye are blanked
_WHOLE_SHARE = 0.995
_SHIELD_KM = 400.0
_LEAST_SHIELD_SHARE = 0.9


def measured_fix(measurement: Measurement, coefficients: Coefficients, environment: Environment) -> Fix:
    """The calibrated wind and pressure with the published index beside them, and a position if the image gives one.

    Skips a gale from cloud that only just passes for a storm's.
    """
    pattern, scene = measurement.pattern, measurement.scene
    latitude, longitude = measurement.position
    winds_ms, errors_ms = zip(*map(coefficients.estimate_ms, measurement.systems), strict=True)
    vmax_ms = winds_ms[0]
    least_evidence = (coefficients.locator or shipped_locator()).least_evidence
    if vmax_ms >= _GALE_MS and measurement.evidence < least_evidence + math.log(_GALE_ODDS):
        detail = f"the cloud near {format_position(latitude, longitude)} is too little like a storm's to tell of a gale"
        raise Skipped(Reason.REASON_NO_VORTEX, detail)
    # The error covers the chance that another cloud system is the storm.
    chances = [system.probability for system in measurement.systems]
    rivals_ms = float(np.sqrt(np.average((np.array(winds_ms) - vmax_ms) ** 2, weights=chances)))
    hidden = measurement.hidden_share
    # Missing lines may hide an eye, however plain the spiral is.
    unseen_ms = hidden * math.exp(-pattern.eye_contrast_k / EYE_SCALE_K) * _EYES_SHARE * pattern.core_wind_ms
    error_km = float(np.hypot(measurement.centre.error_km, hidden * _GAP_ERROR_KM))
    fix = _intensity(
        vmax_ms,
        math.hypot(errors_ms[0], rivals_ms, unseen_ms),
        latitude,
        partial(central_pressure_hpa, ambient_hpa=environment.ambient_hpa),
    )
    if measurement.centre.is_determined:
        fix.latitude, fix.longitude, fix.position_error_km = latitude, longitude, error_km
    if rivals_ms > _AMBIGUOUS_SHARE * errors_ms[0]:
        fix.flags.append(QualityFlag.QUALITY_FLAG_AMBIGUOUS_STORM)
    fix.flags.extend(_flags(measurement, error_km))
    environment.state_in(fix)
    fix.infrared.CopyFrom(_index_details(measurement.readings, coefficients, latitude))
    fix.infrared.MergeFrom(
        InfraredDetails(
            calibrated_vmax_ms=vmax_ms,
            eye_contrast_k=pattern.eye_contrast_k,
            ring_temperature_c=pattern.ring_c,
            shield_temperature_c=pattern.shield_c,
            spiral_alignment=pattern.alignment,
            pixel_km=scene.pixel_km,
            satellite_zenith_deg=scene.zenith_deg,
            parallax_km=scene.parallax_km,
        )
    )
    return fix


def manual_fix(readings: Readings, latitude: float, coefficients: Coefficients, measured: Fix | None = None) -> Fix:
    """The paper's way: the wind is the published formula's. `measured` gives the rest, if there was an image."""
    details = _index_details(readings, coefficients, latitude)
    fix = Fix()
    if measured:
        fix.CopyFrom(measured)
        fix.ClearField("environment")  # the paper's table gives the pressure
        fix.flags[:] = [flag for flag in fix.flags if flag != QualityFlag.QUALITY_FLAG_DEFAULT_ENVIRONMENT]
        for field, _ in measured.infrared.ListFields():
            if field.number < InfraredDetails.CALIBRATED_VMAX_MS_FIELD_NUMBER:
                fix.infrared.ClearField(field.name)  # type: ignore[arg-type]
    error_ms = coefficients.published_error_ms if measured else _PAPER_ERROR_MS
    fix.MergeFrom(_intensity(details.published_vmax_ms, error_ms, latitude, pressure_hpa))
    fix.infrared.MergeFrom(details)
    fix.flags.append(QualityFlag.QUALITY_FLAG_MANUAL)
    return fix


def _intensity(vmax_ms: float, error_ms: float, latitude: float, pressure: Callable[[float, float], float]) -> Fix:
    spread_hpa = (pressure(vmax_ms - error_ms, latitude) - pressure(vmax_ms + error_ms, latitude)) / 2
    return Fix(
        source=Source.SOURCE_INFRARED,
        vmax_ms=vmax_ms,
        vmax_error_ms=error_ms,
        mslp_hpa=pressure(vmax_ms, latitude),
        mslp_error_hpa=float(np.hypot(spread_hpa, _PRESSURE_SCATTER_HPA)),
    )


def _index_details(readings: Readings, coefficients: Coefficients, latitude: float) -> InfraredDetails:
    index = cloud_index(readings, coefficients.a1)
    absent: dict[str, Any] = dict.fromkeys(readings.unused())
    readings = replace(readings, **absent)
    place = readings.centre_place.name if readings.centre_place else "UNSPECIFIED"
    details = InfraredDetails(
        eye_shape=EyeShape.Value(f"EYE_SHAPE_{readings.eye_shape.name}"),
        eye_diameter_km=readings.eye_diameter_deg and readings.eye_diameter_deg * KM_PER_DEG,
        eye_temperature_c=readings.eye_temperature_c,
        centre_place=CentrePlace.Value(f"CENTRE_PLACE_{place}"),
        dense_top_c=readings.dense_top_c,
        dense_area_boxes=readings.dense_area_boxes,
        band_count=readings.band_count,
        band_top_c=readings.band_top_c,
        band_turns=readings.band_turns,
        a=index.a,
        b=index.b,
        c=index.c,
        index=index.total,
        published_vmax_ms=index.vmax_ms,
        published_mslp_hpa=pressure_hpa(index.vmax_ms, latitude),
        grade=Grade.Value(f"GRADE_{index.grade.name}"),
    )
    for term, value in index.terms.items():
        setattr(details, term, value)
    return details


def _flags(measurement: Measurement, error_km: float) -> Iterator[QualityFlag.ValueType]:
    scene = measurement.scene
    if measurement.centre.is_determined and error_km > _UNCERTAIN_CENTRE_KM:
        yield QualityFlag.QUALITY_FLAG_UNCERTAIN_CENTRE
    if measurement.share(scene.observed | ~scene.on_image) < _WHOLE_SHARE:
        yield QualityFlag.QUALITY_FLAG_MISSING_LINES
    if measurement.share(scene.observed, _SHIELD_KM) < _LEAST_SHIELD_SHARE:
        yield QualityFlag.QUALITY_FLAG_PARTIAL_COVERAGE
    if is_land(*measurement.position):
        yield QualityFlag.QUALITY_FLAG_NEAR_LAND
