"""A blocking client of FixService, for commands."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from eyewall.errors import PassingFault, Rejected
from eyewall.v1.outcome_pb2 import Reason
from eyewall.v1.service_pb2_grpc import FixServiceStub
from eyewall_fusion.settings import ClientSettings

_TIMEOUT_S = 60.0
_PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)
_UNAUTHORISED = (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED)


class Client:
    def __init__(self, channel: grpc.Channel, address: str, token: str) -> None:
        self._stub = FixServiceStub(channel)
        self._address = address
        self._metadata = [("authorization", f"Bearer {token}")] if token else []

    def call(self, method: str, request: Any) -> Any:
        """The response. A failure is raised as one line that names the server."""
        try:
            return getattr(self._stub, method)(request, timeout=_TIMEOUT_S, metadata=self._metadata)
        except grpc.RpcError as error:
            if error.code() in _PASSING:
                raise PassingFault(f"fusion at {self._address} does not answer: {error.details()}") from error
            advice = " (set EYEWALL_TOKEN)" if error.code() in _UNAUTHORISED else ""
            raise Rejected(Reason.REASON_INVALID_VALUE, f"{self._address}: {error.details()}{advice}") from error


@contextmanager
def connect(server: str | None = None) -> Iterator[Client]:
    """To `HOST:PORT`, or to the server that the environment names."""
    settings = ClientSettings()
    address = server or settings.server or f"127.0.0.1:{settings.grpc_port}"
    token = settings.token.get_secret_value().strip()
    if not (token.isascii() and token.isprintable()):
        raise Rejected(Reason.REASON_INVALID_VALUE, "EYEWALL_TOKEN may hold only printable ASCII")
    if settings.grpc_tls or settings.grpc_tls_ca_file:
        authority = settings.grpc_tls_ca_file.read_bytes() if settings.grpc_tls_ca_file else None
        channel = grpc.secure_channel(address, grpc.ssl_channel_credentials(authority))
    else:
        channel = grpc.insecure_channel(address)
    with channel:
        yield Client(channel, address, token)
