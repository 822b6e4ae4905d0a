"""Waiting for a write by any replica."""

import asyncio
import time

from eyewall_fusion.store import Store

POLL_S = 0.05


class Changes:
    """However many are waiting, the database is asked once in each `POLL_S`; and not at all if none is."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = asyncio.Lock()
        self._sequence = 0
        self._asked = -POLL_S
        self.closed = False

    async def after(self, sequence: int) -> int:
        """The store's sequence, once that has passed this one or `closed` is set."""
        while True:
            async with self._lock:
                if time.monotonic() - self._asked >= POLL_S:
                    self._asked = time.monotonic()
                    self._sequence = await asyncio.to_thread(self._store.sequence)
            if self._sequence > sequence or self.closed:
                return self._sequence
            await asyncio.sleep(POLL_S)
