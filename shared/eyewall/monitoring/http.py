"""The one HTTP server of a process: /metrics, /healthz, /readyz, and fusion's page."""

import os
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import disable_created_metrics
from prometheus_client.aiohttp import make_aiohttp_handler

from eyewall.errors import Rejected
from eyewall.monitoring.health import Health
from eyewall.monitoring.metrics import Metrics
from eyewall.settings import Settings
from eyewall.v1.outcome_pb2 import Reason

# An open event stream never ends by itself.
_SHUTDOWN_SECONDS = 1.0


@asynccontextmanager
async def serving_http(
    settings: Settings, metrics: Metrics, health: Health, routes: Iterable[web.AbstractRouteDef] = ()
) -> AsyncIterator[int]:
    """Yields the port, which the system chooses if the setting is 0."""

    async def healthz(_: web.Request) -> web.Response:
        return _verdict(health.not_alive)

    async def readyz(_: web.Request) -> web.Response:
        return _verdict(health.not_ready)

    disable_created_metrics()
    app = web.Application()
    app.router.add_get("/metrics", make_aiohttp_handler(metrics.registry))
    app.add_routes([web.get("/healthz", healthz), web.get("/readyz", readyz), *routes])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.bind_address, settings.http_port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            detail = (
                f"cannot listen on {settings.bind_address}:{settings.http_port}: {cause}; "
                "see EYEWALL_HTTP_PORT and EYEWALL_BIND_ADDRESS"
            )
            raise Rejected(Reason.REASON_INVALID_VALUE, detail) from error
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()


def _verdict(problem: str) -> web.Response:
    return web.Response(status=503 if problem else 200, text=f"{problem or 'ok'}\n")
