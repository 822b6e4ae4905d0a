"""Typhoon Lekima's real files, through a process for each service, to outside clients."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from google.protobuf.json_format import ParseDict

from eyewall import topics
from eyewall.runners.kafka.broker import Broker
from eyewall.settings import KafkaSettings
from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.service_pb2 import GetTrackRequest, UpsertStormRequest
from eyewall_fusion.store import Store
from eyewall_simulator.storm import Storm
from stack.chaos.deployment import WORKERS, is_idle
from stack.process import LOOPBACK, NotInstalled, Process, free_port, wait_for
from stack.services import Services, http_get
from tests.runners.scripted import on_topic
from tests.servers import installed, own_topics
from tests.system.queries import all_fixes, call

STORM_ID = "WP102019"
SITES = {"Z9574", "Z9576", "Z9577", "Z9578"}


@pytest.fixture(scope="module")
def lekima(data, kafka, postgres, tmp_path_factory):
    folder, on_kafka, grpc_port = tmp_path_factory.mktemp("lekima"), own_topics(kafka.brokers), free_port()
    (inbox := folder / "inbox").mkdir()
    volumes = sorted((data / "radar" / "lekima2019").iterdir())
    others = {
        "database_url": postgres.new_database(),
        "grpc_port": grpc_port,
        "sites_file": data / "radar" / "sites.csv",
    }
    with Services(folder / "logs", **on_kafka, **others) as services, Broker(KafkaSettings(**on_kafka)) as broker:
        for name in WORKERS:
            services.start(name, "run", name)
        services.start("watch", "watch", inbox)
        services.create_topics()
        for service in services.started:
            service.wait_ready()
        for path in [*volumes, data / "tracks" / "bwp102019.dat"]:
            shutil.copy(path, inbox)
        wait_for(lambda: len(on_topic(broker, topics.FILES_RADAR)) == len(volumes), "the notices")
        wait_for(lambda: is_idle(broker), "the workers to catch up", 400)
        yield SimpleNamespace(services=services, broker=broker, inbox=inbox, **others)


def test_grpc_gives_the_same_fixes_and_analyses_as_analyze(lekima):
    analyzed = lekima.services.command("analyze", lekima.inbox, "--json", database_url="")
    lines = [json.loads(line) for line in analyzed.stdout.splitlines()]
    fixes = [ParseDict(line["fix"], Fix()) for line in lines if "fix" in line]
    analyses = [ParseDict(line["analysis"], Analysis()) for line in lines if "analysis" in line]

    assert analyzed.returncode == 0 and len(fixes) >= 2
    assert all_fixes(lekima.grpc_port) == sorted(fixes, key=lambda fix: fix.id)
    assert list(call(lekima.grpc_port, "GetTrack", GetTrackRequest(storm_id=STORM_ID)).analyses) == analyses
    with Store.open(lekima.database_url) as store:
        stored = {outcome.id for outcomes in store.outcomes().values() for outcome in outcomes}
        assert stored == {message["id"] for line in lines for kind, message in line.items() if kind != "analysis"}
        assert {status.site for status in store.sites()} == SITES


def test_buf_curl_works_as_a_client(lekima):
    url = f"http://{LOOPBACK}:{lekima.grpc_port}/eyewall.v1.FixService/GetLatestFixes"
    options = ["--protocol", "grpc", "--http2-prior-knowledge", "--data", json.dumps({"storm_id": STORM_ID})]
    answer = subprocess.run(
        [Path(sys.executable).with_name("buf"), "curl", *options, url], capture_output=True, check=True
    )

    latest = json.loads(answer.stdout)
    assert [fix["source"] for fix in latest["fixes"]] == ["SOURCE_RADAR"]
    assert (latest["analysis"]["latitude"], latest["analysis"]["longitude"]) == pytest.approx((28.1, 121.5), abs=0.4)


def test_prometheus_scrapes_the_latency_of_every_site_and_stage(lekima, tmp_path):
    with installed():
        if not shutil.which("prometheus"):
            raise NotInstalled("Prometheus is not installed: apt-get install prometheus")
    targets, port = [f"{LOOPBACK}:{service.http_port}" for service in lekima.services.started], free_port()
    job = {"job_name": "eyewall", "scrape_interval": "1s", "static_configs": [{"targets": targets}]}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={LOOPBACK}:{port}"]
    prometheus = Process(["prometheus", *options], tmp_path / "log", cwd=tmp_path)

    def query(expression):
        status, text = http_get(port, f"/api/v1/query?query={quote(expression)}")
        return json.loads(text)["data"]["result"] if status == 200 else []

    prometheus.start()
    try:
        prometheus.wait_until(
            lambda: len(query("eyewall_processing_seconds_count")) == len(targets), "all were scraped"
        )
        medians = query("histogram_quantile(0.5, eyewall_volume_latency_seconds_bucket)")
        ages = query('eyewall_newest_data_age_seconds{sensor="radar"}')
    finally:
        prometheus.stop()

    expected = {(site, stage) for site in SITES for stage in (*WORKERS, "watch")}
    assert {(series["metric"]["site"], series["metric"]["stage"]) for series in medians} == expected
    assert all(float(series["value"][1]) > 0 for series in medians)
    assert {series["metric"]["site"] for series in ages} == SITES


def test_an_advisory_sent_over_grpc_reaches_the_workers_topic(lekima):
    storm = Storm().advisory().to_message()
    call(lekima.grpc_port, "UpsertStorm", UpsertStormRequest(storm=storm))
    assert on_topic(lekima.broker, topics.STORMS)[-1] == storm
