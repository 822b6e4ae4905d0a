"""One record from its topic to its outcome. Its offset is committed only once the outcome is on the broker."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from aiokafka import TopicPartition
from google.protobuf.message import DecodeError, Message

from eyewall import topics
from eyewall.errors import Rejected
from eyewall.messages import stable_id
from eyewall.monitoring.logs import about
from eyewall.monitoring.trace import Trace
from eyewall.reading import Reading
from eyewall.runners.handling import Handling, NoteArrival, report
from eyewall.runners.kafka.broker import Broker
from eyewall.runners.kafka.consumer import GroupConsumer, Revoked
from eyewall.runners.kafka.replica import ContextReplica
from eyewall.runners.later_products import LaterProducts
from eyewall.runners.runtime import MAX_DEATHS, Interrupted, Runtime
from eyewall.stage import Routed, Stage, rejection
from eyewall.topics import Topic
from eyewall.v1.outcome_pb2 import DeadLetter, Reason

log = logging.getLogger(__name__)

# What is left of a dead letter that is too large even without its payload.
_KEPT_INPUTS = 10
_KEPT_CHARACTERS = 1000


def parse(topic: Topic, value: bytes) -> Message | None:
    """None for bytes that are not the topic's message. Much garbage is valid protobuf, but it has no id."""
    try:
        message: Any = topic.message_type.FromString(value)
    except DecodeError:
        return None
    return message if (message.rejection if isinstance(message, DeadLetter) else message).id else None


class Delivery:
    def __init__(
        self,
        runtime: Runtime,
        broker: Broker,
        group: GroupConsumer,
        stage: Stage,
        replica: ContextReplica,
        note_arrival: NoteArrival | None,
    ) -> None:
        self.in_hand = threading.Lock()  # held during an attempt, and free while waiting to make another
        self.products = LaterProducts(runtime.metrics, broker.publish)
        self._runtime = runtime
        self._broker = broker
        self._group = group
        self._stage = stage
        self._replica = replica
        self._note_arrival = note_arrival
        self._topics = {broker.name(topic.name): topic for topic in stage.consumes}

    def deliver(self, record: Any) -> None:
        """Blocks until the record is done, or is left to whichever worker has its partition next."""
        with suppress(Revoked, Interrupted):
            generation = self._group.generation
            partition = TopicPartition(record.topic, record.partition)
            offset, deaths = self._runtime.retry(lambda: self._group.committed(partition))
            if record.offset < offset <= self._end_of(partition):
                return  # after a rebalance, faust may fetch again what it had already handed over
            # A commit covers all earlier offsets, so make sure that nothing before this record was passed over.
            while offset < record.offset and (missed := self._first_between(partition, offset, record.offset)):
                log.warning("offset %d of %s was passed over, and is done now", missed.offset, record.topic)
                self._process(missed, deaths if missed.offset == offset else 0, generation)
                offset, deaths = missed.offset + 1, 0
            self._process(record, deaths if record.offset == offset else 0, generation)

    def _end_of(self, partition: TopicPartition) -> int:
        return self._runtime.retry(lambda: self._broker.end_offsets([partition]))[partition]

    def _first_between(self, partition: TopicPartition, start: int, end: int) -> Any:
        return self._runtime.retry(lambda: next(self._broker.read(partition, start, end), None))

    def _process(self, record: Any, deaths: int, generation: int) -> None:
        topic, partition = self._topics[record.topic], TopicPartition(record.topic, record.partition)
        trace = Trace.from_headers(record.headers)
        if (message := parse(topic, record.value or b"")) is None:
            work = partial(self._reject_garbage, topic, record)
        else:
            trace = trace.through(message)
            handling = Handling(self._runtime, self._stage, topic, message, trace, self._note_arrival)
            work = partial(self._run, handling, record, deaths)

        def attempt() -> None:
            with self._turn(generation):
                work()
                self._runtime.retry(lambda: self._group.finish(partition, record.offset))

        with about(trace.observation_id):
            self._runtime.retry(attempt)

    @contextmanager
    def _turn(self, generation: int) -> Iterator[None]:
        """Holds `in_hand`, but not from within a rebalance, which may have found it free and would not wait."""
        while True:
            with self.in_hand:
                rebalancing = self._group.rebalancing  # read first: the generation changes before it ends
                if self._runtime.stopping.is_set():
                    raise Interrupted
                if self._group.generation != generation:
                    raise Revoked
                if not rebalancing:
                    yield
                    return
            time.sleep(0.01)

    def _run(self, handling: Handling, record: Any, deaths: int) -> None:
        partition, begun_us = TopicPartition(record.topic, record.partition), time.time_ns() // 1000
        if deaths >= MAX_DEATHS:
            detail = f"{self._stage.name} died or hung {deaths} times while working on it"
            outputs = handling.reject(Rejected(Reason.REASON_KILLED_WORKER, detail))
        else:
            context = replace(self._replica.current(), reading=handling.trace.reading)
            self._group.begin(partition, record.offset, deaths + 1)
            try:
                outputs = handling.attempt(context)
            except Exception:  # a passing fault or a bad setting
                self._group.begin(partition, record.offset, deaths)  # no restart that follows is its doing
                raise
        trace = replace(handling.trace, reading=Reading.of(begun_us, (output for _, output in outputs)))
        try:
            self._send(outputs, trace, record)
        except Rejected as too_large:
            outputs = handling.reject(too_large)
            self._send(outputs, handling.trace, record)
        handling.finished(outputs)
        self.products.add(self._stage.name, handling.orders, trace)

    def _reject_garbage(self, topic: Topic, record: Any) -> None:
        if record.value is None and topic.compacted:
            return  # the deletion of a key
        value = record.value or b""
        observation = stable_id(topic.name, hashlib.sha256(value).hexdigest())
        detail = f"a message of {len(value)} bytes on {topic.name} is not a valid {topic.message_type.DESCRIPTOR.name}"
        refusal = rejection(self._stage.name, observation, [], Rejected(Reason.REASON_CORRUPT, detail))
        outputs: list[Routed] = [(topics.DEAD_LETTERS, DeadLetter(rejection=refusal, topic=topic.name, payload=value))]
        self._send(outputs, Trace(), record)
        report(self._runtime, self._stage.name, Trace(observation), outputs, 0.0, time.time())

    def _send(self, outputs: list[Routed], trace: Trace, record: Any) -> None:
        for topic, output in outputs:
            try:
                self._broker.publish(topic, output, trace)
            except Rejected:
                if not isinstance(output, DeadLetter):
                    raise
                self._send_without_payload(output, trace, record)

    def _send_without_payload(self, letter: DeadLetter, trace: Trace, record: Any) -> None:
        letter.payload, letter.partition, letter.offset = b"", record.partition, record.offset
        try:
            self._broker.publish(topics.DEAD_LETTERS, letter, trace)
        except Rejected:
            refusal = letter.rejection
            refusal.inputs[:] = [uri[:_KEPT_CHARACTERS] for uri in refusal.inputs[:_KEPT_INPUTS]]
            refusal.detail = refusal.detail[:_KEPT_CHARACTERS]
            refusal.observation_id = refusal.observation_id[:_KEPT_CHARACTERS]
            self._broker.publish(topics.DEAD_LETTERS, letter, trace)
