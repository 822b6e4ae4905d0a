import math
from dataclasses import astuple
from typing import Annotated

import typer

from eyewall_cli.options import bad_usage

_MAX_ELEVATIONS = 100
_HEADER = ("Rain", "Fall speed", "Speed %", "Direction °", "Deformation %", "Axis °", "Divergence %")


def command(
    elevations: Annotated[
        list[str], typer.Argument(help="Elevations in degrees, or one of the paper's strategies A, B, C and D.")
    ],
    calibration_db: Annotated[
        float, typer.Option(min=-10, max=10, help="The error in the reflectivity that the corrections use.")
    ] = 1.0,
) -> None:
    """Judge a scan strategy: the wind profile's largest errors under uneven rain (Deng and Jou 1995)."""
    from eyewall_cli.tables import table
    from eyewall_evad_profile.error_study import RAIN_PATTERNS, STRATEGIES, largest_errors

    words = " ".join(elevations).replace(",", " ").upper().split()
    try:
        angles = sorted({float(angle) for word in words for angle in STRATEGIES.get(word, [word])})
    except ValueError:
        bad_usage(f"{' '.join(elevations)!r} is neither a list of angles nor one of {', '.join(STRATEGIES)}")
    if not 0 < len(angles) <= _MAX_ELEVATIONS or not all(0 < angle < 90 for angle in angles):
        bad_usage(f"give 1 to {_MAX_ELEVATIONS} elevations, each above 0° and below 90°")
    rows = []
    for rain in RAIN_PATTERNS:
        study = largest_errors(angles, rain, calibration_db)
        for treatment, errors in (
            ("left in", astuple(study.uncorrected)),
            ("eq. 20", (*astuple(study.uncorrected)[:-1], study.corrected_divergence_percent)),
            ("gate by gate", astuple(study.gate_by_gate)),
        ):
            rows.append([rain, treatment, *("-" if math.isnan(error) else f"{error:.2f}" for error in errors)])
    listed = ", ".join(f"{angle:g}" for angle in angles)
    print(table(f"Largest errors at {listed}°, with reflectivity {calibration_db:g} dB off", _HEADER, rows), end="")
    if any("-" in row for row in rows):
        print("A dash: no height from 1 to 9 km has the elevations that this needs within 60 km (six for divergence).")
