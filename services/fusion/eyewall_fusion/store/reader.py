"""The questions that the store answers. Time ranges include their start and exclude their end."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.outcome_pb2 import Rejection, Skip
from eyewall.v1.profile_pb2 import Profile
from eyewall.v1.service_pb2 import Exclusion, StormSummary
from eyewall.v1.storm_pb2 import Storm
from eyewall_fusion.store import outcomes, revision, schema
from eyewall_fusion.store.database import Database
from eyewall_fusion.store.precedence import Outcome
from eyewall_fusion.store.records import Latest, Setback, SiteStatus, StoredFix, from_microseconds, to_microseconds
from eyewall_fusion.store.schema import analyses, fixes, profiles, setbacks, storms

_STORED_FIXES = sa.select(fixes.c.message, fixes.c.excluded, fixes.c.sequence)
_NEWEST_ANALYSIS = (
    sa.select(analyses.c.message)
    .where(analyses.c.storm_id == storms.c.id)
    .order_by(analyses.c.time_us.desc())
    .limit(1)
    .scalar_subquery()
    .label("analysis")
)
# One statement, so that the fixes and the analysis are of the same moment.
_LATEST = sa.select(
    storms.c.stale_from_us,
    _NEWEST_ANALYSIS,
    *(
        sa.select(fixes.c.message)
        .where(fixes.c.storm_id == sa.bindparam("storm"), fixes.c.source == source, ~fixes.c.excluded)
        .order_by(fixes.c.time_us.desc(), fixes.c.id.desc())
        .limit(1)
        .scalar_subquery()
        for source in Source.values()[1:]
    ),
).where(storms.c.id == sa.bindparam("storm"))


class Reader:
    def __init__(self, database: Database) -> None:
        self._database = database

    def sequence(self) -> int:
        """A number that rises with every write, by any replica."""
        return int(self._rows(sa.select(schema.counter.c.value))[0].value)

    def storms(self, active_since: datetime | None = None) -> list[StormSummary]:
        """By id. A storm is active if it has an analysis or an advisory point from that time on."""
        for row in self._rows(sa.select(storms.c.id).where(storms.c.stale_from_us.is_not(None))):
            self._catch_up(row.id)
        summaries = []
        for row in self._rows(sa.select(storms.c.id, storms.c.advisory, _NEWEST_ANALYSIS)):
            storm = Storm.FromString(row.advisory or b"")
            analysed = [point for point in storm.points if not point.forecast]
            summary = StormSummary(id=row.id, name=storm.name, advisory=analysed[-1] if analysed else None)
            times = [point.time for point in storm.points[-1:]]
            if row.analysis:
                summary.analysis.ParseFromString(row.analysis)
                summary.analysis.ClearField("weights")
                times.append(summary.analysis.time)
            if active_since is None or any(time.ToMicroseconds() >= to_microseconds(active_since) for time in times):
                summaries.append(summary)
        return sorted(summaries, key=lambda summary: summary.id)

    def storm(self, storm_id: str) -> Storm | None:
        """Its advisory track, which has no points if only fixes name the storm. None if the storm is unknown."""
        rows = self._rows(sa.select(storms.c.advisory).where(storms.c.id == storm_id))
        if not rows:
            return None
        return Storm.FromString(rows[0].advisory) if rows[0].advisory else Storm(id=storm_id)

    def latest(self, storm_id: str) -> Latest | None:
        """None if the storm is unknown."""
        rows = self._rows(_LATEST, storm=storm_id)
        if rows and rows[0].stale_from_us is not None:
            self._catch_up(storm_id)
            rows = self._rows(_LATEST, storm=storm_id)
        if not rows:
            return None
        _, analysis, *newest = rows[0]
        return Latest([Fix.FromString(fix) for fix in newest if fix], analysis and Analysis.FromString(analysis))

    def analyses(
        self, storm_id: str, start: datetime | None = None, end: datetime | None = None, limit: int | None = None
    ) -> list[Analysis]:
        """In time order, each as it stands after every fix stored so far."""
        self._catch_up(storm_id)
        query = sa.select(analyses.c.message).where(analyses.c.storm_id == storm_id, *_between(analyses, start, end))
        return [Analysis.FromString(row.message) for row in self._rows(query.order_by(analyses.c.time_us).limit(limit))]

    def fixes(
        self,
        storm_id: str | None = None,
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        source: Source.ValueType | None = None,
        after: tuple[int, str] | None = None,
        limit: int | None = None,
    ) -> list[StoredFix]:
        """In order of time in microseconds and then id, past the pair `after`. A `storm_id` of None means all."""
        query = _STORED_FIXES.where(*_between(fixes, start, end), *_of_storm(fixes, storm_id))
        if source:
            query = query.where(fixes.c.source == source)
        if after:
            query = query.where(sa.tuple_(fixes.c.time_us, fixes.c.id) > after)
        return self._stored_fixes(query.order_by(fixes.c.time_us, fixes.c.id).limit(limit))

    def fix(self, fix_id: str) -> StoredFix | None:
        return next(iter(self._stored_fixes(_STORED_FIXES.where(fixes.c.id == fix_id))), None)

    def changed_fixes(self, after_sequence: int, storm_id: str | None = None, limit: int = 500) -> list[StoredFix]:
        """The fixes stored or changed since. Sequences are in the order of commits, so none can turn up behind."""
        query = _STORED_FIXES.where(fixes.c.sequence > after_sequence, *_of_storm(fixes, storm_id))
        return self._stored_fixes(query.order_by(fixes.c.sequence).limit(limit))

    def newest_fixes(self, storm_id: str, limit: int, source: Source.ValueType | None = None) -> list[StoredFix]:
        """Newest first, without the excluded."""
        query = _STORED_FIXES.where(fixes.c.storm_id == storm_id, ~fixes.c.excluded)
        if source:
            query = query.where(fixes.c.source == source)
        return self._stored_fixes(query.order_by(fixes.c.time_us.desc(), fixes.c.id.desc()).limit(limit))

    def fix_index(self, storm_id: str, start: datetime | None = None) -> list[sa.Row]:
        """Each fix's `id`, `stream` and `excluded`, in time order: enough to choose which are worth reading."""
        query = sa.select(fixes.c.id, fixes.c.stream, fixes.c.excluded).order_by(fixes.c.time_us, fixes.c.id)
        return self._rows(query.where(fixes.c.storm_id == storm_id, *_between(fixes, start, None)))

    def fixes_by_id(self, ids: list[str]) -> list[StoredFix]:
        """In time order."""
        return self._stored_fixes(_STORED_FIXES.where(fixes.c.id.in_(ids)).order_by(fixes.c.time_us, fixes.c.id))

    def analysis_times_us(self, storm_id: str, start: datetime | None = None) -> list[int]:
        """In order."""
        self._catch_up(storm_id)
        query = sa.select(analyses.c.time_us).where(analyses.c.storm_id == storm_id, *_between(analyses, start, None))
        return [row.time_us for row in self._rows(query.order_by(analyses.c.time_us))]

    def analyses_at(self, storm_id: str, times_us: list[int]) -> list[Analysis]:
        """In time order."""
        query = sa.select(analyses.c.message).where(analyses.c.storm_id == storm_id, analyses.c.time_us.in_(times_us))
        return [Analysis.FromString(row.message) for row in self._rows(query.order_by(analyses.c.time_us))]

    def exclusions(self, storm_id: str | None = None) -> list[Exclusion]:
        """Every exclusion and restoration, oldest first."""
        table = schema.exclusions
        query = sa.select(table.c.message).where(*_of_storm(table, storm_id)).order_by(table.c.sequence)
        return [Exclusion.FromString(row.message) for row in self._rows(query)]

    def latest_profile(self, site: str) -> Profile | None:
        query = sa.select(profiles.c.message).where(profiles.c.site == site.upper())
        rows = self._rows(query.order_by(profiles.c.time_us.desc(), profiles.c.id.desc()).limit(1))
        return Profile.FromString(rows[0].message) if rows else None

    def profile_sites(self) -> list[str]:
        return sorted(row.site for row in self._rows(sa.select(profiles.c.site).distinct()))

    def recent_setbacks(self, limit: int = 50) -> list[Setback]:
        """The skips and rejections that still stand, most recently stored first."""
        rows = self._rows(sa.select(setbacks).order_by(setbacks.c.stored_us.desc()).limit(limit))
        return [
            Setback(
                (Skip if row.kind == "Skip" else Rejection).FromString(row.message), from_microseconds(row.stored_us)
            )
            for row in rows
        ]

    def outcomes(self) -> dict[str, list[Outcome]]:
        """Every fix, profile, skip and rejection that stands, by observation id and in order of their own ids."""
        found = defaultdict(list)
        for row in sorted(self._rows(sa.select(outcomes.ALL)), key=lambda row: row.id):
            found[row.observation_id].append(outcomes.parse(row))
        return dict(found)

    def sites(self) -> list[SiteStatus]:
        return [
            SiteStatus(
                row.site,
                row.source,
                from_microseconds(row.arrival_us),
                row.latency_s,
                None if row.data_us is None else from_microseconds(row.data_us),
            )
            for row in self._rows(sa.select(schema.sites).order_by(schema.sites.c.source, schema.sites.c.site))
        ]

    def _catch_up(self, storm_id: str) -> None:
        if self._rows(sa.select(storms.c.id).where(storms.c.id == storm_id, storms.c.stale_from_us.is_not(None))):
            with self._database.writing() as connection:
                revision.revise(connection, storm_id)

    def _stored_fixes(self, query: sa.Select) -> list[StoredFix]:
        return [StoredFix(Fix.FromString(row.message), row.excluded, row.sequence) for row in self._rows(query)]

    def _rows(self, query: sa.Select, **parameters: Any) -> list[sa.Row]:
        return self._database.rows(query, parameters)


def _between(table: sa.Table, start: datetime | None, end: datetime | None) -> list[sa.ColumnElement[bool]]:
    after = [table.c.time_us >= to_microseconds(start)] if start else []
    return after + ([table.c.time_us < to_microseconds(end)] if end else [])


def _of_storm(table: sa.Table, storm_id: str | None) -> list[sa.ColumnElement[bool]]:
    return [] if storm_id is None else [table.c.storm_id == storm_id]
