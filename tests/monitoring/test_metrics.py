import time
from datetime import UTC, datetime, timedelta

import pytest

from eyewall import topics
from eyewall.messages import to_timestamp
from eyewall.monitoring.metrics import MAX_SITES, Metrics
from eyewall.monitoring.trace import Trace
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.outcome_pb2 import Reason, Skip
from eyewall.v1.radar_pb2 import RadarVolume

ARRIVAL = datetime(2026, 8, 9, 12, tzinfo=UTC)


def test_latency_is_timed_from_the_arrival_and_each_way_of_ending_counts_once():
    metrics = Metrics()
    metrics.expect("vdad-center")
    outputs = [(topics.FIXES, Fix()), (topics.FIXES, Fix()), (topics.SKIPS, Skip(reason=Reason.REASON_OUT_OF_RANGE))]
    metrics.handled("vdad-center", Trace("id", "Z9577", ARRIVAL), outputs, 0.5, ARRIVAL.timestamp() + 2.5)

    def value(name, **labels):
        return metrics.registry.get_sample_value(f"eyewall_{name}", {"stage": "vdad-center", **labels})

    assert value("volume_latency_seconds_sum", site="Z9577") == 2.5
    assert value("processing_seconds_sum") == 0.5
    assert value("messages_total", outcome="done", reason="none") == 1
    assert value("messages_total", outcome="skipped", reason="out_of_range") == 1
    assert value("messages_total", outcome="rejected", reason="corrupt") == 0


def test_files_cannot_make_label_values_without_bound():
    metrics = Metrics()
    for number in range(3 * MAX_SITES):
        outputs = [(topics.SKIPS, Skip(reason=1000 + number))]
        metrics.handled("dealias", Trace("id", f"{number}" + "x" * 500, ARRIVAL), outputs, 0, time.time())

    labels = [sample.labels for family in metrics.registry.collect() for sample in family.samples]
    sites = {it["site"] for it in labels if "site" in it}
    assert len(sites) == MAX_SITES + 1 and "other" in sites and max(map(len, sites)) == 32
    assert {it["reason"] for it in labels if "reason" in it} == {"unspecified"}


def test_the_newest_data_is_displaced_neither_by_a_replay_nor_by_a_wrong_clock():
    metrics, now = Metrics(), datetime.now(UTC)
    for hours_ago in (5, 2, 30, -48):
        metrics.saw(topics.RADAR_VOLUMES, "Z9577", [RadarVolume(time=to_timestamp(now - timedelta(hours=hours_ago)))])
    metrics.saw(
        topics.FIXES, "NOAA-19", [Fix(source=Source.SOURCE_SOUNDER, time=to_timestamp(now - timedelta(hours=9)))]
    )

    def age_h(**labels):
        return metrics.registry.get_sample_value("eyewall_newest_data_age_seconds", labels) / 3600

    assert age_h(site="Z9577", sensor="radar") == pytest.approx(2, abs=0.1)
    assert age_h(site="NOAA-19", sensor="sounder") == pytest.approx(9, abs=0.1)


def test_a_trace_survives_its_headers_and_garbled_ones_are_dropped():
    trace = Trace("id", "雷达", ARRIVAL + timedelta(microseconds=123_456))
    assert Trace.from_headers(trace.to_headers()) == trace
    for garbled in (b"nan", b"1e400", b"\xff", None):
        assert Trace.from_headers([("arrival-time", garbled)]) == Trace()
