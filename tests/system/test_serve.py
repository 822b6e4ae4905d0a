"""`eyewall serve`: everything in one process."""

import shutil
import socket
from functools import partial

from eyewall.v1.service_pb2 import UpsertStormRequest
from eyewall_simulator.radar.files import write_nexrad
from eyewall_simulator.radar.scan import scan
from stack.chaos.inputs import STORM, small_radar
from stack.process import LOOPBACK, free_port, wait_for
from stack.services import Services
from tests.runners.scripted import log_lines
from tests.system.queries import all_fixes, call


def test_files_become_fixes_and_a_restart_keeps_the_advisory_and_repeats_nothing(tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    first, second = (write_nexrad(scan(STORM, small_radar(n), STORM.time).volume, tmp_path) for n in range(2))
    port, database = free_port(), f"sqlite:///{inbox / 'eyewall.db'}"
    with Services(tmp_path, database_url=database, grpc_port=port, watch_reject_seconds=0) as services:
        serve = services.start("serve", "serve", "--watch", inbox, "--out", inbox / "products").wait_ready()
        call(port, "UpsertStorm", UpsertStormRequest(storm=STORM.advisory().to_message()))
        shutil.copy(first, inbox)
        (inbox / "notes.txt").write_text("no data")
        wait_for(lambda: any(fix.product_uris for fix in all_fixes(port)), "the first fix and its products")
        assert serve.stop() == 0

        shutil.copy(second, inbox)
        serve.start()
        serve.wait_ready()
        fused = partial(serve.metric, "eyewall_volume_latency_seconds_count", stage="fusion")
        wait_for(lambda: fused() >= 3, "a fix, the pair's fix and a profile")
        fixes = [fix for fix in all_fixes(port) if not fix.radar.member_fix_ids]

        assert sorted((fix.platform, fix.storm_id) for fix in fixes) == [("KSM0", "WP992026"), ("KSM1", "WP992026")]
        assert serve.metric("eyewall_messages_total", stage="radar-ingest") == 1
        assert serve.metric("eyewall_volume_latency_seconds_count", stage="dealias", site="KSM1") == 1
        wait_for(lambda: [bool(fix.product_uris) for fix in all_fixes(port)].count(True) == 3, "the pair's fix, drawn")
        assert fused() == 3  # a result that is sent again with its products is no new latency
        assert serve.stop() == 0
    lines = log_lines(serve)
    assert {line["observation_id"] for line in lines if line.get("stage") == "dealias"} == {
        f.observation_id for f in fixes
    }
    assert [line["reason"] for line in lines if line.get("outcome") == "rejected"] == ["unknown_format"]


def test_a_port_in_use_or_a_wrong_name_is_one_clear_line(tmp_path):
    with (
        Services(tmp_path, kafka_brokers=f"{LOOPBACK}:{free_port()}") as services,
        socket.create_server((LOOPBACK, 0)) as taken,
    ):
        busy = services.command("watch", tmp_path, http_port=taken.getsockname()[1])
        unknown = services.command("run", "dealiaser")
        bad_setting = services.command("run", "fusion", grpc_port="abc")
        missing = services.command("serve", "--watch", tmp_path / "inbxo")

    assert busy.returncode == 1 and "Address already in use; see EYEWALL_HTTP_PORT" in busy.stderr
    assert unknown.returncode == 2 and "choose from radar-ingest, dealias" in unknown.stderr
    assert bad_setting.returncode == 2 and "EYEWALL_GRPC_PORT" in bad_setting.stderr
    assert missing.returncode == 2 and "inbxo: cannot be watched" in missing.stderr
    assert [len(result.stderr.splitlines()) for result in (busy, unknown, missing, bad_setting)] == [1, 1, 1, 1]
