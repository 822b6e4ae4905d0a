"""One analysis from the fixes that lead up to it."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from eyewall.geodesy import distance_km, from_local_km, to_local_km, wrap_longitude
from eyewall.messages import stable_id
from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.quality_pb2 import QualityFlag
from eyewall_fusion.consensus import model, size, sources
from eyewall_fusion.consensus.alerts import alerts
from eyewall_fusion.consensus.kriging import Series
from eyewall_fusion.consensus.screening import Estimate, estimate
from eyewall_fusion.consensus.selection import WINDOW, select

# Motion is the mean over this long, which smooths the centre's wobble.
_MOTION_PERIOD_H = 3.0
# With a larger error than this, the motion says no more than climatology would.
_MAX_MOTION_ERROR_MS = 5.0
# No fix is better than this, whatever it says; and the floors keep the covariances invertible.
_MIN_POSITION_ERROR_KM = 0.3
_MIN_INTENSITY_ERROR = 0.3
_MICROSECONDS_PER_H = 3.6e9


def analyse_storm(fixes: Iterable[Fix]) -> Iterator[Analysis]:
    """One storm's analyses, in time order: one for each fix time, from the fixes up to that time."""
    ordered = sorted(fixes, key=lambda fix: (fix.time.ToMicroseconds(), fix.id))
    times_us = [fix.time.ToMicroseconds() for fix in ordered]
    for window in windows(times_us, [sources.stream(fix) for fix in ordered], sorted(set(times_us))):
        yield analyse([ordered[i] for i in window])


def windows(times_us: Sequence[int], streams: Sequence[str], ends_us: Iterable[int]) -> Iterator[list[int]]:
    """For each end time, the indices of the fixes to analyse, newest first. The fixes are given oldest first."""
    times, numbers = np.array(times_us, dtype=np.int64), np.unique(streams, return_inverse=True)[1]
    for end_us in ends_us:
        start, stop = np.searchsorted(times, [end_us - int(WINDOW.total_seconds() * 1e6), end_us + 1])
        yield (stop - 1 - select(numbers[start:stop][::-1])).tolist()


def analyse(fixes: Sequence[Fix]) -> Analysis:
    """The analysis at the time of the first fix, from one storm's fixes, newest first."""
    return _Draft(_one_per_scan(fixes)).finish()


def _one_per_scan(fixes: Sequence[Fix]) -> list[Fix]:
    """A scan that came twice, in part and then whole or in two formats, counts once, by its best fix."""

    def doubt(fix: Fix) -> tuple[bool, float]:
        return QualityFlag.QUALITY_FLAG_TRUNCATED in fix.flags, sources.position_error_km(fix)

    best: dict[object, Fix] = {}
    for fix in fixes:
        scan = fix.id if fix.source == Source.SOURCE_EXTERNAL else (fix.platform, fix.source, fix.time.ToNanoseconds())
        best[scan] = min(best[scan], fix, key=doubt) if scan in best else fix
    return list(best.values())


class _Draft:
    def __init__(self, fixes: Sequence[Fix]) -> None:
        times_us = np.array([fix.time.ToMicroseconds() for fix in fixes])
        self.fixes = fixes
        self.ages_h = (times_us[0] - times_us) / _MICROSECONDS_PER_H
        self.methods = np.unique([sources.technique(fix).method for fix in fixes], return_inverse=True)[1]
        self.streams = np.unique([sources.stream(fix) for fix in fixes], return_inverse=True)[1]
        self.analysis = Analysis(
            id=stable_id(fixes[0].storm_id, "Analysis", str(times_us[0])),
            storm_id=fixes[0].storm_id,
            time=fixes[0].time,
        )
        self.weights = [self.analysis.weights.add(fix_id=f.id, source=f.source, platform=f.platform) for f in fixes]

    def finish(self) -> Analysis:
        self._position()
        vmax, mslp = self._vmax(), self._mslp()
        self._size()
        self.analysis.alerts.extend(alerts(vmax, mslp))
        return self.analysis

    def _position(self) -> None:
        if not (index := self._giving("latitude")):
            return
        latitudes, longitudes = np.array([(self.fixes[i].latitude, self.fixes[i].longitude) for i in index]).T
        origin = _map_origin(latitudes, longitudes)
        offsets_km = np.column_stack(to_local_km(*origin, latitudes, longitudes))
        errors_km = [max(sources.position_error_km(self.fixes[i]), _MIN_POSITION_ERROR_KM) for i in index]
        fit = self._estimate("position", model.POSITION_KM, index, offsets_km, np.divide(errors_km, math.sqrt(2))).fit
        latitude, longitude = from_local_km(*origin, *fit.value)
        self.analysis.latitude = round(float(latitude), 5)
        self.analysis.longitude = round(wrap_longitude(round(float(longitude), 5)), 5)
        self.analysis.position_error_km = round(fit.error * math.sqrt(2), 2)
        moved_km, error_km = fit.changes(np.array([_MOTION_PERIOD_H]))
        to_ms = 1.0 / (3.6 * _MOTION_PERIOD_H)
        if (error_ms := float(error_km[0]) * math.sqrt(2) * to_ms) <= _MAX_MOTION_ERROR_MS:
            self.analysis.motion_u_ms, self.analysis.motion_v_ms = np.round(moved_km[0] * to_ms, 2).tolist()
            self.analysis.motion_error_ms = round(error_ms, 2)

    def _vmax(self) -> Estimate | None:
        if not (index := self._giving("vmax_ms")):
            return None
        fixes = [self.fixes[i] for i in index]
        values = np.array([[fix.vmax_ms] for fix in fixes])
        errors = np.maximum([sources.vmax_error_ms(fix) for fix in fixes], _MIN_INTENSITY_ERROR)
        bounds = [QualityFlag.QUALITY_FLAG_VMAX_LOWER_BOUND in fix.flags for fix in fixes]
        found = self._estimate("vmax", model.VMAX_MS, index, values, errors, bounds)
        self.analysis.vmax_ms = max(round(float(found.fit.value[0]), 2), 0.0)
        self.analysis.vmax_error_ms = round(found.fit.error, 2)
        if found.is_lower_bound:
            self.analysis.flags.append(QualityFlag.QUALITY_FLAG_VMAX_LOWER_BOUND)
        return found

    def _mslp(self) -> Estimate | None:
        if not (index := self._giving("mslp_hpa")):
            return None
        values = np.array([[self.fixes[i].mslp_hpa] for i in index])
        errors = np.maximum([sources.mslp_error_hpa(self.fixes[i]) for i in index], _MIN_INTENSITY_ERROR)
        found = self._estimate("mslp", model.MSLP_HPA, index, values, errors)
        self.analysis.mslp_hpa = round(float(found.fit.value[0]), 2)
        self.analysis.mslp_error_hpa = round(found.fit.error, 2)
        return found

    def _size(self) -> None:
        index = [i for i, weight in enumerate(self.weights) if not (weight.position_outlier or weight.vmax_outlier)]
        fixes, ages_h = [self.fixes[i] for i in index], self.ages_h[index].tolist()
        if rmw := size.rmw_km(fixes, ages_h):
            self.analysis.rmw_km = round(rmw[0], 2)
            if rmw[1]:
                self.analysis.flags.append(QualityFlag.QUALITY_FLAG_RMW_UPPER_BOUND)
        vmax_ms = self.analysis.vmax_ms if self.analysis.HasField("vmax_ms") else None
        self.analysis.wind_radii.extend(size.wind_radii(fixes, ages_h, vmax_ms))

    def _giving(self, field: str) -> list[int]:
        """The fixes that tell this. What was measured about a wrong centre is not this storm's."""
        pairs = enumerate(zip(self.fixes, self.weights, strict=True))
        return [i for i, (fix, weight) in pairs if sources.gives(fix, field) and not weight.position_outlier]

    def _estimate(
        self,
        quantity: str,
        assumed: model.Model,
        index: list[int],
        values: model.Floats,
        errors: model.Floats,
        lower_bounds: Sequence[bool] = (),
    ) -> Estimate:
        series = Series(assumed, self.ages_h[index], values, errors, self.methods[index], self.streams[index])
        found = estimate(series, np.array(lower_bounds or [False] * len(index)))
        for i, weight, outlier in zip(index, found.fit.weights.round(4).tolist(), found.outliers.tolist(), strict=True):
            setattr(self.weights[i], f"{quantity}_weight", weight + 0.0)  # no negative zero
            setattr(self.weights[i], f"{quantity}_outlier", outlier)
        return found


def _map_origin(latitudes: model.Floats, longitudes: model.Floats) -> tuple[float, float]:
    """The most central of the newest few positions: near the storm, even if one of them is a blunder."""
    latitudes, longitudes = latitudes[:5], longitudes[:5]
    best = distance_km(latitudes[:, None], longitudes[:, None], latitudes, longitudes).sum(axis=1).argmin()
    return float(latitudes[best]), float(longitudes[best])
