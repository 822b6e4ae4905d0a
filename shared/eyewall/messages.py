"""Ids, times and JSON for the protobuf messages."""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp


def stable_id(*parts: str) -> str:
    """An id that depends on nothing but its parts, so that a message made twice is stored once."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def to_timestamp(time: datetime) -> Timestamp:
    stamp = Timestamp()
    stamp.FromDatetime(time)
    return stamp


def to_datetime(stamp: Timestamp) -> datetime:
    return stamp.ToDatetime(tzinfo=UTC)


def optional(message: Message, field: str) -> Any:
    """A field's value, or None where it is absent."""
    return getattr(message, field) if message.HasField(field) else None


def enum_words(name: str) -> str:
    """`QUALITY_FLAG_SINGLE_SWEEP` as `single sweep`, and likewise reasons and sources."""
    for prefix in ("QUALITY_FLAG_", "REASON_", "SOURCE_"):
        name = name.removeprefix(prefix)
    return name.lower().replace("_", " ")


def to_dict(message: Message) -> dict[str, Any]:
    """Protobuf JSON with the .proto's field names. Optional fields that are absent stay absent."""
    return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def to_json_line(message: Message) -> str:
    """One object whose one key names the message's kind."""
    return json.dumps({message.DESCRIPTOR.name.lower(): to_dict(message)})
