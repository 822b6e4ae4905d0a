"""`eyewall topics` and `eyewall replay`."""

import json
import shutil
import subprocess
from datetime import UTC, datetime

import pytest
from aiokafka.admin import NewTopic
from typer.testing import CliRunner

from eyewall import topics
from eyewall.errors import PassingFault, Rejected
from eyewall.io.recognition import rejected_file
from eyewall.runners.kafka.broker import Broker
from eyewall.runners.kafka.layout import inspect_topics
from eyewall.settings import KafkaSettings
from eyewall.v1.outcome_pb2 import Reason
from eyewall_cli.main import build_app
from eyewall_simulator.storm import Storm
from stack.process import LOOPBACK, NotInstalled, free_port, wait_for
from tests.runners.scripted import on_topic, send, start_worker, wait_until_done
from tests.servers import installed


def eyewall(settings, *arguments):
    environment = {f"EYEWALL_{name.upper()}": str(value) for name, value in settings.items()}
    return CliRunner().invoke(
        build_app(arguments[0]), list(map(str, arguments)), env=environment, catch_exceptions=False
    )


def test_topics_creates_what_is_missing_and_corrects_what_a_broker_made_by_default(kafka_settings):
    with Broker(KafkaSettings(**kafka_settings)) as broker:
        by_hand = NewTopic(broker.name("radar.volumes"), 1, 1, topic_configs={"segment.jitter.ms": "77"})
        broker.administer(lambda admin: admin.create_topics([by_hand]))
        wait_for(lambda: by_hand.name in broker.administer(lambda admin: admin.list_topics()), "the topic")
        with pytest.raises(Rejected, match=r"too large for the topic .*radar\.volumes"):
            broker.send("radar.volumes", b"site", bytes(5 << 20))

        checked = eyewall(kafka_settings, "topics", "--check")
        assert checked.exit_code == 1
        assert "missing" in checked.stdout and "1 partitions, not 2" in checked.stdout
        assert "max.message.bytes is 1048588, not 8388608" in checked.stdout

        assert eyewall(kafka_settings, "topics").exit_code == 0
        assert eyewall(kafka_settings, "topics", "--check").exit_code == 0
        broker.send("radar.volumes", b"site", bytes(5 << 20))
        configs = {state.name: state.layout.configs for state in inspect_topics(broker)}
        assert configs[by_hand.name]["segment.jitter.ms"] == "77"
        assert configs[by_hand.name]["retention.ms"] == "86400000"
        assert configs[broker.name("storms")]["cleanup.policy"] == "compact"


def test_an_outside_client_sees_the_partitions(broker):
    with installed():
        if not shutil.which("kcat"):
            raise NotInstalled("kcat is not installed: apt-get install kcat")
    listing = subprocess.run(["kcat", "-L", "-J", "-b", broker.settings.kafka_brokers], capture_output=True, check=True)
    partitions = {topic["topic"]: len(topic["partitions"]) for topic in json.loads(listing.stdout)["topics"]}
    assert (partitions[broker.name("fixes")], partitions[broker.name("storms")]) == (2, 1)


def test_more_copies_than_brokers_are_refused_with_the_cause(kafka_settings):
    with pytest.raises(Rejected, match=r"(?i)replication factor"):
        eyewall(kafka_settings | {"kafka_replication": 3}, "topics")


def test_a_broker_that_is_not_there_is_named():
    with pytest.raises(PassingFault, match=f"Kafka at {LOOPBACK}:"):
        eyewall({"kafka_brokers": f"{LOOPBACK}:{free_port()}"}, "topics")


def test_readers_that_are_open_together_keep_their_own_places(broker):
    values = [bytes([number]) * 600_000 for number in range(3)]  # too large to come in one fetch
    for value in values:
        broker.send("storms", b"%d" % value[0], value)
    (partition,) = broker.partitions("storms")
    readers = [broker.read(partition, 0, len(values)) for _ in range(60)]
    firsts = [next(reader).value for reader in readers]
    for first, reader in zip(firsts, readers, strict=True):
        assert [first, *(record.value for record in reader)] == values


def test_replay_runs_a_time_range_and_dead_letters_again(broker, kafka_settings, services, tmp_path):
    worker = start_worker(services)
    send(broker, "need-storm", "too early")
    wait_until_done(broker)
    since = datetime.now(UTC).isoformat()
    skipped = send(broker, "need-storm", "in range")
    send(broker, "need-storm", "in range")
    wait_until_done(broker)
    until = datetime.now(UTC).isoformat()
    mended = tmp_path / "mended"
    rejected = {send(broker, f"reject:{mended}"), send(broker, f"reject:{mended}", "too large to carry" * 300_000)}
    send(broker, "raise")
    broker.send("files.radar", b"key", b"\xff")
    track = tmp_path / "track.csv"
    broker.publish(*rejected_file(str(track), Rejected(Reason.REASON_UNREADABLE, "cannot be opened")))
    wait_until_done(broker)
    measured = worker.metric("eyewall_volume_latency_seconds_count")

    def replay(*arguments):
        result = eyewall(kafka_settings, "replay", *arguments)
        assert result.exit_code == 0
        wait_until_done(broker)
        return result, {fix.observation_id for fix in on_topic(broker, topics.FIXES)}

    broker.publish(topics.STORMS, Storm().advisory().to_message())
    mended.touch()
    result, fixed = replay("--since", "1h", "--dry-run")
    assert "would replay 5 messages" in result.stdout and not fixed
    result, fixed = replay("--since", since, "--until", until)
    assert "replayed 1 message\n" in result.stdout and fixed == {skipped}
    result, fixed = replay("--dead-letters", "--reason", "unknown site")
    assert "replayed 2 messages" in result.stdout and fixed == {skipped, *rejected}
    assert worker.metric("eyewall_volume_latency_seconds_count") == measured

    result, _ = replay("--dead-letters", "--dry-run")
    assert "it holds no valid message" in result.stderr and "still rejected: track.csv" in result.stderr
    track.write_text("storm,time,lat,lon\nWP012026,2026-08-09T12:00Z,22,123\n")
    replay("--dead-letters", "--stage", "watch")
    assert "WP012026" in {storm.id for storm in on_topic(broker, topics.STORMS)}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give --since"),
        (["--since", "yesterday-ish"], "--since: 'yesterday-ish' is not a date"),
        (["--since", "1h", "--until", "2h"], "before --until"),
        (["--since", "1h", "--topic", "storms"], "--topic: 'storms' is not one of"),
        (["--dead-letters", "--stage", "dealiaser"], "--stage: 'dealiaser' is not one of"),
        (["--dead-letters", "--reason", "bad"], "--reason: 'bad' is not one of"),
    ],
)
def test_replay_refuses_bad_usage_before_it_connects(arguments, cause):
    result = eyewall({"kafka_brokers": f"{LOOPBACK}:{free_port()}"}, "replay", *arguments)
    assert result.exit_code == 2 and cause in result.stderr
