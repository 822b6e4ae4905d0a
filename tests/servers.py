"""Fixtures for a real Apache Kafka and a real PostgreSQL, on free loopback ports."""

import os
import uuid
from contextlib import contextmanager

import pytest

from stack.kafka import Kafka
from stack.postgres import Postgres
from stack.process import NotInstalled


@contextmanager
def installed():
    """Skips the test where a server is not installed, except in CI, where that is a failure."""
    try:
        yield
    except NotInstalled as missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(missing))


@pytest.fixture(scope="session")
def postgres():
    with installed():
        server = Postgres()
    with server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """An empty database for this test alone."""
    return postgres.new_database()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with installed():
        broker = Kafka(tmp_path_factory.mktemp("kafka"))
    with broker:
        yield broker


@pytest.fixture
def kafka_brokers(kafka):
    return kafka.brokers


@pytest.fixture
def kafka_settings(kafka_brokers):
    """Settings, by name, under which a test has the shared broker's topics and groups to itself."""
    return own_topics(kafka_brokers)


@pytest.fixture
def broker(kafka_settings):
    """A client, with the test's topics created."""
    from eyewall.runners.kafka.broker import Broker
    from eyewall.runners.kafka.layout import ensure_topics
    from eyewall.settings import KafkaSettings

    with Broker(KafkaSettings(**kafka_settings)) as client:
        ensure_topics(client)
        yield client


@pytest.fixture
def services(kafka_settings, tmp_path):
    """Starts commands as processes, on the test's topics."""
    from stack.services import Services

    with Services(tmp_path / "logs", **kafka_settings) as started:
        yield started


def own_topics(brokers):
    return {
        "kafka_brokers": brokers,
        "kafka_prefix": f"{uuid.uuid4().hex[:8]}.",
        "kafka_partitions": 2,
        "kafka_session_seconds": 6,
        "kafka_max_message_bytes": 8 << 20,
    }
