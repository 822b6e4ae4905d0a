"""A gRPC client for the tests of the whole system."""

import grpc

from eyewall.v1.service_pb2 import ListFixesRequest
from eyewall.v1.service_pb2_grpc import FixServiceStub
from stack.process import LOOPBACK


def call(port, method, request, token=None):
    metadata = [("authorization", f"Bearer {token}")] if token else None
    with grpc.insecure_channel(f"{LOOPBACK}:{port}", options=[("grpc.enable_http_proxy", 0)]) as channel:
        return getattr(FixServiceStub(channel), method)(request, timeout=60, metadata=metadata)


def all_fixes(port):
    return sorted(call(port, "ListFixes", ListFixesRequest(page_size=1000)).fixes, key=lambda fix: fix.id)
