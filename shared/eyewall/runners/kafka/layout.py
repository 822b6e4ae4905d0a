"""The topics as they must be on the broker. Only `eyewall topics` creates them; everything else waits."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from eyewall import topics
from eyewall.errors import PassingFault, Rejected
from eyewall.runners.kafka.broker import TIMEOUT_S, Broker
from eyewall.settings import KafkaSettings
from eyewall.v1.outcome_pb2 import Reason
from eyewall.watch.ledger import WATCHED

_HOUR_MS = 3_600_000
_USUAL_REPLICATION = 3
_SET_ON_TOPIC = 1  # the source of a configuration value, in a broker's description


@dataclass(frozen=True)
class Layout:
    partitions: int
    configs: Mapping[str, str]


@dataclass(frozen=True)
class TopicState:
    name: str
    layout: Layout
    replication: int
    differences: tuple[str, ...]  # from what the settings ask for


def layouts(settings: KafkaSettings) -> dict[str, Layout]:
    """By name on the broker."""

    def layout(name: str) -> Layout:
        hours = settings.kafka_volume_retention_hours if name.startswith("radar.") else settings.kafka_retention_hours
        configs = {
            "cleanup.policy": "delete",
            "retention.ms": str(round(hours * _HOUR_MS)),
            "max.message.bytes": str(settings.kafka_max_message_bytes),
            "segment.ms": str(6 * _HOUR_MS),  # Kafka neither deletes nor compacts the segment that it writes to
        }
        if name == topics.GRIDS.name:  # every grid has a key of its own, so compaction alone would free nothing
            return Layout(1, configs | {"cleanup.policy": "compact,delete"})
        if name in (topics.STORMS.name, WATCHED):
            return Layout(1, configs | {"cleanup.policy": "compact", "retention.ms": "-1"})
        return Layout(settings.kafka_partitions, configs)

    return {settings.kafka_prefix + name: layout(name) for name in (*topics.TOPICS, WATCHED)}


def require_topics(broker: Broker) -> None:
    """Raises a `PassingFault` while any is missing. A broker would create it on first use, with its own defaults."""
    existing = broker.administer(lambda admin: admin.list_topics())
    if missing := [name for name in layouts(broker.settings) if name not in existing]:
        others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise PassingFault(f"Kafka lacks the topic {missing[0]}{others}: run `eyewall topics`")


def inspect_topics(broker: Broker) -> list[TopicState]:
    wanted = layouts(broker.settings)

    async def inspect(admin: AIOKafkaAdminClient) -> list[TopicState]:
        described = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics()}
        states = []
        for name, layout in wanted.items():
            if not (partitions := described.get(name)):
                states.append(TopicState(name, Layout(0, {}), 0, ("missing",)))
                continue
            actual = Layout(len(partitions), {key: value for key, value, _ in await _configs(admin, name)})
            states.append(TopicState(name, actual, len(partitions[0]["replicas"]), _differences(actual, layout)))
        return states

    return broker.administer(inspect)


def _differences(actual: Layout, wanted: Layout) -> tuple[str, ...]:
    """More partitions than were asked for are no fault: Kafka cannot take any away."""
    fewer = (
        [f"{actual.partitions} partitions, not {wanted.partitions}"] if actual.partitions < wanted.partitions else []
    )
    configs = ((key, actual.configs.get(key), value) for key, value in wanted.configs.items())
    return (*fewer, *(f"{key} is {found}, not {value}" for key, found, value in configs if found != value))


def wait_for_broker(broker: Broker, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(PassingFault):
            broker.administer(lambda admin: admin.list_topics())
            return
        time.sleep(1)


def ensure_topics(broker: Broker) -> list[TopicState]:
    """Creates what is missing and corrects what differs. Settings that an operator added to a topic stay."""
    wanted, deadline = layouts(broker.settings), time.monotonic() + TIMEOUT_S
    states = inspect_topics(broker)
    if missing := {state.name: wanted[state.name] for state in states if not state.layout.partitions}:
        broker.administer(partial(_create, missing=missing, replication=broker.settings.kafka_replication))
    for state in states:
        if state.layout.partitions and state.differences:
            broker.administer(partial(_correct, state=state, wanted=wanted[state.name]))
    # Brokers learn of a change a moment after the controller has accepted it.
    while any(state.differences for state in states) and time.monotonic() < deadline:
        time.sleep(0.1)
        with suppress(PassingFault):
            states = inspect_topics(broker)
    return states


async def _create(admin: AIOKafkaAdminClient, missing: Mapping[str, Layout], replication: int | None) -> None:
    copies = replication or min(len((await admin.describe_cluster())["brokers"]), _USUAL_REPLICATION)
    # With three copies, a message is on two brokers before it is acknowledged.
    durable = {"min.insync.replicas": str(max(copies - 1, 1))}
    new = [
        NewTopic(name, it.partitions, copies, topic_configs={**it.configs, **durable}) for name, it in missing.items()
    ]
    for name, code, message in (await admin.create_topics(new)).topic_errors:
        if code != TopicAlreadyExistsError.errno:
            _check(name, code, message)


async def _correct(admin: AIOKafkaAdminClient, state: TopicState, wanted: Layout) -> None:
    kept = {key: value for key, value, source in await _configs(admin, state.name) if source == _SET_ON_TOPIC}
    resource = ConfigResource(ConfigResourceType.TOPIC, state.name, {**kept, **wanted.configs})
    for response in await admin.alter_configs([resource]):
        for code, message, _, name in response.resources:
            _check(name, code, message)
    if state.layout.partitions < wanted.partitions:
        await admin.create_partitions({state.name: NewPartitions(wanted.partitions)})


async def _configs(admin: AIOKafkaAdminClient, name: str) -> list[tuple[str, str, int]]:
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, message, _, _, entries = response.resources[0]
    _check(name, code, message)
    return [(entry[0], entry[1], entry[3]) for entry in entries]


def _check(name: str, code: int, message: str | None) -> None:
    if code:
        detail = f"Kafka refused the topic {name}: {message or for_code(code).message}"
        raise PassingFault(detail) if for_code(code).retriable else Rejected(Reason.REASON_INVALID_VALUE, detail)
