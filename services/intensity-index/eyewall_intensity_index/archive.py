"""A bureau's past images with their best-track winds, measured as they would have been in real time."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from eyewall import topics
from eyewall.csv_table import POSITION_COLUMNS, Columns, Row, at_line, read_table
from eyewall.errors import Outcome, Rejected, Skipped
from eyewall.files import file_name
from eyewall.geodesy import from_local_km
from eyewall.recognition import gather
from eyewall.spelling import plain
from eyewall.text import read_text
from eyewall.tracks.track import Track
from eyewall.units import KNOT_MS, WIND_BY_AVERAGING_MINUTES
from eyewall.v1.notice_pb2 import FileNotice
from eyewall.v1.outcome_pb2 import DeadLetter, Reason
from eyewall_intensity_index.fitting import Sample
from eyewall_intensity_index.image import Image
from eyewall_intensity_index.measure import Measurement, measure_image
from eyewall_intensity_index.readers import open_images
from eyewall_intensity_index.recognise import recognise

GUESS_ERROR_KM = 30.0  # a fit from the true centres would promise more than real time can keep
_STRONGEST_MS = 120.0
_COLUMNS: Columns = {
    "file": ("path", "image"),
    "storm": ("storm_id",),
    **POSITION_COLUMNS,
    "vmax_ms": (),
    "vmax_kt": (),
    "averaging": ("averaging_minutes",),
}

Warn = Callable[[Outcome], None]


@dataclass(frozen=True)
class Truth:
    storm: str
    latitude: float
    longitude: float
    vmax_ms: float  # over 1 minute

    def measure(self, image: Image, off_km: float = GUESS_ERROR_KM) -> Measurement:
        """From a first guess that is off in a direction drawn from the image's time."""
        angle = 2 * np.pi * hashlib.sha256(image.time.isoformat().encode()).digest()[0] / 256
        guess = from_local_km(self.latitude, self.longitude, off_km * np.cos(angle), off_km * np.sin(angle))
        return measure_image(image, float(guess[0]), float(guess[1]))

    def sample(self, measurement: Measurement) -> Sample:
        return Sample(self.storm, self.vmax_ms, measurement.pattern, measurement.readings)


def read_truth(table: str) -> list[tuple[str, Truth]]:
    """A CSV `file,storm,lat,lon` with `vmax_kt` or `vmax_ms`, and `averaging` in minutes if that is not 1.

    A file's path is taken from the table's folder, or else from the folder above.
    """
    name, folder = file_name(table), Path(table).absolute().parent
    truths = []
    for row in read_table(read_text(table), name, _COLUMNS, ("file", "storm", "lat", "lon")):
        with at_line(name, row.line):
            listed = row.cells["file"].strip()
            path = next((p for p in (folder / listed, folder.parent / listed) if p.is_file()), folder / listed)
            latitude, longitude = row.position()
            if abs(latitude) > 90 or abs(longitude) > 360:
                raise ValueError(f"{latitude}, {longitude} is no position")
            if not (storm := plain(row.cells["storm"]).upper()):
                raise ValueError("it names no storm")
            truths.append((listed if "://" in listed else str(path), Truth(storm, latitude, longitude, _wind_ms(row))))
    return truths


def _wind_ms(row: Row) -> float:
    wind_ms = row.number("vmax_ms") or (row.number("vmax_kt") or 0.0) * KNOT_MS
    if not 0 < wind_ms <= _STRONGEST_MS:
        raise ValueError(f"it needs a vmax_kt or vmax_ms above 0 and up to {_STRONGEST_MS:.0f} m/s")
    period = re.search(r"\d+", averaging := plain(row.cells["averaging"]) or "1")
    if not period or int(period[0]) not in WIND_BY_AVERAGING_MINUTES:
        raise ValueError(f"averaging {averaging!r} is not 1, 2 or 10 minutes")
    return wind_ms / WIND_BY_AVERAGING_MINUTES[int(period[0])]


def samples_from_table(table: str, warn: Warn) -> Iterator[Sample]:
    for uri, truth in read_truth(table):
        try:
            with open_images([uri]) as images:
                if len(images) > 1:
                    raise Rejected(Reason.REASON_INVALID_VALUE, "it holds several times: fit it with a best track")
                yield truth.sample(truth.measure(images[0]))
        except Outcome as outcome:
            warn(_named(uri, outcome))


def samples_from_tracks(uris: Sequence[str], tracks: Sequence[Track], warn: Warn) -> Iterator[Sample]:
    """Each image with each storm that is on it, and whose best track has a wind at that time."""
    for topic, message in gather(uris, datetime.now(UTC), [recognise]):
        if isinstance(message, DeadLetter):
            warn(Rejected(message.rejection.reason, message.rejection.detail))
        elif topic is topics.FILES_INFRARED and isinstance(message, FileNotice):
            try:
                with open_images(message.inputs) as images:
                    for image in images:
                        yield from _storms_on(message.inputs[0], image, tracks, warn)
            except Outcome as outcome:
                warn(_named(message.inputs[0], outcome))


def _storms_on(uri: str, image: Image, tracks: Sequence[Track], warn: Warn) -> Iterator[Sample]:
    for track in tracks:
        if (point := track.at(image.time)) and point.vmax_ms and not point.forecast:
            truth = Truth(track.storm_id, point.latitude, point.longitude, point.vmax_ms)
            try:
                yield truth.sample(truth.measure(image))
            except Skipped as skipped:
                if skipped.reason != Reason.REASON_OUT_OF_RANGE:
                    warn(_named(uri, skipped))


def _named(uri: str, outcome: Outcome) -> Outcome:
    name = file_name(uri)
    return type(outcome)(outcome.reason, f"{name}: {outcome.detail.removeprefix(name + ': ')}")
