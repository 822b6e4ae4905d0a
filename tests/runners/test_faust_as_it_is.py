"""The behaviour of faust on Apache Kafka that the runner is built around. test_worker.py shows the remedies."""

import asyncio
import re
import signal
import sys
from contextlib import suppress
from types import SimpleNamespace

import faust
import pytest

from eyewall.runners.kafka.broker import Broker
from eyewall.runners.kafka.consumer import GroupConsumer
from eyewall.runners.kafka.layout import ensure_topics
from eyewall.settings import KafkaSettings
from stack.process import STATE, Process, wait_for
from tests.servers import own_topics

TOPIC_LIMIT = 1 << 16


@pytest.fixture(scope="module")
def stock(kafka, tmp_path_factory):
    settings = KafkaSettings(**own_topics(kafka.brokers) | {"kafka_max_message_bytes": TOPIC_LIMIT})
    folder = tmp_path_factory.mktemp("stock")
    command = [sys.executable, "-m", "tests.runners.stock_faust", kafka.brokers, settings.kafka_prefix, str(folder)]
    process = Process(command, folder / "log", cwd=STATE.parent)

    def order(text, until):
        """What the worker prints from the order until a pattern appears."""
        start = len(process.log.read_text())
        broker.send("storms", text.encode(), text.encode())
        wait_for(lambda: not process.running or re.search(until, process.log.read_text()[start:]), until, 90)
        assert re.search(until, process.log.read_text()[start:]), process.log.read_text()
        return process.log.read_text()[start:]

    def wait_until_committed():
        (partition,) = broker.partitions("storms")
        end = broker.end_offsets([partition])[partition]

        def committed():
            offsets = broker.committed(broker.name("stock"))
            return partition in offsets and offsets[partition].offset == end

        wait_for(committed, "the commit")

    with Broker(settings) as broker:
        ensure_topics(broker)
        process.start()
        try:
            yield SimpleNamespace(
                broker=broker, process=process, order=order, wait_until_committed=wait_until_committed
            )
        finally:
            process.kill()


def test_the_fetch_wait_is_a_second_and_a_half(stock):
    assert "fetch wait 1500" in stock.order("nothing", until="did nothing.*\n")


@pytest.mark.parametrize(("order", "error"), [("raise", "as told"), ("send 2000000", "MessageSizeTooLarge")])
def test_a_message_is_committed_although_its_agent_raised_or_its_send_was_oversize(stock, order, error):
    stock.order(order, until=error)
    stock.order("go on", until="did go on")
    stock.wait_until_committed()
    assert not list(stock.broker.read_all("skips"))


def test_a_send_that_the_broker_refuses_returns_as_if_it_had_worked(stock):
    printed = stock.order(f"send {2 * TOPIC_LIMIT}", until="MessageSizeTooLarge")
    stock.wait_until_committed()
    assert f"did send {2 * TOPIC_LIMIT}" in printed
    assert not list(stock.broker.read_all("skips"))


def test_a_table_counts_one_message_twice_after_a_kill(stock):
    stock.order("count and die", until="count 1")
    assert stock.process.wait() == -signal.SIGKILL

    def recounts():
        return re.findall(r"count (\d)\ndid", stock.process.log.read_text())

    # Now and then faust drops the waiting message as it restores the table. It is still uncommitted at the next start.
    for _ in range(4):
        stock.process.start()
        with suppress(TimeoutError):
            wait_for(recounts, "the recount", 45)
            break
        stock.process.kill()
    assert recounts() == ["2"]


def test_holding_the_gil_past_the_session_timeout_forces_a_rebalance(stock):
    def members():
        described = stock.broker.administer(lambda admin: admin.describe_consumer_groups([stock.broker.name("stock")]))
        return [member[0] for member in described[0].groups[0][5]]

    stock.order("get ready", until="did get ready")
    (before,) = members()
    stock.broker.send("storms", b"gil", b"hold the GIL")
    wait_for(lambda: before not in members(), "the worker to be put out of its group")
    assert stock.process.running


def test_the_defaults_do_not_suit_and_the_runner_sets_each():
    async def configurations():
        defaults = faust.App("defaults", loop=asyncio.get_running_loop())
        defaults.finalize()
        with Broker(KafkaSettings()) as broker:  # nothing connects
            ours = GroupConsumer(broker, "dealias", ["radar.volumes"], None, None).app
            consumer = ours.consumer._thread._create_worker_consumer(ours.transport)
            await consumer.stop()
        return defaults.conf, ours, consumer

    defaults, ours, consumer = asyncio.run(configurations())

    assert (defaults.producer_max_request_size, defaults.stream_buffer_maxsize) == (1_000_000, 4096)
    assert (defaults.value_serializer, defaults.broker_session_timeout) == ("json", 60)
    assert (defaults.web_enabled, defaults.web_bind) == (True, "0.0.0.0")
    assert (ours.conf.stream_buffer_maxsize, ours.conf.value_serializer, ours.conf.web_enabled) == (1, "raw", False)
    assert (consumer._fetch_max_wait_ms, consumer._session_timeout_ms) == (50, 20_000)
    assert not ours.tables and not ours.in_transaction
