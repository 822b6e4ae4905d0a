"""Whether a process should be restarted, and whether it is ready for work."""

import time


class Health:
    def __init__(self, stall_seconds: float) -> None:
        self.not_ready = "starting"  # the reason; empty once ready
        self._stall_seconds = stall_seconds
        self._expecting_beats = False
        self._last_beat = time.monotonic()

    def expect_beats(self) -> None:
        """From now on the process is alive only while `beat` is called."""
        self.beat()
        self._expecting_beats = True

    def beat(self) -> None:
        """Work was done, none is waiting, or it waits for something that a restart would not mend."""
        self._last_beat = time.monotonic()

    @property
    def not_alive(self) -> str:
        """The reason; empty while alive."""
        silent_s = time.monotonic() - self._last_beat
        stalled = self._expecting_beats and silent_s > self._stall_seconds
        return f"work is waiting, and none was done for {silent_s:.0f} s" if stalled else ""
