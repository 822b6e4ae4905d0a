"""Fixtures for a real Apache Kafka and a real PostgreSQL, on free loopback ports."""

import os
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
