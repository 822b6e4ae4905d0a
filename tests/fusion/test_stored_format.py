"""What a released Eyewall has stored, every later one must read. Add a dump for each new revision; edit none."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from eyewall.errors import Rejected
from eyewall.v1.outcome_pb2 import Reason
from eyewall_fusion.exchange.fdeck_reader import read_fdeck
from eyewall_fusion.store import Store, schema
from eyewall_fusion.store.database import MIGRATIONS
from tests.fusion.fixes import DECK, STORM, at, centre

DUMPS = sorted((Path(__file__).parent / "stored").glob("*.sql"))


def run_sql(url, script):
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
        connection.executescript(script)


def test_the_migrations_build_exactly_the_models(url):
    Store.open(url).close()
    engine = sa.create_engine(url)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
    engine.dispose()
    assert ScriptDirectory(str(MIGRATIONS)).get_heads() == [schema.REVISION]
    assert DUMPS[-1].stem == schema.REVISION


def test_a_schema_from_a_newer_release_is_refused(sqlite_url):
    Store.open(sqlite_url).close()
    run_sql(sqlite_url, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Rejected, match="newer Eyewall"):
        Store.open(sqlite_url)


@pytest.mark.parametrize("dump", DUMPS, ids=lambda path: path.stem)
def test_a_released_database_is_read_and_added_to(sqlite_url, dump):
    run_sql(sqlite_url, dump.read_text())
    with Store.open(sqlite_url) as store:
        assert [(storm.id, storm.name, storm.advisory.latitude) for storm in store.storms()] == [(STORM, "卡努", 24.5)]
        held = [(stored.fix.platform, stored.excluded) for stored in store.fixes(STORM)]
        assert held == [("DVTS PGTW", False), ("DVTO CIMS", True), ("ASCT PGTW", False), ("47937", False)]
        latest = store.latest(STORM)
        assert (latest.fixes[0].latitude, latest.fixes[0].rmw_km) == (25.0, 30.0)
        assert latest.analysis.latitude == pytest.approx(25.0, abs=0.01)
        assert store.latest_profile("47937").levels[0].u_ms == -20.0
        reasons = {setback.outcome.reason for setback in store.recent_setbacks()}
        assert reasons == {Reason.REASON_NO_STORM, Reason.REASON_CORRUPT}
        assert [(entry.author, entry.reason) for entry in store.exclusions()] == [("Lin", "false eye")]
        assert [(site.site, site.data_time) for site in store.sites()] == [("47937", at(6))]

        before = store.sequence()
        store.add_fixes(read_fdeck(DECK, "fwp062023.dat").fixes)  # the same lines still get the same ids
        store.add_fixes([new := centre(7, 25.1, 128.3)])
        assert len(store.fixes(STORM)) == 5
        assert store.changed_fixes(before)[-1].fix == new
        assert [len(analysis.weights) for analysis in store.analyses(STORM)] == [1, 2, 3, 4]
