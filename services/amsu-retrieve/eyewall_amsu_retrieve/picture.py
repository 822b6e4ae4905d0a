"""What the forecaster looks at: the warm core and its wind by radius and height, and maps at 850 and 250 hPa."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eyewall.geodesy import format_position
from eyewall.messages import to_datetime
from eyewall.pictures import draw_map, picture
from eyewall.units import KNOT_MS
from eyewall.v1.fix_pb2 import Fix
from eyewall_amsu_retrieve.environment import RING_KM
from eyewall_amsu_retrieve.hydrostatic import PRESSURES_HPA
from eyewall_amsu_retrieve.structure import GRID, RADII_KM, Structure

_ARROW_EVERY = slice(0, None, 3)
_ASCENT_PA_PER_S = (-3.0, -1.0, -0.3)


def draw_storm(path: Path, fix: Fix, structure: Structure) -> None:
    title = (
        f"{fix.storm_id}   {fix.platform} {fix.sounder.instrument}   {to_datetime(fix.time):%Y-%m-%d %H:%M} UTC\n"
        f"{format_position(fix.latitude, fix.longitude)}   {fix.vmax_ms / KNOT_MS:.0f} ± "
        f"{fix.vmax_error_ms / KNOT_MS:.0f} kt   {fix.mslp_hpa:.0f} ± {fix.mslp_error_hpa:.0f} hPa   "
        f"(fields as the {fix.sounder.footprint_km:.0f} km footprint resolves them)"
    )
    with picture(path, title, 11.0, 9.4) as figure:
        figure.set_layout_engine("none")  # laying out by constraints takes as long as all the drawing
        panels = figure.subplots(2, 2, height_ratios=(2, 3))
        figure.subplots_adjust(left=0.07, right=0.97, bottom=0.05, top=0.89, wspace=0.15, hspace=0.2)
        _draw_section(figure, panels[0, 0], structure.anomaly_section_k, "Temperature anomaly (K)", "RdBu_r")
        _draw_section(
            figure, panels[0, 1], structure.wind_section_ms / KNOT_MS, "Gradient wind (kt, cyclonic)", "PuOr_r"
        )
        for axes, pressure_hpa in zip(panels[1], (850.0, 250.0), strict=True):
            _draw_level(figure, axes, structure, pressure_hpa)
            draw_map(axes, fix.latitude, fix.longitude, GRID.axis_m[-1] / 1000.0)


def _draw_section(figure: Figure, axes: Axes, values: np.ndarray, title: str, colours: str) -> None:
    shown = RADII_KM <= RING_KM
    limit = max(np.abs(values[:, shown]).max(), 1.0)
    filled = axes.contourf(RADII_KM[shown], PRESSURES_HPA, values[:, shown], 14, cmap=colours, vmin=-limit, vmax=limit)
    figure.colorbar(filled, ax=axes)
    axes.set(title=title, xlabel="radius (km)", ylabel="hPa", ylim=(PRESSURES_HPA[0], PRESSURES_HPA[-1]))


def _draw_level(figure: Figure, axes: Axes, structure: Structure, pressure_hpa: float) -> None:
    level, axis_km = int(np.flatnonzero(pressure_hpa == PRESSURES_HPA)[0]), GRID.axis_m / 1000.0
    anomaly_k = np.where(structure.observed, structure.anomaly_k[level], np.nan)
    limit = max(np.nanmax(np.abs(anomaly_k)), 1.0)
    axes.set_facecolor("0.8")
    shaded = axes.pcolormesh(axis_km, axis_km, anomaly_k, cmap="RdBu_r", vmin=-limit, vmax=limit)
    figure.colorbar(shaded, ax=axes, shrink=0.8)
    shows = "anomaly (K); the wind did not converge"
    if (wind_ms := structure.wind_ms) is not None:
        wind_kt = wind_ms[level, _ARROW_EVERY, _ARROW_EVERY] / KNOT_MS
        places, southern = axis_km[_ARROW_EVERY], bool(structure.latitude.mean() < 0)
        axes.barbs(places, places, wind_kt.real, wind_kt.imag, length=4.5, linewidth=0.6, flip_barb=southern, zorder=4)
        shows = "anomaly (K), rotational wind only (kt)"
    if structure.divergent:
        omega = structure.divergent.omega_pa_per_s[level]
        axes.contour(axis_km, axis_km, omega, _ASCENT_PA_PER_S, colors="green", linestyles="solid", linewidths=0.8)
        shows = "anomaly (K), wind (kt), ascent (green)"
    axes.set_title(f"{pressure_hpa:.0f} hPa: {shows}")
