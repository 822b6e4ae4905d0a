"""What a message must satisfy to be stored."""

from collections.abc import Mapping
from typing import Any, NoReturn

from google.protobuf.message import Message

from eyewall.errors import Rejected
from eyewall.v1.fix_pb2 import Fix, Quadrant, Source
from eyewall.v1.outcome_pb2 import Reason
from eyewall.v1.profile_pb2 import Profile
from eyewall.v1.storm_pb2 import Storm

MAX_NAME_LENGTH = 200
MAX_FIX_BYTES = 1 << 18
MAX_TRACK_POINTS = 20_000
_YEARS = 1800, 2200
_SECONDS_PER_YEAR = 365.2425 * 86_400
# Beyond any storm on record, so that what they catch is a wrong unit or a code for "missing".
_LIMITS = {
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 180.0),
    "vmax_ms": (0.0, 130.0),
    "mslp_hpa": (800.0, 1100.0),
    "rmw_km": (0.1, 2000.0),
}
_ERROR_LIMITS = {"position_error_km": (0.0, 5000.0), "vmax_error_ms": (0.0, 200.0), "mslp_error_hpa": (0.0, 300.0)}
_RADIUS_LIMITS = {"threshold_kt": (1, 250), "radius_km": (0.0, 4000.0)}


def is_name(text: str) -> bool:
    """Whether the text can be a key in any database."""
    return len(text) <= MAX_NAME_LENGTH and "\0" not in text


def check_fix(fix: Fix) -> None:
    _check_names("fix", fix, "id", "storm_id", "platform", "observation_id")
    check_time("fix", fix)
    if fix.ByteSize() > MAX_FIX_BYTES:
        raise Rejected(Reason.REASON_TOO_LARGE, f"the fix is over the limit of {MAX_FIX_BYTES >> 10} KiB")
    if not is_name(fix.external.fix_type):
        _refuse("the fix's type is not a short text")
    if not fix.source or fix.source not in Source.values():
        _refuse("the fix has no known source")
    if fix.HasField("latitude") != fix.HasField("longitude"):
        _refuse("the fix has only one of latitude and longitude")
    _check_limits("fix", fix, {**_LIMITS, **_ERROR_LIMITS})
    for radius in fix.wind_radii:
        _check_limits("wind radius", radius, _RADIUS_LIMITS)
        if radius.quadrant not in Quadrant.values():
            _refuse("a wind radius has no known quadrant")
    if not (fix.wind_radii or any(field.name in _LIMITS for field, _ in fix.ListFields())):
        _refuse("the fix gives no position, intensity or size")


def check_profile(profile: Profile) -> None:
    _check_names("profile", profile, "id", "site", "observation_id")
    check_time("profile", profile)


def check_storm(storm: Storm) -> None:
    _check_names("storm", storm, "id", "name")
    if len(storm.points) > MAX_TRACK_POINTS:
        raise Rejected(Reason.REASON_TOO_LARGE, f"the track is over the limit of {MAX_TRACK_POINTS} points")
    for point in storm.points:
        check_time("track point", point)
        _check_limits("track point", point, {**_LIMITS, "longitude": (-180.0, 360.0)})


def _check_names(what: str, message: Message, required: str, *others: str) -> None:
    if not getattr(message, required).strip():
        _refuse(f"the {what} has no {required}")
    for field in (required, *others):
        if not is_name(getattr(message, field)):
            _refuse(f"the {what}'s {field} is over {MAX_NAME_LENGTH} characters or holds a NUL")


def check_time(what: str, message: Any) -> None:
    if not message.HasField("time"):
        _refuse(f"the {what} has no time")
    year = 1970 + message.time.seconds / _SECONDS_PER_YEAR
    if not (_YEARS[0] <= year <= _YEARS[1] and 0 <= message.time.nanos < 10**9):
        _refuse(f"the {what}'s time is not between the years {_YEARS[0]} and {_YEARS[1]}")


def _check_limits(what: str, message: Message, limits: Mapping[str, tuple[float, float]]) -> None:
    for field, (low, high) in limits.items():
        absent = message.DESCRIPTOR.fields_by_name[field].has_presence and not message.HasField(field)
        if not absent and not low <= (value := getattr(message, field)) <= high:
            _refuse(f"the {what}'s {field} is {value:g}, not between {low:g} and {high:g}")


def _refuse(detail: str) -> NoReturn:
    raise Rejected(Reason.REASON_INVALID_VALUE, detail)
