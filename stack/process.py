"""A server process with a log file, and waiting for it."""

import random
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from signal import Signals
from typing import Any, TypeVar

LOOPBACK = "127.0.0.1"
STATE = Path(__file__).resolve().parent.parent / ".local"

Found = TypeVar("Found")
_ports_given: set[int] = set()


class NotInstalled(Exception):
    """A program is missing. The message says how to get it."""


def free_port() -> int:
    """A loopback port that nothing listens on, and that this process has not been given before.

    It is below those that the system gives to clients, one of which could take it while its server restarts.
    """
    while True:
        port = random.SystemRandom().randrange(12_000, 32_000)
        if port not in _ports_given and not is_listening(port):
            _ports_given.add(port)
            return port


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def wait_for(look: Callable[[], Found | None], what: str, seconds: float = 180) -> Found:
    """The first true value of `look`."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:.0f} s for {what}")
        time.sleep(0.1)
    return found


class Process:
    """A program that can be stopped, killed and started again. All its output is appended to `log`."""

    def __init__(self, command: Sequence[str], log: Path, **options: Any) -> None:
        self.command = command
        self.log = log
        self._options = options
        self._child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            self._child = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self._options
            )

    @property
    def pid(self) -> int:
        assert self._child, "not started"
        return self._child.pid

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def wait_until(self, look: Callable[[], object], what: str, seconds: float = 180) -> None:
        """Fails with the end of the log if the process ends first."""
        wait_for(lambda: look() or not self.running, f"{what} (see {self.log})", seconds)
        if not self.running:
            raise RuntimeError(f"ended before {what}; {self.log}:\n{self.log.read_text(errors='replace')[-3000:]}")

    def signal(self, how: Signals = Signals.SIGTERM) -> None:
        if self._child:
            self._child.send_signal(how)

    def wait(self, seconds: float = 60) -> int | None:
        """The exit code. A process that lingers is killed."""
        try:
            return self._child.wait(seconds) if self._child else None
        except subprocess.TimeoutExpired:
            return self.kill()

    def stop(self, how: Signals = Signals.SIGTERM) -> int | None:
        self.signal(how)
        return self.wait()

    def kill(self) -> int | None:
        return self.stop(Signals.SIGKILL)
