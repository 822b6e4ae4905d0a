import itertools
import random
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from eyewall import topics
from eyewall.context import Context
from eyewall.errors import PassingFault, Rejected
from eyewall.messages import to_timestamp
from eyewall.stage import run_stage
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import DeadLetter, Reason, Rejection, Skip
from eyewall.v1.profile_pb2 import Profile
from eyewall_fusion.consensus.analysis import analyse_storm
from eyewall_fusion.stage import make_stage
from eyewall_fusion.store import Store
from tests.fusion.fixes import INFRARED, RADAR, STORM, at, centre, fix, mixed, wind


def deliver(store, message, defer=False):
    message = DeadLetter(rejection=message) if isinstance(message, Rejection) else message
    stage = make_stage(store, defer)
    topic = next(topic for topic in stage.consumes if isinstance(message, topic.message_type))
    return run_stage(stage, topic, message, Context())


@pytest.mark.parametrize("defer", [False, True])
def test_late_repeated_and_shuffled_fixes_give_the_same_analyses(store, defer):
    fixes = mixed(14)
    published = {}
    for one in random.Random(1).sample(fixes * 2, 28):
        published |= {analysis.id: analysis for _, analysis in deliver(store, one, defer)}
    expected = list(analyse_storm(fixes))
    assert store.latest(STORM).analysis == expected[-1]
    assert store.analyses(STORM) == expected
    assert published == ({} if defer else {analysis.id: analysis for analysis in expected})
    assert [stored.fix for stored in store.fixes(STORM)] == fixes


def test_an_analysis_uses_no_later_fix(memory):
    fixes = mixed(6)
    memory.add_fixes(fixes[:3])
    early = memory.analyses(STORM)
    assert len(memory.add_fixes(fixes[3:])) == 3
    assert memory.analyses(STORM)[:3] == early


def test_a_fix_delivered_again_publishes_again_what_a_crash_may_have_lost(memory):
    first, *rest = mixed(4)
    memory.add_fixes(rest)
    revised = memory.add_fixes([first])
    sequences = [stored.sequence for stored in memory.fixes()]
    assert len(revised) == 4
    assert memory.add_fixes([first]) == revised
    assert [stored.sequence for stored in memory.fixes()] == sequences


def test_a_fix_that_is_made_again_differently_replaces_itself(memory):
    memory.add_fixes([wind(0, 30.0, id="a"), wind(1, 40.0, id="b")])
    memory.add_fixes([corrected := wind(2, 35.0, id="b")])
    assert memory.analyses(STORM) == list(analyse_storm([wind(0, 30.0, id="a"), corrected]))


def test_the_same_file_under_two_names_is_stored_alike_in_either_order(memory):
    for key, names in ("1", "ab"), ("2", "ba"):
        for name in names:
            memory.add_fixes([wind(0, 30.0, id=key, inputs=[name])])
    assert [list(stored.fix.inputs) for stored in memory.fixes()] == [["a"], ["a"]]


def skip(stage, reason=Reason.REASON_NO_VORTEX, storm_id=""):
    return Skip(id=f"{stage}/{storm_id}", stage=stage, reason=reason, storm_id=storm_id)


def rejection(stage, reason=Reason.REASON_INTERNAL_ERROR):
    return Rejection(id=f"{stage}/rejected", stage=stage, reason=reason)


NO_STORM = skip("vdad-center", Reason.REASON_NO_STORM)
ASSIGNED, UNASSIGNED = centre(0, 20.0, 130.0), centre(0, 20.0, 130.0, storm_id="")
PROFILE = Profile(id="profile", site="47937", time=to_timestamp(at(0)))


@pytest.mark.parametrize(
    ("standing", "superseded"),
    [
        ([ASSIGNED], [NO_STORM, UNASSIGNED, rejection("vdad-center")]),
        ([ASSIGNED, skip("vdad-center", storm_id="WP072023")], [skip("vdad-center", storm_id=STORM)]),
        ([UNASSIGNED, skip("vdad-center", storm_id="WP072023")], [NO_STORM]),
        ([skip("vdad-center")], [NO_STORM]),
        ([NO_STORM], [rejection("vdad-center"), rejection("dealias"), rejection("radar-ingest")]),
        ([rejection("vdad-center", Reason.REASON_CORRUPT)], [NO_STORM]),
        ([PROFILE, rejection("vdad-center")], [skip("evad-profile"), skip("radar-ingest")]),
        ([ASSIGNED, rejection("evad-profile")], [rejection("fusion")]),
    ],
)
def test_a_later_result_supersedes_in_any_order(memory, standing, superseded):
    for number, order in enumerate(itertools.permutations(standing + superseded)):

        def own(outcome, number=number):
            copy = type(outcome).FromString(outcome.SerializeToString())
            copy.id, copy.observation_id = f"{number}/{outcome.id}", str(number)
            return copy

        for outcome in order:
            assert deliver(memory, own(outcome), defer=True) == []
        assert memory.outcomes()[str(number)] == sorted(map(own, standing), key=lambda outcome: outcome.id)


def test_recent_skips_and_rejections_are_listed_newest_first_whatever_their_text(store):
    odd = Rejection(id="x\0" * 5000, observation_id="\0", detail="'; DROP TABLE fixes; --")
    for outcome in NO_STORM, odd, NO_STORM:
        assert deliver(store, outcome) == []
    assert [setback.outcome for setback in store.recent_setbacks()] == [odd, NO_STORM]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (wind(0, float("nan")), "vmax_ms is nan"),
        (wind(0, 40.0, float("inf")), "vmax_error_ms is inf"),
        (centre(0, 91.0, 0.0), "latitude is 91"),
        (fix(0, mslp_hpa=95_000.0), "mslp_hpa is 95000"),
        (fix(0, latitude=20.0), "only one of latitude and longitude"),
        (fix(0), "no position, intensity or size"),
        (wind(0, 40.0, storm_id="a\0"), "storm_id"),
        (Fix(id="a", source=RADAR, vmax_ms=40.0), "no time"),
    ],
)
def test_an_invalid_fix_is_a_rejection_that_names_the_cause(memory, bad, cause):
    ((topic, letter),) = deliver(memory, bad)
    assert (topic, letter.rejection.reason) == (topics.DEAD_LETTERS, Reason.REASON_INVALID_VALUE)
    assert cause in letter.rejection.detail
    assert memory.fixes() == []


def test_excluding_a_fix_is_as_if_it_never_came_and_is_reversible_and_recorded(store):
    fixes = mixed(5)
    store.add_fixes(fixes)
    store.set_excluded(fixes[2].id, True, "Lin", "centre on a rainband")
    store.set_excluded(fixes[4].id, True, "Lin", "likewise")
    store.add_fixes(fixes)  # a replay does not bring them back
    assert store.analyses(STORM) == list(analyse_storm([fixes[0], fixes[1], fixes[3]]))
    assert store.latest(STORM).fixes == [fixes[0], fixes[3]]
    for one in fixes[2], fixes[4], fixes[4]:
        store.set_excluded(one.id, False, "Sato", "")
    assert store.analyses(STORM) == list(analyse_storm(fixes))
    record = [(entry.fix_id, entry.excluded, entry.author) for entry in store.exclusions(STORM)]
    assert record == [(fixes[i].id, out, who) for out, who in ((True, "Lin"), (False, "Sato")) for i in (2, 4)]


def test_each_sites_newest_latency_and_data_time_are_kept(store):
    now = datetime.now(UTC)
    store.note_arrival(centre(2, 20.0, 130.0), "47937", now - timedelta(seconds=40))
    store.note_arrival(centre(1, 20.0, 130.0), "47937", now - timedelta(days=1))
    store.note_arrival(DeadLetter(rejection=rejection("intensity-index")), "GOES-18", now)
    radar, infrared = store.sites()
    assert (radar.site, radar.source, radar.data_time) == ("47937", RADAR, at(2))
    assert 40 <= radar.latency_s < 3600
    assert (infrared.source, infrared.data_time) == (INFRARED, None)


def test_two_replicas_that_start_and_write_together_agree_and_leave_a_follower_no_gap(url):
    fixes = mixed(16) + [centre(i, -15.0, 160.0, storm_id=f"SH{i:02d}2024") for i in range(30)]
    done = threading.Event()

    def replica(seed):
        with Store.open(url) as own:
            for one in random.Random(seed).sample(fixes, len(fixes)):
                own.add_fixes([one])

    def follow():
        seen, sequence = [], 0
        with Store.open(url) as own:
            while True:
                last = done.wait(0.005)
                for stored in own.changed_fixes(sequence):
                    seen.append(stored.fix.id)
                    sequence = stored.sequence
                if last:
                    return seen

    with ThreadPoolExecutor(3) as pool:
        follower = pool.submit(follow)
        try:
            list(pool.map(replica, (1, 2)))
        finally:
            done.set()
    assert sorted(follower.result()) == sorted(one.id for one in fixes)
    with Store.open(url) as store:
        assert store.analyses(STORM) == list(analyse_storm(fixes[:16]))


def test_a_file_that_another_replica_makes_during_the_check_is_opened(tmp_path, monkeypatch):
    path, stat = tmp_path / "eyewall.db", type(tmp_path).stat

    def made_after_the_first_look(looked_at, **options):
        try:
            return stat(looked_at, **options)
        finally:
            if looked_at == path:
                path.touch()

    monkeypatch.setattr(type(path), "stat", made_after_the_first_look)
    with Store.open(f"sqlite:///{path}") as store:
        assert store.storms() == []


def test_opening_a_new_file_waits_for_a_replica_that_holds_it(tmp_path):
    path = tmp_path / "eyewall.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as other, ThreadPoolExecutor(1) as pool:
        other.execute("BEGIN IMMEDIATE")
        opening = pool.submit(Store.open, f"sqlite:///{path}")
        wait([opening], timeout=0.5)
        other.execute("COMMIT")
        with opening.result() as store:
            assert store.storms() == []


def test_a_write_that_fails_midway_leaves_nothing(store, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("eyewall_fusion.store.revision.analyse", lambda fixes, model: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            store.add_fixes(mixed(2))
    assert (store.fixes(), store.storms()) == ([], [])


def test_an_outage_is_a_passing_fault_and_the_store_recovers(postgres, postgres_url):
    first, second = mixed(2)
    with Store.open(postgres_url) as store:
        deliver(store, first)
        postgres.stop()
        try:
            with pytest.raises(PassingFault):
                deliver(store, second)
        finally:
            postgres.start()
        deliver(store, second)
        assert store.analyses(STORM) == list(analyse_storm([first, second]))


def test_a_read_outlives_a_connection_that_died_in_the_pool(postgres_url):
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid != pg_backend_pid()"
    with Store.open(postgres_url) as store, psycopg.connect(postgres_url.replace("+psycopg", "")) as admin:
        store.add_fixes(fixes := mixed(1))
        assert admin.execute(f"SELECT pg_terminate_backend(pid, 30000) {others}").fetchall()
        assert store.latest(STORM).fixes == fixes


def test_a_bad_url_or_file_is_refused_by_name_and_no_password_is_shown(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("not a database, and long enough to tell" * 10)
    for bad, cause in [
        ("mysql://me:secret@127.0.0.1/x", "neither sqlite"),
        ("eyewall.db", "neither sqlite"),
        (f"sqlite:///{tmp_path}/missing/x.db", "no such folder"),
        (f"sqlite:///{tmp_path}", "not a file"),
        (f"sqlite:///{notes}", "notes.txt: cannot be opened as a database"),
    ]:
        with pytest.raises(Rejected, match=cause) as raised:
            Store.open(bad)
        assert "secret" not in str(raised.value)
    assert notes.read_text().startswith("not a database")
