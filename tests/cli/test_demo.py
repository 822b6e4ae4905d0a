import pytest
from google.protobuf.json_format import ParseDict

from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix
from eyewall_cli.scores import score, score_table
from eyewall_simulator.landfall import SCHEDULE, STORM
from tests.cli.command import by_kind, eyewall


@pytest.fixture(scope="module")
def results():
    done = eyewall("demo", "--json")
    assert done.returncode == 0
    return by_kind(done.stdout)


def test_every_observation_is_fixed_and_the_analysis_improves_on_each_sensor(results):
    fixes = [ParseDict(fix, Fix()) for fix in results["fix"]]
    scores = score(STORM, fixes, [ParseDict(analysis, Analysis()) for analysis in results["analysis"]])
    assert len(fixes) == len(SCHEDULE)
    assert set(scores) == {"radar", "infrared", "sounder", "scatterometer"}
    for sensor, own in scores.items():
        (alone_km, fused_km), (alone_ms, fused_ms) = own.errors["latitude"], own.errors["vmax_ms"]
        assert fused_ms < alone_ms
        assert fused_km < (1.0 if sensor == "radar" else alone_km)  # no satellite adds to a radar's centre
        assert sensor in score_table(scores)


def test_the_profiles_show_no_vertical_motion_that_the_storm_does_not_have(results):
    # The simulated divergence outside the core is under 3e-5 /s.
    assert max(abs(level.get("w_ms", 0)) for profile in results["profile"] for level in profile["levels"]) < 0.25
