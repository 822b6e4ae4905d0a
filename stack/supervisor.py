"""The process behind `make up`: Kafka, the watcher and a worker per service, each started again if it ends."""

import os
import signal
import sys
import time
from pathlib import Path

from eyewall.settings import KafkaSettings, Settings
from eyewall_cli.services import STATELESS_SERVICES
from eyewall_fusion.settings import FusionSettings
from stack.kafka import Kafka
from stack.process import LOOPBACK, NotInstalled, is_listening
from stack.services import Services

READY = "Eyewall is up."
_RESTART_PAUSE_S = 2.0


def supervise(state: Path, inbox: str) -> None:
    """Settings come from the environment, as they do in a deployment."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    host, _, kafka_port = KafkaSettings().kafka_brokers.rpartition(":")
    if host not in (LOOPBACK, "localhost"):
        sys.exit(f"EYEWALL_KAFKA_BROKERS must be unset, or {LOOPBACK}:PORT for the broker that is started here")
    commands = {name: ("run", name) for name in ("fusion", *STATELESS_SERVICES)} | {"watch": ("watch", inbox)}
    http_ports = {name: Settings().http_port + number for number, name in enumerate(commands)}
    grpc_port = FusionSettings().grpc_port
    if taken := [port for port in (int(kafka_port), grpc_port, *http_ports.values()) if is_listening(port)]:
        sys.exit(f"port {taken[0]} is in use; see EYEWALL_KAFKA_BROKERS, EYEWALL_GRPC_PORT and EYEWALL_HTTP_PORT")
    defaults = {"database_url": f"sqlite:///{state / 'eyewall.db'}", "products_url": state / "products"}
    unset = {name: value for name, value in defaults.items() if not os.environ.get(f"EYEWALL_{name.upper()}")}

    with Kafka(state / "kafka", int(kafka_port)) as kafka, Services(state / "logs", True, **unset) as services:
        print(f"Kafka listens on {kafka.brokers}. Starting the services; the first start compiles their kernels.")
        services.create_topics()
        for name, command in commands.items():
            services.start(name, *command, http_port=http_ports[name])
        for service in services.started:
            service.wait_ready()
        print(f"  drop files in  {inbox}")
        print(f"  gRPC           {LOOPBACK}:{grpc_port}")
        print(f"  web page       http://{LOOPBACK}:{http_ports['fusion']}/")
        print(f"  /metrics       ports {min(http_ports.values())} to {max(http_ports.values())}")
        print(f"  logs           {services.logs}")
        print(READY)
        while True:
            time.sleep(_RESTART_PAUSE_S)
            for process in (kafka.process, *services.started):
                if not process.running:
                    print(f"{process.log.stem} ended with {process.wait()}, and is started again")
                    process.start()


if __name__ == "__main__":
    try:
        supervise(Path(sys.argv[1]), sys.argv[2])
    except (NotInstalled, RuntimeError, TimeoutError) as error:
        sys.exit(str(error))
