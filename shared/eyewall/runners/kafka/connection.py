"""Addresses, TLS and SASL, the same for every Kafka client of a process."""

import ssl
from typing import Any

from eyewall.errors import Rejected
from eyewall.settings import KafkaSettings
from eyewall.v1.outcome_pb2 import Reason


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
