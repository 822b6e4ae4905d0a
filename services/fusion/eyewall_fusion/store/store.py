"""The store, and the changes that can be made to it. Each is one transaction."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Self

import sqlalchemy as sa
from google.protobuf.message import Message

from eyewall.messages import to_timestamp
from eyewall.tracks.track import Track
from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import Rejection, Skip
from eyewall.v1.profile_pb2 import Profile
from eyewall.v1.service_pb2 import Exclusion
from eyewall.v1.storm_pb2 import Storm
from eyewall_fusion.store import arrivals, outcomes, revision, schema
from eyewall_fusion.store.database import Database, next_sequence, upsert
from eyewall_fusion.store.reader import Reader
from eyewall_fusion.validation import check_fix, check_profile, check_storm


class Store(Reader):
    """Safe to share between threads, and for several processes to open at once.

    Every method blocks. It raises `PassingFault` if the database fails, and `Rejected` for an invalid message.
    """

    @classmethod
    def open(cls, url: str, create: bool = True) -> Self:
        """Connects, and brings the schema up to date. `sqlite://` is a new database in memory."""
        database = Database(url, create)
        try:
            database.migrate()
        except BaseException:
            database.close()
            raise
        return cls(database)

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_fixes(self, fixes: Sequence[Fix], defer: bool = False) -> list[Analysis]:
        """Stores all or none, and returns the analyses that they make or revise; a repeat returns them again.

        With `defer`, the analyses wait until they are read, which makes a batch in any order cheap.
        """
        for fix in fixes:
            check_fix(fix)
        with self._database.writing() as connection:
            causes, repeated = {}, []
            for fix in fixes:
                changed = outcomes.put(connection, fix)
                if not changed and not defer:
                    repeated += revision.revised_by(connection, fix.id)
                for version in changed:
                    if isinstance(version, Fix) and version.storm_id:
                        revision.mark_stale(connection, version)
                        causes[version.storm_id] = fix.id
            if defer:
                return []
            revised = [
                new for storm_id, cause in causes.items() for new in revision.revise(connection, storm_id, cause)
            ]
        return list({analysis.id: analysis for analysis in repeated + revised}.values())

    def add_outcome(self, outcome: Profile | Skip | Rejection) -> None:
        if isinstance(outcome, Profile):
            check_profile(outcome)
        with self._database.writing() as connection:
            outcomes.put(connection, outcome)

    def put_storm(self, storm: Storm) -> None:
        """Replaces the storm's advisory track."""
        check_storm(storm)
        advisory = Track.from_message(storm).to_message().SerializeToString()
        with self._database.writing() as connection:
            upsert(connection, schema.storms, id=storm.id, advisory=advisory)

    def set_excluded(self, fix_id: str, excluded: bool, author: str, reason: str) -> list[Analysis]:
        """Excludes or restores a fix, and returns the revised analyses. An unknown id raises `KeyError`."""
        fixes = schema.fixes
        with self._database.writing() as connection:
            row = connection.execute(sa.select(fixes).where(fixes.c.id == fix_id)).first()
            if row is None:
                raise KeyError(fix_id)
            cause = f"{fix_id}/{'excluded' if excluded else 'restored'}"
            if row.excluded == excluded:
                return revision.revised_by(connection, cause)
            sequence = next_sequence(connection)
            connection.execute(
                sa.update(fixes).where(fixes.c.id == fix_id), {"excluded": excluded, "sequence": sequence}
            )
            record = Exclusion(
                fix_id=fix_id,
                storm_id=row.storm_id,
                time=to_timestamp(datetime.now(UTC)),
                excluded=excluded,
                author=author,
                reason=reason,
            )
            entry = {"sequence": sequence, "storm_id": row.storm_id, "message": record.SerializeToString()}
            connection.execute(sa.insert(schema.exclusions), entry)
            if row.storm_id:
                revision.mark_stale(connection, Fix.FromString(row.message))
            return revision.revise(connection, row.storm_id, cause)

    def note_arrival(self, message: Message, site: str, arrival_time: datetime) -> None:
        """Notes a site's latency and data time, once the message that its file led to is stored."""
        if arrival := arrivals.describe(message, site, arrival_time):
            with self._database.writing() as connection:
                arrivals.put(connection, arrival)
