"""Eyewall's commands as processes that share their settings."""

import os
import subprocess
import sys
import urllib.request
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self
from urllib.error import HTTPError

from prometheus_client.parser import text_string_to_metric_families

from stack.process import LOOPBACK, STATE, Process, free_port

EYEWALL = (sys.executable, "-m", "eyewall_cli")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def http_get(port: int, path: str) -> tuple[int, str]:
    """Status and text; status 0 if nothing answers."""
    try:
        with _DIRECT.open(f"http://{LOOPBACK}:{port}{path}", timeout=10) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Service(Process):
    def __init__(self, command: Sequence[str], log: Path, environment: Mapping[str, str]) -> None:
        super().__init__(command, log, env=environment, cwd=STATE.parent)
        self.http_port = int(environment["EYEWALL_HTTP_PORT"])

    def status(self, path: str) -> int:
        return http_get(self.http_port, path)[0]

    def wait_ready(self, seconds: float = 600) -> Self:
        """The first start compiles the kernels."""
        self.wait_until(lambda: self.status("/readyz") == 200, f"{self.log.stem} was ready", seconds)
        return self

    def metric(self, name: str, **labels: str) -> float:
        """The sum over the series that have these labels."""
        families = text_string_to_metric_families(http_get(self.http_port, "/metrics")[1])
        samples = (sample for family in families for sample in family.samples if sample.name == name)
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


class Services:
    """Whatever it starts, it stops when its block ends."""

    def __init__(self, logs: Path, inherit_settings: bool = False, **settings: object) -> None:
        """`settings` are named as in `eyewall.settings`."""
        inherited = {k: v for k, v in os.environ.items() if inherit_settings or not k.startswith("EYEWALL_")}
        self.environment = {**inherited, **_variables(settings)}
        self.logs = logs
        self.started: list[Service] = []

    def start(self, name: str, *arguments: object, program: Sequence[str] = EYEWALL, **settings: object) -> Service:
        """`name` is its log's."""
        environment = {**self.environment, **_variables({"http_port": free_port(), **settings})}
        service = Service([*program, *map(str, arguments)], self.logs / f"{name}.log", environment)
        self.started.append(service)
        service.start()
        return service

    def command(self, *arguments: object, **settings: object) -> subprocess.CompletedProcess[str]:
        """Runs a command to its end."""
        environment = {**self.environment, **_variables(settings)}
        command = [*EYEWALL, *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)

    def create_topics(self) -> None:
        if (result := self.command("topics", "--wait", 60)).returncode:
            raise RuntimeError(result.stdout + result.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for service in self.started:
            service.signal()
        for service in self.started:
            service.wait()


def _variables(settings: Mapping[str, object]) -> dict[str, str]:
    return {f"EYEWALL_{name.upper()}": str(value) for name, value in settings.items()}
