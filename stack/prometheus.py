"""A real Prometheus that scrapes local processes as the job `eyewall`."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from stack.process import LOOPBACK, NotInstalled, Process, free_port
from stack.services import http_get


def require_prometheus() -> None:
    if not shutil.which("prometheus"):
        raise NotInstalled("Prometheus is not installed: apt-get install prometheus")


class Prometheus:
    def __init__(self, folder: Path, ports: Iterable[int]) -> None:
        require_prometheus()
        targets, self._port = [f"{LOOPBACK}:{port}" for port in ports], free_port()
        job = {"job_name": "eyewall", "scrape_interval": "1s", "static_configs": [{"targets": targets}]}
        (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
        options = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=series",
            f"--web.listen-address={LOOPBACK}:{self._port}",
        ]
        self._process = Process(["prometheus", *options], folder / "prometheus.log", cwd=folder)

    def query(self, expression: str) -> list[Any] | None:
        """The series of an instant query; None if it is refused."""
        status, text = http_get(self._port, f"/api/v1/query?query={quote(expression)}")
        return json.loads(text)["data"]["result"] if status == 200 else None

    def __enter__(self) -> Self:
        self._process.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.stop()
