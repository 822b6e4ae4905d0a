"""Fusion running in a thread, on a free loopback port."""

import asyncio
import os
import queue
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import grpc

from eyewall.v1.service_pb2_grpc import FixServiceStub
from eyewall_fusion.service import running


@contextmanager
def fusion_server(url, **settings):
    """Yields `fusion`, its `address`, a `channel`, a `stub`, and the list of what it has `published`."""
    started, stop, published = queue.Queue(), threading.Event(), []

    async def publish(topic, message):
        published.append((topic.name, message))

    async def serve():
        try:
            async with running(publish) as fusion:
                started.put(fusion)
                await asyncio.to_thread(stop.wait)
        except Exception as error:
            started.put(error)

    chosen = {"database_url": url, "grpc_port": 0, **settings}
    thread = threading.Thread(target=asyncio.run, args=(serve(),), daemon=True)
    with mock.patch.dict(os.environ, {f"EYEWALL_{name.upper()}": str(value) for name, value in chosen.items()}):
        thread.start()
        fusion = started.get(timeout=120)
    if isinstance(fusion, Exception):
        raise fusion
    address = f"127.0.0.1:{fusion.grpc_port}"
    with grpc.insecure_channel(address) as channel:

        def end():
            stop.set()
            thread.join()

        try:
            stub = FixServiceStub(channel)
            yield SimpleNamespace(
                fusion=fusion, address=address, channel=channel, stub=stub, published=published, end=end
            )
        finally:
            end()
