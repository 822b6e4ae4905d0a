"""What a stage may look up besides its message."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from google.protobuf.message import Message

from eyewall.messages import to_datetime
from eyewall.products import ProductStore
from eyewall.sites import Site
from eyewall.tracks.track import FirstGuess, Track
from eyewall.v1.notice_pb2 import GridKind, GridNotice
from eyewall.v1.storm_pb2 import Storm


@dataclass(frozen=True)
class Context:
    storms: Mapping[str, Track] = field(default_factory=dict)
    sites: Mapping[str, Site] = field(default_factory=dict)  # by upper-case name
    grids: Mapping[str, GridNotice] = field(default_factory=dict)
    products: ProductStore | None = None  # None: write no pictures and no netCDF

    def first_guesses(self, time: datetime) -> list[FirstGuess]:
        """Where the advisories put each storm that is active at `time`."""
        guesses = (self.storms[storm_id].first_guess(time) for storm_id in sorted(self.storms))
        return [guess for guess in guesses if guess is not None]

    def grids_near(self, kind: GridKind.ValueType, time: datetime, within: timedelta) -> list[GridNotice]:
        """The grid files of one kind that are valid within some time of `time`, nearest first."""

        def gap(grid: GridNotice) -> timedelta:
            return max(to_datetime(grid.start_time) - time, time - to_datetime(grid.end_time), timedelta())

        near = (grid for grid in self.grids.values() if grid.kind == kind and gap(grid) <= within)
        return sorted(near, key=lambda grid: (gap(grid), grid.id))

    def updated(self, message: Message) -> "Context":
        """A copy that also knows a message of a compacted topic."""
        if isinstance(message, Storm):
            return replace(self, storms={**self.storms, message.id: Track.from_message(message)})
        if isinstance(message, GridNotice):
            return replace(self, grids={**self.grids, message.id: message})
        raise TypeError(f"a context holds no {type(message).__name__}")
