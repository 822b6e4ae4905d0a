"""The life of a long-running process: start, retries, and the stop on a signal."""

import asyncio
import logging
import os
import random
import signal
import sys
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from typing import TypeVar

from aiohttp import web

from eyewall.errors import Outcome, PassingFault, is_bad_setting
from eyewall.monitoring.health import Health
from eyewall.monitoring.http import serving_http
from eyewall.monitoring.logs import log_as_json
from eyewall.monitoring.metrics import Metrics
from eyewall.settings import Settings

log = logging.getLogger(__name__)

Result = TypeVar("Result")

# A process is often killed for reasons of its own; three deaths over one input are the input's doing.
MAX_DEATHS = 3
_FIRST_BACK_OFF_S = 0.2
_LONGEST_BACK_OFF_S = 10.0


class Interrupted(Exception):
    """The process was told to stop while it waited. The work in hand is left for the next one."""


class Runtime:
    def __init__(self, service: str, settings: Settings) -> None:
        self.service = service
        self.settings = settings
        self.metrics = Metrics()
        self.health = Health(settings.stall_seconds)
        self.stopping = threading.Event()
        self._stop_asked = asyncio.Event()

    def run(self, main: Callable[[], Awaitable[None]]) -> None:
        """Runs the process to its end. An unforeseen failure is logged, and exits with 1."""
        log_as_json(self.service, self.settings.log_level)
        try:
            asyncio.run(self._run(main))
        except Interrupted:
            pass
        except Exception as error:
            if isinstance(error, Outcome) or is_bad_setting(error):
                raise
            log.exception("failed")
            sys.exit(1)
        log.info("stopped")

    async def _run(self, main: Callable[[], Awaitable[None]]) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._on_signal)
        try:
            await main()
        finally:
            self.stop()

    def _on_signal(self) -> None:
        if self.health.not_ready and not self.stopping.is_set():
            log.info("stopped before any work was begun")
            os._exit(0)  # the compiler cannot be interrupted
        log.info("finishing the work in hand")
        self.stop()

    def stop(self) -> None:
        """Begins the drain, and ends the process if that takes too long. Call it on the event loop."""
        if self.stopping.is_set():
            return
        self.health.not_ready = "stopping"
        self.stopping.set()
        self._stop_asked.set()
        deadline = threading.Timer(self.settings.drain_seconds, _give_up_draining)
        deadline.daemon = True
        deadline.start()

    async def stopped(self) -> None:
        await self._stop_asked.wait()

    def ready(self) -> None:
        if self.health.not_ready and not self.stopping.is_set():
            self.health.not_ready = ""
            log.info("ready")

    @asynccontextmanager
    async def serving(self, routes: Iterable[web.AbstractRouteDef] = ()) -> AsyncIterator[None]:
        async with serving_http(self.settings, self.metrics, self.health, routes) as port:
            host = self.settings.bind_address
            log.info("serving http://%s:%d/", f"[{host}]" if ":" in host else host, port)
            yield

    def retry(self, work: Callable[[], Result], stage: str = "") -> Result:
        """Calls `work` until it raises no `PassingFault`, or raises `Interrupted`. It blocks."""
        pause_s = _FIRST_BACK_OFF_S
        while True:
            try:
                return work()
            except PassingFault as fault:
                pause_s = self.back_off(fault, pause_s, stage)

    def back_off(self, fault: PassingFault, pause_s: float = _FIRST_BACK_OFF_S, stage: str = "") -> float:
        """Reports a fault and waits, with jitter so that replicas do not return together. Gives the next pause."""
        log.warning("%s; trying again", fault)
        self.metrics.retries.labels(stage or self.service).inc()
        self.health.beat()
        if self.stopping.wait(pause_s * random.uniform(0.5, 1)):
            raise Interrupted from fault
        return min(2 * pause_s, _LONGEST_BACK_OFF_S)


def _give_up_draining() -> None:
    log.error("the drain did not end in time; work that was not finished will be done again")
    os._exit(1)
