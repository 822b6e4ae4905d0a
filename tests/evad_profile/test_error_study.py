from dataclasses import astuple

import pytest

from eyewall_evad_profile.error_study import STRATEGIES, largest_errors

# Speed %, direction °, deformation %, axis ° and divergence %, from an independent recomputation of the paper's study.
TABLE = {
    ("circle", "B"): (2.7, 1.5, 1.7, 0.5, 2.1),
    ("circle", "D"): (5.0, 2.9, 4.0, 1.1, 7.6),
    ("line", "B"): (3.4, 2.0, 7.5, 2.1, 3.1),
    ("line", "D"): (10.8, 6.2, 31.1, 8.4, 14.0),
}


@pytest.mark.parametrize(("rain", "strategy"), TABLE)
def test_the_papers_errors_are_reproduced_and_fall_tenfold_with_fall_speed_removed(rain, strategy):
    study = largest_errors(STRATEGIES[strategy], rain, calibration_error_db=1.0)
    assert astuple(study.uncorrected) == pytest.approx(TABLE[rain, strategy], abs=0.1)
    for ours, published in zip(astuple(study.gate_by_gate), TABLE[rain, strategy], strict=True):
        assert ours < published / 10


def test_equation_20_is_exact_with_exact_fall_speeds():
    study = largest_errors(STRATEGIES["C"], "ellipse", orientations_deg=[120])
    assert study.uncorrected.divergence_percent > 5
    assert study.corrected_divergence_percent < 0.01
