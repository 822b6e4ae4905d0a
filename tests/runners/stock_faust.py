"""A faust worker as its manual would have it, with none of the runner's precautions."""

import asyncio
import ctypes
import logging
import os
import signal
import sys

import faust


async def main(brokers, prefix, folder):
    app = faust.App(
        f"{prefix}stock",
        broker=f"kafka://{brokers}",
        web_enabled=False,
        datadir=folder,
        topic_partitions=1,
        broker_session_timeout=6,
        broker_heartbeat_interval=1,
        broker_commit_interval=0.5,
        loop=asyncio.get_running_loop(),
    )
    out = app.topic(f"{prefix}skips", value_serializer="raw")
    counts = app.Table("counts", default=int)

    @app.agent(app.topic(f"{prefix}storms", key_serializer="raw", value_serializer="raw"))
    async def obey(stream):
        async for order in stream:
            if order == b"raise":
                raise ValueError("as told")
            if order.startswith(b"send "):
                await out.send(value=bytes(int(order[5:])))
            if order == b"hold the GIL":
                ctypes.PyDLL(None).sleep(9)
            if order.startswith(b"count"):
                counts["orders"] += 1
                print("count", counts["orders"], flush=True)
            if order == b"count and die" and counts["orders"] == 1:
                await app.producer.flush()
                os.kill(os.getpid(), signal.SIGKILL)
            wait_ms = app.consumer._thread._consumer._fetch_max_wait_ms
            print(f"did {order.decode()}; generation {app.consumer_generation_id}; fetch wait {wait_ms}", flush=True)

    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(*sys.argv[1:]))
