"""`eyewall watch` and radar-ingest on a bucket, served by moto on loopback."""

import os

import fsspec
import pytest
from moto.server import ThreadedMotoServer

from eyewall import topics
from eyewall.v1.outcome_pb2 import Reason
from eyewall_simulator.radar.files import write_nexrad
from eyewall_simulator.radar.scan import scan
from stack.chaos.inputs import STORM, small_radar, write_track
from stack.process import LOOPBACK, free_port, wait_for
from tests.runners.scripted import on_topic


@pytest.fixture
def s3(monkeypatch):
    port = free_port()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": f"http://{LOOPBACK}:{port}",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": LOOPBACK,
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    server = ThreadedMotoServer(LOOPBACK, port, verbose=False)
    server.start()
    yield fsspec.filesystem("s3", endpoint_url=settings["AWS_ENDPOINT_URL"], skip_instance_cache=True)
    server.stop()


def test_objects_are_announced_once_across_a_restart_and_read_by_a_worker(s3, broker, services, tmp_path):
    first, second = (write_nexrad(scan(STORM, small_radar(n), STORM.time).volume, tmp_path) for n in range(2))
    s3.mkdir("feed")
    for key, content in {
        "in/radar/first": first.read_bytes(),
        "in/track.csv": write_track(tmp_path).read_bytes(),
        "in/notes.txt": b"no data",
        "in/.staging/second": second.read_bytes(),
        "in/products/picture.png": b"a product",
        "inner/second": second.read_bytes(),
    }.items():
        s3.pipe(f"feed/{key}", content)
    services.start("ingest", "run", "radar-ingest")
    watcher = services.start("watch", "watch", "s3://feed/in/", products_url="s3://feed/in/products")
    wait_for(lambda: on_topic(broker, topics.FILES_RADAR), "the first notice")
    assert watcher.stop() == 0

    s3.pipe("feed/in/second", second.read_bytes())
    watcher.start()
    wait_for(lambda: len(on_topic(broker, topics.RADAR_VOLUMES)) >= 2, "both volumes")

    announced = sorted(uri for notice in on_topic(broker, topics.FILES_RADAR) for uri in notice.inputs)
    assert announced == ["s3://feed/in/radar/first", "s3://feed/in/second"]
    assert [storm.id for storm in on_topic(broker, topics.STORMS)] == [STORM.storm_id]
    assert [it.rejection.reason for it in on_topic(broker, topics.DEAD_LETTERS)] == [Reason.REASON_UNKNOWN_FORMAT]

    mistyped = services.command("watch", "s3://fede/in")
    assert mistyped.returncode == 2 and "s3://fede/in: cannot be listed" in mistyped.stderr
