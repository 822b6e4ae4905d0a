"""Which of a file's many moments are the velocity and the reflectivity."""

from collections.abc import Iterable, Mapping

# In order of preference. A measured velocity comes before another program's unfolding of it.
_MEASURED = (
    "vradh",
    "vrad",
    "vel",
    "velocity",
    "v",
    "vr",
    "ve",
    "vh",
    "velh",
    "vel_f",
    "mean_doppler_velocity",
    "radial_velocity",
    "doppler_velocity",
    "vradv",
    "uvradh",
    "vu",
)
_UNFOLDED = ("vraddh", "vraddv", "corrected_velocity", "dealiased_velocity", "vel_unfolded", "velc")
_REFLECTIVITY = (
    "dbzh",
    "dbz",
    "reflectivity",
    "ref",
    "cz",
    "dz",
    "z",
    "zh",
    "corrected_reflectivity",
    "dbz_f",
    "reflectivity_horizontal",
    "dbzv",
    "th",
    "dbth",
    "uh",
    "zt",
    "total_power",
)


def choose(standard_names: Mapping[str, str]) -> tuple[str | None, str | None]:
    """The velocity and the reflectivity among some moments, each given with its CF standard name or nothing."""
    return (
        _first(standard_names, _MEASURED + _UNFOLDED, "radial_velocity_of_scatterers_away_from_instrument"),
        _first(standard_names, _REFLECTIVITY, "equivalent_reflectivity_factor"),
    )


def is_unfolded(name: str | None) -> bool:
    return (name or "").lower() in _UNFOLDED


def _first(standard_names: Mapping[str, str], preferred: Iterable[str], standard_name: str) -> str | None:
    by_lower = {name.lower(): name for name in standard_names}
    named = next((by_lower[name] for name in preferred if name in by_lower), None)
    described = (name for name, its in standard_names.items() if standard_name in its and "status_flag" not in its)
    return named or next(described, None)
