"""The three ways in which work on an input ends without a result."""

from eyewall.v1.outcome_pb2 import Reason


class Outcome(Exception):
    """A reason, and a sentence that a forecaster understands."""

    def __init__(self, reason: Reason.ValueType, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Skipped(Outcome):
    """The input is sound, but holds no answer."""


class Rejected(Outcome):
    """The input is bad, and trying again would not help."""


class PassingFault(Exception):
    """Storage, the database or the broker failed. The input is not to blame, and is tried again."""


def is_bad_setting(error: Exception) -> bool:
    """Whether this is pydantic's refusal of an `EYEWALL_*` variable, for which no input is to blame."""
    return isinstance(error, ValueError) and str(getattr(error, "title", "")).endswith("Settings")


def reader_not_installed(what: str, extra: str) -> Rejected:
    """The rejection for a format whose reader is in an extra that is missing."""
    return Rejected(
        Reason.REASON_READER_NOT_INSTALLED, f"reading {what} needs Eyewall installed with its '{extra}' extra"
    )
