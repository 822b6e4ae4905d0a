"""The faust application that feeds a worker, and the group's offsets."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

import faust
from aiokafka import AIOKafkaConsumer, OffsetAndMetadata, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaConnectionError, KafkaError
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver

from eyewall.errors import PassingFault
from eyewall.runners.kafka.broker import FETCH_WAIT_MS, METADATA_AGE_MS, REQUEST_TIMEOUT_MS, TIMEOUT_S, Broker
from eyewall.runners.kafka.connection import close_client

log = logging.getLogger(__name__)
Result = TypeVar("Result")

# How long the group waits for a worker to finish the message in hand before it moves partitions without it.
_REBALANCE_SECONDS = 120
# A fetch brings this much of a partition, or one message if that is larger. So a backlog costs at most
# one message for each partition, and the three that are on their way through faust.
_FETCH_BYTES = 1 << 20
_IDLE_FETCH_WAIT_MS = 1000
_CONNECT_ATTEMPTS = 5  # Kafka answered a moment before, so these need only outlast a lost DNS answer or connection
_BEGUN = "begun "
_faust_log = logging.getLogger("faust")  # a subclass would otherwise log faust's chatter as Eyewall's


class Revoked(Exception):
    """The partition has moved. Whoever has it now starts from its committed offset."""


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    logger = _faust_log

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        """As faust's own, whose fetch wait of 1500 ms is no setting."""
        session_ms = int(self.app.conf.broker_session_timeout * 1000)
        return AIOKafkaConsumer(
            **transport.client_options,
            group_id=self.app.conf.id,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=FETCH_WAIT_MS,
            max_partition_fetch_bytes=_FETCH_BYTES,
            max_poll_records=1,
            max_poll_interval_ms=3_600_000,  # a worker that waits for its database keeps its partitions
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=1000,
            rebalance_timeout_ms=_REBALANCE_SECONDS * 1000,
            request_timeout_ms=REQUEST_TIMEOUT_MS,  # a wait to join the group that outlasts it is begun again
            metadata_max_age_ms=METADATA_AGE_MS,
        )

    async def on_start(self) -> None:
        for attempts_left in reversed(range(_CONNECT_ATTEMPTS)):
            try:
                await super().on_start()
                break
            except KafkaConnectionError as error:
                if not attempts_left:
                    raise
                log.warning("the consumer could not connect, and tries again: %s", error)
                await close_client(self._ensure_consumer())
                await asyncio.sleep(1.0)
        _poll_slowly_when_idle(self._ensure_consumer()._fetcher)

    async def on_thread_stop(self) -> None:
        """faust would wait for ever for a consumer that fails to stop, as one does while the broker is away."""
        if self._consumer is not None:
            await close_client(self._consumer)
        await super().on_thread_stop()


def _poll_slowly_when_idle(fetcher: Any) -> None:
    """A fetch that covers every partition is answered as soon as one has a message, so its wait may be long.

    A fetch leaves out a partition whose messages are still in hand. Only then must it come back soon.
    """
    plan = fetcher._get_actions_per_node

    def plan_with_wait(assignment: Any) -> Any:
        is_partial = fetcher._records or any(assignment.state_value(tp).paused for tp in assignment.tps)
        fetcher._fetch_max_wait_ms = FETCH_WAIT_MS if is_partial else _IDLE_FETCH_WAIT_MS
        return plan(assignment)

    fetcher._get_actions_per_node = plan_with_wait


class _Consumer(driver.Consumer):
    logger = _faust_log

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    def on_buffer_full(self, tp: Any) -> None:
        """The full buffer already blocks the fetcher. faust would also have it sleep for a second."""

    def verify_event_path(self, now: float, tp: Any) -> None:
        """faust's watchdog looks for its own commits, of which there are none. /healthz does its job."""


class _Transport(driver.Transport):
    Consumer = _Consumer
    client_options: dict[str, Any]


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False  # its sends only queue, and a failed delivery is only logged


class _App(faust.App):
    logger = _faust_log
    BootStrategy = _WithoutProducer

    def _create_directories(self) -> None:
        """There are no tables to keep, and the file system may be read-only."""


class GroupConsumer:
    """Hands each message to `handle`, one at a time.

    faust acknowledges a message whose agent raises, and one that it discards in a rebalance, so it is left to
    commit nothing. `begin` and `finish` commit instead; they block, and are called from the stage's thread.
    """

    def __init__(
        self,
        broker: Broker,
        stage: str,
        topics: Sequence[str],
        handle: Callable[[Any], Awaitable[None]],
        before_rebalance: Callable[[], Awaitable[None]],
    ) -> None:
        self.app = _App(
            broker.group(stage),
            key_serializer="raw",
            value_serializer="raw",
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_buffer_maxsize=1,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            broker_session_timeout=broker.settings.kafka_session_seconds,
            loop=asyncio.get_running_loop(),
        )
        self.app.finalize()
        transport = self.app.transport = _Transport(self.app.conf.broker, self.app)
        transport.client_options = broker.options

        @self.app.agent(self.app.topic(*map(broker.name, topics), acks=False), name=stage)
        async def agent(stream: Any) -> None:
            async for event in stream.events():
                await handle(event.message)

        @self.app.on_partitions_revoked.connect
        async def revoked(*_: object, **__: object) -> None:
            await before_rebalance()

    @property
    def generation(self) -> int:
        """It changes with each rebalance."""
        return int(self.app.consumer_generation_id)

    @property
    def rebalancing(self) -> bool:
        """From before `before_rebalance` is called until messages flow again."""
        return bool(self.app.rebalancing)

    def assignment(self) -> set[TopicPartition] | None:
        """None during a rebalance."""
        return None if self.rebalancing else {TopicPartition(*tp) for tp in self.app.consumer.assignment()}

    def committed(self, partition: TopicPartition) -> tuple[int, int]:
        """The offset of the first unfinished message, and how many workers began it and never came back."""
        found = self._call(lambda consumer: consumer._coordinator.fetch_committed_offsets([partition]))
        offset, note = found.get(partition, (0, ""))
        count = (note or "").removeprefix(_BEGUN)
        return offset, int(count) if count.isdecimal() else 0

    def begin(self, partition: TopicPartition, offset: int, times: int) -> None:
        """Notes beside the offset how often its message was begun. The note outlives the process and its disk."""
        self._commit(partition, OffsetAndMetadata(offset, f"{_BEGUN}{times}"))

    def finish(self, partition: TopicPartition, offset: int) -> None:
        self._commit(partition, OffsetAndMetadata(offset + 1, ""))

    def _commit(self, partition: TopicPartition, offset: OffsetAndMetadata) -> None:
        self._call(lambda consumer: consumer.commit({partition: offset}))

    def _call(self, work: Callable[[AIOKafkaConsumer], Awaitable[Result]]) -> Result:
        thread = self.app.consumer._thread  # type: ignore[attr-defined]

        async def call() -> Result:
            async with asyncio.timeout(TIMEOUT_S):
                return await work(thread._ensure_consumer())

        try:
            return asyncio.run_coroutine_threadsafe(call(), thread.thread_loop).result(TIMEOUT_S + 1)
        except (CommitFailedError, IllegalStateError) as error:
            raise Revoked from error
        except (KafkaError, OSError) as error:
            raise PassingFault(f"Kafka's group coordinator failed: {error!r}") from error
