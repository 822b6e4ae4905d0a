"""A worker in its own process, on Apache Kafka."""

import signal
from types import SimpleNamespace

import pytest

from eyewall import topics
from eyewall.monitoring.trace import Trace
from eyewall.runners.kafka.broker import Broker
from eyewall.runners.kafka.layout import ensure_topics
from eyewall.settings import KafkaSettings
from eyewall.v1.notice_pb2 import GridNotice
from eyewall.v1.outcome_pb2 import Reason
from eyewall_simulator.storm import Storm
from stack.process import wait_for
from stack.services import Services, http_get
from tests.runners.scripted import lag, log_lines, notice, on_topic, send, start_worker, times_begun, wait_until_done
from tests.servers import own_topics

LIMIT = 1 << 18


@pytest.fixture(scope="module")
def shared(kafka, tmp_path_factory):
    """One worker for all the tests that leave it running."""
    settings = own_topics(kafka.brokers) | {"kafka_max_message_bytes": LIMIT}
    with Broker(KafkaSettings(**settings)) as broker, Services(tmp_path_factory.mktemp("logs"), **settings) as services:
        ensure_topics(broker)
        yield SimpleNamespace(broker=broker, worker=start_worker(services).wait_ready())


def fixes_of(broker, observation):
    wait_until_done(broker)
    return [fix for fix in on_topic(broker, topics.FIXES) if fix.observation_id == observation]


def letter_of(broker, observation):
    wait_until_done(broker)
    (letter,) = (it for it in on_topic(broker, topics.DEAD_LETTERS) if it.rejection.observation_id == observation)
    return letter


def test_the_trace_travels_in_headers_and_reaches_metrics_and_logs(shared):
    shared.broker.publish(topics.FILES_RADAR, sent := notice("ok", site="Z9577"))
    wait_until_done(shared.broker)

    traces = [Trace.from_headers(record.headers) for record in shared.broker.read_all("fixes")]
    (trace,) = (trace for trace in traces if trace.observation_id == sent.id)
    assert trace.reading and trace == Trace(sent.id, "Z9577", Trace().through(sent).arrival_time, trace.reading)
    assert shared.worker.metric("eyewall_volume_latency_seconds_count", site="Z9577", stage="scripted") == 1
    lines = [line for line in log_lines(shared.worker) if line.get("observation_id") == sent.id]
    assert [(line["message"], line.get("site")) for line in lines] == [("began", None), ("done", "Z9577")]


def test_a_stage_that_raises_gives_a_dead_letter_and_the_worker_goes_on(shared):
    shared.broker.publish(topics.FILES_RADAR, bad := notice("raise"))
    after = send(shared.broker, "ok", "after a failure")

    letter = letter_of(shared.broker, bad.id)
    assert letter.rejection.reason == Reason.REASON_INTERNAL_ERROR
    assert (letter.topic, letter.payload) == ("files.radar", bad.SerializeToString())
    assert len(fixes_of(shared.broker, after)) == 1
    assert shared.worker.metric("eyewall_messages_total", outcome="rejected", reason="internal_error") == 1


def test_bytes_that_are_no_message_become_dead_letters(shared):
    garbage = [b"\xff\xfe not protobuf", b"\x78\x01", b""]  # the second is valid protobuf, of some other message
    for value in [*garbage, None]:
        shared.broker.send("files.radar", b"key", value, [("arrival-time", b"\xff soon")])
    wait_until_done(shared.broker)

    letters = [
        it for it in on_topic(shared.broker, topics.DEAD_LETTERS) if it.rejection.reason == Reason.REASON_CORRUPT
    ]
    assert sorted(letter.payload for letter in letters) == sorted([*garbage, b""])
    assert all("on files.radar is not a valid FileNotice" in letter.rejection.detail for letter in letters)


def test_an_output_over_the_limit_rejects_its_input(shared):
    fits, too_large = send(shared.broker, f"pad:{LIMIT - 8192}"), send(shared.broker, f"pad:{LIMIT}")

    assert len(fixes_of(shared.broker, fits)) == 1
    rejection = letter_of(shared.broker, too_large).rejection
    assert rejection.reason == Reason.REASON_TOO_LARGE
    assert "EYEWALL_KAFKA_MAX_MESSAGE_BYTES" in rejection.detail


def test_a_dead_letter_too_large_to_carry_its_message_points_to_it(shared):
    observation = send(shared.broker, "raise", "y" * (LIMIT * 3 // 4))

    letter = letter_of(shared.broker, observation)
    records = {(record.partition, record.offset): record for record in shared.broker.read_all("files.radar")}
    assert not letter.payload
    assert observation.encode() in records[letter.partition, letter.offset].value


def test_a_passing_fault_is_retried_and_never_counted_as_a_death(shared, tmp_path):
    observation = send(shared.broker, f"fault:{tmp_path / 'mended'}")
    wait_for(lambda: times_begun(shared.worker, observation) > 4, "retries")
    assert lag(shared.broker) == 1
    assert wait_for(lambda: shared.worker.metric("eyewall_consumer_lag_messages", topic="files.radar"), "the lag") == 1

    (tmp_path / "mended").touch()
    assert len(fixes_of(shared.broker, observation)) == 1
    assert shared.worker.metric("eyewall_retries_total") >= 4


def test_storms_and_grids_published_just_before_the_data_are_always_seen(shared):
    shared.broker.send("storms", b"garbled", b"\xff\xff")
    for number in range(10):
        shared.broker.publish(topics.STORMS, Storm(storm_id=f"WP{number:02}2026").advisory().to_message())
        shared.broker.publish(topics.GRIDS, GridNotice(id=f"grid{number}"))
        (fix,) = fixes_of(shared.broker, send(shared.broker, "ok", number))
        assert {f"WP{number:02}2026", f"grid{number}"} <= set(fix.storm_id.split())

    shared.broker.send("storms", b"WP092026", None)
    (fix,) = fixes_of(shared.broker, send(shared.broker, "ok", "after a deletion"))
    assert "WP092026" not in fix.storm_id and "WP082026" in fix.storm_id


def test_a_message_that_kills_its_worker_is_set_aside_after_three_deaths(broker, services):
    poison, after = send(broker, "die"), send(broker, "ok")
    worker = start_worker(services)
    for _ in range(3):
        assert worker.wait(180) == -signal.SIGKILL
        worker.start()

    assert letter_of(broker, poison).rejection.reason == Reason.REASON_KILLED_WORKER
    assert len(fixes_of(broker, after)) == 1
    assert times_begun(worker, poison) == 3


def test_a_hung_worker_is_not_alive_and_sigterm_finishes_the_message_in_hand(broker, services, tmp_path):
    in_hand, waiting = send(broker, f"wait:{tmp_path / 'go'}"), send(broker, "ok")
    worker = start_worker(services, stall_seconds=7)
    wait_for(lambda: times_begun(worker, in_hand), "the work to begin")
    wait_for(lambda: worker.status("/healthz") == 503, "liveness to fail")

    worker.signal()
    wait_for(lambda: http_get(worker.http_port, "/readyz") == (503, "stopping\n"), "the drain to begin")
    (tmp_path / "go").touch()

    assert worker.wait() == 0
    # The stage ran for longer than the session time-out: its commit holds only if heartbeats went on.
    assert [fix.observation_id for fix in on_topic(broker, topics.FIXES)] == [in_hand]
    assert lag(broker) == 1 and not times_begun(worker, waiting)


def test_a_replica_that_joins_and_leaves_neither_loses_nor_repeats_a_message(broker, services, tmp_path):
    first = start_worker(services, "first")
    sent = [send(broker, f"wait:{tmp_path / 'go'}", number, site=f"S{number % 8}") for number in range(40)]
    wait_for(lambda: any(times_begun(first, observation) for observation in sent), "the work to begin")
    second = start_worker(services, "second")

    def state():
        described = broker.administer(lambda admin: admin.describe_consumer_groups([broker.group("scripted")]))
        return described[0].groups[0][2]

    # It hears at its next heartbeat, and before then it could finish the partition that is to move.
    wait_for(lambda: "because it is rebalancing" in first.log.read_text(), "the first worker to hear of the second")
    wait_for(lambda: state() == "PreparingRebalance", "the rebalance to wait for the message in hand")
    (tmp_path / "go").touch()
    wait_until_done(broker)
    assert all(worker.metric("eyewall_messages_total", outcome="done") for worker in (first, second))

    sent += [send(broker, "ok", number, site=f"S{number % 8}") for number in range(40)]
    assert first.stop() == 0
    wait_until_done(broker)
    assert sorted(fix.observation_id for fix in on_topic(broker, topics.FIXES)) == sorted(sent)


def test_a_worker_waits_for_its_kernels_and_topics_and_creates_none(kafka_settings, services, tmp_path):
    worker = start_worker(services, test_warm_up_gate=tmp_path / "compiled", file_retry_seconds=1)
    wait_for(lambda: http_get(worker.http_port, "/readyz") == (503, "compiling kernels\n"), "the warm-up")
    (tmp_path / "compiled").touch()
    wait_for(lambda: "run `eyewall topics`" in worker.log.read_text(), "the advice")
    assert (worker.status("/healthz"), worker.status("/readyz")) == (200, 503)

    with Broker(KafkaSettings(**kafka_settings)) as broker:
        existing = broker.administer(lambda admin: admin.list_topics())
        assert not [name for name in existing if name.startswith(kafka_settings["kafka_prefix"])]
        ensure_topics(broker)
        worker.wait_ready()

        never_readable = letter_of(broker, send(broker, f"fault:{tmp_path / 'never'}")).rejection
        assert never_readable.reason == Reason.REASON_UNREADABLE and "storage is away" in never_readable.detail


def test_a_backlog_of_large_messages_is_neither_skipped_nor_held_in_memory(broker, services):
    worker = start_worker(services).wait_ready()
    fixes_of(broker, send(broker, "need-storm"))
    before = worker.metric("process_resident_memory_bytes")
    worker.signal(signal.SIGSTOP)
    for number in range(80):  # 320 MiB, each message larger than a fetch
        message = notice("need-storm", number, site=f"S{number % 8}")
        broker.send(
            "files.radar", message.site.encode(), message.SerializeToString() + b"\x7a\x80\x80\x80\x02" + bytes(4 << 20)
        )
    worker.signal(signal.SIGCONT)

    peak = 0
    while lag(broker):
        peak = max(peak, worker.metric("process_resident_memory_bytes"))
    assert len({skip.observation_id for skip in on_topic(broker, topics.SKIPS)}) == 81
    assert "passed over" not in worker.log.read_text()
    assert 0 < peak < before + (128 << 20)
