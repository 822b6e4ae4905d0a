"""Opening and closing aiokafka's clients: addresses, TLS and SASL, and why a connection failed."""

import asyncio
import logging
import ssl
from collections import deque
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient

from eyewall.errors import Rejected
from eyewall.settings import KafkaSettings
from eyewall.v1.outcome_pb2 import Reason

_CLOSE_SECONDS = 2.0
_causes: ContextVar[deque[str] | None] = ContextVar("causes", default=None)


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    """Keyword arguments for an aiokafka client."""
    options: dict[str, Any] = {
        "bootstrap_servers": settings.kafka_brokers.split(","),
        "client_id": "eyewall",
        "security_protocol": settings.kafka_security_protocol,
    }
    if settings.kafka_security_protocol.endswith("SSL"):
        options["ssl_context"] = _tls_context(settings)
    if settings.kafka_password:
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext:
    loading = settings.kafka_ca_file
    try:
        context = ssl.create_default_context(cafile=loading)
        if loading := settings.kafka_cert_file:
            # An empty password fails at once on an encrypted key, where none would prompt for one.
            context.load_cert_chain(loading, settings.kafka_key_file, password="")
    except OSError as error:
        detail = f"{loading}: not a PEM certificate, or its key is missing, encrypted or another's ({error})"
        raise Rejected(Reason.REASON_INVALID_VALUE, detail) from error
    return context


class _KeepCause(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (causes := _causes.get()) is not None:
            causes.append(record.getMessage())


logging.getLogger("aiokafka").addHandler(_KeepCause(logging.ERROR))


def logged_causes() -> deque[str]:
    """Holds, from now on, the last error that aiokafka logs in this task.

    It raises the same "unable to bootstrap" for a wrong password, an untrusted certificate and a closed port.
    """
    _causes.set(causes := deque[str](maxlen=1))
    return causes


async def close_client(client: Any) -> None:
    """Politely if the broker is there, and otherwise by dropping the connections."""
    closing = asyncio.ensure_future(client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())
    # A consumer that is waiting to reconnect lets the cancellation of its own fetch escape.
    with suppress(Exception, asyncio.CancelledError):
        await asyncio.wait_for(closing, _CLOSE_SECONDS)
    with suppress(Exception, asyncio.CancelledError):
        if isinstance(client, AIOKafkaProducer) and closing.cancelled():
            await client._sender.close()  # it would go on trying to deliver what the caller now sends again
    with suppress(Exception):
        await (client.client if isinstance(client, AIOKafkaProducer) else client._client).close()
