"""Checking what a client asks for. A bad request raises `Rejected`."""

import base64
import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NoReturn

from eyewall.errors import Rejected
from eyewall.geodesy import wrap_longitude
from eyewall.messages import stable_id, to_datetime
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.outcome_pb2 import Reason
from eyewall_fusion.store.records import to_microseconds
from eyewall_fusion.validation import MAX_NAME_LENGTH, check_fix, is_name

MAX_PAGE_SIZE = 1000
MAX_SUBMITTED = 1000
_MAX_REASON_LENGTH = 2000
_MAX_TIME_US = to_microseconds(datetime(9999, 1, 1, tzinfo=UTC))
# A mistyped date would stand as the newest fix until that day came.
_MAX_AHEAD = timedelta(days=1)


def refuse(detail: str) -> NoReturn:
    raise Rejected(Reason.REASON_INVALID_VALUE, detail)


def name(request: Any, field: str, required: bool = True) -> str:
    text: str = getattr(request, field)
    if required and not text.strip():
        refuse(f"{field} is required")
    if not is_name(text):
        refuse(f"{field} is over {MAX_NAME_LENGTH} characters or holds a NUL")
    return text


def reason(request: Any) -> str:
    if len(request.reason) > _MAX_REASON_LENGTH:
        refuse(f"reason is over {_MAX_REASON_LENGTH} characters")
    return str(request.reason)


def time(request: Any, field: str) -> datetime | None:
    try:
        return to_datetime(getattr(request, field)) if request.HasField(field) else None
    except (ValueError, OverflowError):
        refuse(f"{field} is not a valid time")


def time_range(request: Any) -> tuple[datetime | None, datetime | None]:
    start, end = time(request, "start_time"), time(request, "end_time")
    if start and end and start > end:
        refuse("start_time is after end_time")
    return start, end


def page_size(request: Any, default: int) -> int:
    if request.page_size < 0:
        refuse("page_size is negative")
    return min(request.page_size or default, MAX_PAGE_SIZE)


def page_token(time_us: int, key: str = "") -> str:
    return base64.urlsafe_b64encode(json.dumps([time_us, key]).encode()).decode()


def page_start(request: Any) -> tuple[int, str] | None:
    """What `page_token` was given."""
    if not request.page_token:
        return None
    try:
        time_us, key = json.loads(base64.urlsafe_b64decode(request.page_token[:4096]))
        if type(time_us) is int and abs(time_us) < _MAX_TIME_US // 10 and is_name(key.encode().decode()):
            return time_us, key
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    refuse("page_token is not one that this service gave")


def outside_fixes(fixes: Sequence[Fix]) -> list[Fix]:
    """Submitted fixes as they are stored. Ids come from the content, so a call can be repeated safely."""
    if not 0 < len(fixes) <= MAX_SUBMITTED:
        refuse(f"send between 1 and {MAX_SUBMITTED} fixes")
    for number, fix in enumerate(fixes):
        try:
            _adopt(fix)
        except Rejected as error:
            refuse(f"fixes[{number}]: {error}")
    return list(fixes)


def _adopt(fix: Fix) -> None:
    name(fix, "storm_id")
    if fix.WhichOneof("details") not in (None, "external") or fix.product_uris:
        refuse("an outside fix has only external details, and no product_uris")
    if 180.0 <= fix.longitude <= 360.0:
        fix.longitude = wrap_longitude(fix.longitude)
    fix.source = Source.SOURCE_EXTERNAL
    fix.platform = fix.platform or f"{fix.external.fix_type} {fix.external.site}".strip()
    fix.id = fix.observation_id = ""
    fix.id = fix.observation_id = stable_id(fix.SerializeToString(deterministic=True).hex())
    check_fix(fix)
    if to_datetime(fix.time) > datetime.now(UTC) + _MAX_AHEAD:
        refuse("the fix's time is more than a day from now")
