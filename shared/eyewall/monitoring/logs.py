"""One JSON object per line on standard error, with the id of the observation in hand."""

import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

# While the broker is away, the Kafka clients report it ten times a second.
_REPEAT_SECONDS = 30.0
_MAX_REMEMBERED = 1000

_observation_id: ContextVar[str] = ContextVar("observation_id", default="")


@contextmanager
def about(observation_id: str) -> Iterator[None]:
    """Every line logged inside carries this id."""
    token = _observation_id.set(observation_id)
    try:
        yield
    finally:
        _observation_id.reset(token)


class JsonFormatter(logging.Formatter):
    """Further fields come from `extra={"fields": {...}}`."""

    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
            "observation_id": _observation_id.get(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else "",
        }
        return json.dumps({name: value for name, value in line.items() if value not in ("", None)}, default=str)


class _DropRepeats(logging.Filter):
    """Lets each of a library's messages through once in a while, and all of Eyewall's own."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith("eyewall") or record.levelno < logging.WARNING:
            return True
        origin = record.pathname + str(record.msg), record.lineno
        if record.created - self._last.get(origin, 0) < _REPEAT_SECONDS:
            return False
        if len(self._last) > _MAX_REMEMBERED:
            self._last.clear()
        self._last[origin] = record.created
        return True


def log_as_json(service: str, level: str) -> None:
    """For the whole process. Libraries log only warnings and errors."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(service))
    handler.addFilter(_DropRepeats())
    handler.addFilter(lambda record: record.name.startswith("eyewall") or record.levelno >= logging.WARNING)
    logging.basicConfig(handlers=[handler], level=max(logging.INFO, logging.getLevelName(level)), force=True)
    logging.getLogger("eyewall").setLevel(level)
    logging.captureWarnings(True)
    threading.excepthook = lambda failure: logging.getLogger("eyewall").error(
        "a thread failed", exc_info=failure.exc_value
    )
