"""The demo's results against the simulated truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from eyewall.geodesy import distance_km
from eyewall.messages import enum_words, optional, to_datetime
from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall_cli.tables import table
from eyewall_simulator.storm import Storm

_QUANTITIES = {"latitude": "Centre km", "vmax_ms": "Vmax m/s", "mslp_hpa": "MSLP hPa", "rmw_km": "RMW km"}


@dataclass(frozen=True)
class Score:
    """Root mean square errors of one sensor's fixes, and of the analyses at the same times."""

    fixes: int
    errors: dict[str, tuple[float, float]]  # by field; one that the sensor does not give is left out


def score(storm: Storm, fixes: Sequence[Fix], analyses: Sequence[Analysis]) -> dict[str, Score]:
    at = {to_datetime(analysis.time): analysis for analysis in analyses}
    scores = {}
    for source in dict.fromkeys(fix.source for fix in fixes):
        own = [fix for fix in fixes if fix.source == source and fix.storm_id == storm.storm_id]
        errors = {}
        for field in _QUANTITIES:
            pairs = [(fix, at[to_datetime(fix.time)]) for fix in own if optional(fix, field) is not None]
            if pairs := [pair for pair in pairs if optional(pair[1], field) is not None]:
                alone, fused = zip(*pairs, strict=True)
                errors[field] = _rms_error(storm, alone, field), _rms_error(storm, fused, field)
        scores[enum_words(Source.Name(source))] = Score(len(own), errors)
    return scores


def _rms_error(storm: Storm, results: Sequence[Fix | Analysis], field: str) -> float:
    def error(result: Fix | Analysis) -> float:
        truth = storm.truth(to_datetime(result.time))
        if field == "latitude":
            return float(distance_km(result.latitude, result.longitude, truth.latitude, truth.longitude))
        return float(getattr(result, field) - getattr(truth, field))

    return math.sqrt(sum(error(result) ** 2 for result in results) / len(results))


def score_table(scores: dict[str, Score]) -> str:
    def cell(score: Score, field: str) -> str:
        return "{:.1f} → {:.1f}".format(*score.errors[field]) if field in score.errors else "-"

    rows = ([name, str(s.fixes), *(cell(s, field) for field in _QUANTITIES)] for name, s in scores.items())
    title = "RMS error against the simulated truth: the sensor alone → the analysis at the same times"
    return table(title, ["Sensor", "Fixes", *_QUANTITIES.values()], rows)
