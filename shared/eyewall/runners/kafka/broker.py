"""Blocking calls to Kafka, from any thread. Whatever may pass is raised as a `PassingFault`."""

import asyncio
import random
import threading
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from contextvars import Context
from datetime import datetime
from typing import Any, Self, TypeVar
from uuid import uuid4

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, OffsetAndMetadata, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import (
    GroupCoordinatorNotAvailableError,
    GroupLoadInProgressError,
    KafkaError,
    MessageSizeTooLargeError,
    NotCoordinatorForGroupError,
)
from google.protobuf.message import Message

from eyewall.errors import PassingFault, Rejected
from eyewall.monitoring.trace import Trace
from eyewall.runners.kafka.connection import client_options, close_client, logged_causes
from eyewall.settings import KafkaSettings
from eyewall.topics import Topic
from eyewall.v1.outcome_pb2 import Reason

Result = TypeVar("Result")

TIMEOUT_S = 15.0
# Shorter, so that a broker that does not answer leaves time to try the next. A whole volume may take longer to send.
REQUEST_TIMEOUT_MS = 5_000
_PRODUCE_TIMEOUT_MS = 9_000
# An idle client learns by this that a broker has gone silent. Otherwise each stage in turn would wait for it in vain.
METADATA_AGE_MS = 4_000
# A partition with nothing new makes the others that are fetched with it wait this long.
FETCH_WAIT_MS = 50
# Room in a record batch for its own header, the key and the trace.
_OVERHEAD_BYTES = 4096


class Broker:
    """Clients connect when first used, on an event loop of their own, and afresh after any failure."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.options = client_options(settings)
        self._clients: dict[str, Any] = {}
        self._connecting = asyncio.Lock()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="kafka", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        for client in list(self._clients.values()):
            self._wait(close_client(client))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def name(self, topic: str) -> str:
        """A topic's name on the broker."""
        return self.settings.kafka_prefix + topic

    def group(self, stage: str) -> str:
        return f"{self.settings.kafka_prefix}eyewall-{stage}"

    def publish(self, topic: Topic, message: Message, trace: Trace | None = None) -> None:
        headers = (trace or Trace()).through(message).to_headers()
        self.send(topic.name, topic.key(message).encode(), message.SerializeToString(), headers)

    def send(self, topic: str, key: bytes, value: bytes | None, headers: Sequence[tuple[str, bytes]] = ()) -> None:
        """Returns once every in-sync replica has the message. One that is too large is `Rejected`."""
        size, limit = len(value or b""), self.settings.kafka_max_message_bytes
        too_large = Rejected(
            Reason.REASON_TOO_LARGE,
            f"a message of {size / 2**20:.1f} MiB is too large for the topic {self.name(topic)} "
            f"(EYEWALL_KAFKA_MAX_MESSAGE_BYTES allows {limit / 2**20:.1f} MiB)",
        )
        if size > limit - _OVERHEAD_BYTES:
            raise too_large

        async def send(producer: AIOKafkaProducer) -> None:
            try:
                await producer.send_and_wait(self.name(topic), value, key, headers=list(headers))
            except MessageSizeTooLargeError as error:
                raise too_large from error

        self._call("producer", send)

    def administer(self, work: Callable[[AIOKafkaAdminClient], Awaitable[Result]]) -> Result:
        return self._call("admin", work)

    def partitions(self, topic: str) -> list[TopicPartition]:
        """Of a topic that exists: asking after one that does not would have the broker create it."""
        name = self.name(topic)
        (described,) = self.administer(lambda admin: admin.describe_topics([name]))
        if described["error_code"]:
            raise PassingFault(f"Kafka cannot describe the topic {name} (error {described['error_code']})")
        return [TopicPartition(name, number) for number in range(len(described["partitions"]))]

    def end_offsets(self, partitions: Sequence[TopicPartition]) -> dict[TopicPartition, int]:
        return self._call("offsets", lambda consumer: consumer.end_offsets(partitions))

    def offsets_at(self, partitions: Sequence[TopicPartition], time: datetime) -> dict[TopicPartition, int]:
        """Of each partition's first message at or after `time`; the end where there is none."""
        ends = self.end_offsets(partitions)
        times = dict.fromkeys(partitions, max(int(time.timestamp() * 1000), 0))
        found = self._call("offsets", lambda consumer: consumer.offsets_for_times(times))
        return {partition: first.offset if (first := found.get(partition)) else end for partition, end in ends.items()}

    def committed(self, group: str) -> dict[TopicPartition, OffsetAndMetadata]:
        async def ask(admin: AIOKafkaAdminClient) -> dict[TopicPartition, OffsetAndMetadata]:
            while True:
                # A new cluster sets up its coordinator only when it is first asked for one.
                with suppress(GroupCoordinatorNotAvailableError, GroupLoadInProgressError, NotCoordinatorForGroupError):
                    return await admin.list_consumer_group_offsets(group)
                await asyncio.sleep(0.2)

        return self.administer(ask)

    def lag(self, stage: str, topics: Iterable[str]) -> dict[TopicPartition, int]:
        """How many messages of each partition a stage has yet to finish."""
        partitions = [partition for topic in topics for partition in self.partitions(topic)]
        committed = self.committed(self.group(stage))
        starts = self._call("offsets", lambda consumer: consumer.beginning_offsets(partitions))
        return {
            partition: max(end - max(starts[partition], getattr(committed.get(partition), "offset", 0)), 0)
            for partition, end in self.end_offsets(partitions).items()
        }

    def read(self, partition: TopicPartition, start: int, end: int) -> Iterator[ConsumerRecord]:
        """The messages that are still kept from offset `start` up to `end`, a fetch at a time."""
        if start >= end:
            return
        kind = f"reader {uuid4()}"  # a consumer of its own, since reads may overlap

        async def begin(consumer: AIOKafkaConsumer) -> int:
            first: int = max(start, (await consumer.beginning_offsets([partition]))[partition])
            consumer.assign([partition])
            consumer.seek(partition, first)
            return first

        async def fetch(consumer: AIOKafkaConsumer) -> tuple[list[ConsumerRecord], int]:
            before = await consumer.position(partition)
            while True:
                records = await consumer.getmany(timeout_ms=500)
                if (after := await consumer.position(partition)) != before:
                    return records.get(partition, []), after

        try:
            position = self._call(kind, begin)
            while position < end:
                records, position = self._call(kind, fetch)
                yield from (record for record in records if record.offset < end)
        finally:
            if consumer := self._clients.pop(kind, None):
                self._wait(close_client(consumer))

    def read_all(self, topic: str) -> Iterator[ConsumerRecord]:
        for partition, end in self.end_offsets(self.partitions(topic)).items():
            yield from self.read(partition, 0, end)

    def _call(self, kind: str, work: Callable[[Any], Awaitable[Result]]) -> Result:
        async def call() -> Result:
            causes = logged_causes()
            try:
                async with asyncio.timeout(TIMEOUT_S):
                    return await work(await self._client(kind))
            except (KafkaError, OSError) as error:
                if client := self._clients.pop(kind, None):
                    await close_client(client)
                cause = f"no answer in {TIMEOUT_S:.0f} s" if isinstance(error, TimeoutError) else error
                cause = causes[-1] if causes else cause
                raise PassingFault(f"Kafka at {self.settings.kafka_brokers} failed: {cause}") from error

        return self._wait(call())

    def _wait(self, coroutine: Any) -> Any:
        # In a context of its own: a client's background tasks outlive the observation that the caller has in hand.
        return Context().run(asyncio.run_coroutine_threadsafe, coroutine, self._loop).result()

    async def _client(self, kind: str) -> Any:
        async with self._connecting:
            if kind not in self._clients:
                client = self._new_client(kind)
                try:
                    await client.start()
                except BaseException:
                    await close_client(client)
                    raise
                self._clients[kind] = client
            return self._clients[kind]

    def _new_client(self, kind: str) -> Any:
        options = {**self.options, "request_timeout_ms": REQUEST_TIMEOUT_MS, "metadata_max_age_ms": METADATA_AGE_MS}
        # They are tried in order, and the first may be the one that is silent.
        options["bootstrap_servers"] = random.sample(servers := options["bootstrap_servers"], len(servers))
        if kind == "admin":
            return AIOKafkaAdminClient(**options)
        if kind == "producer":
            options["request_timeout_ms"] = _PRODUCE_TIMEOUT_MS
            return AIOKafkaProducer(**options, acks="all", max_request_size=self.settings.kafka_max_message_bytes)
        return AIOKafkaConsumer(**options, auto_offset_reset="earliest", fetch_max_wait_ms=FETCH_WAIT_MS)
