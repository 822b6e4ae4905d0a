"""The enhanced image, with what was measured drawn on it, and the sum of the index."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Circle

from eyewall.geodesy import format_position, to_local_km
from eyewall.messages import to_datetime
from eyewall.overlay import Overlay
from eyewall.pictures import draw_map, picture
from eyewall.v1.fix_pb2 import Fix
from eyewall_intensity_index.cloud.measure import Measurement
from eyewall_intensity_index.intensity.index import BAND_C, COLD_C, COLDEST_C, DENSE_C
from eyewall_intensity_index.intensity.worksheet import worksheet
from eyewall_intensity_index.scene import HALF_WIDTH_KM, STEP_KM, Scene, map_km

_SHOWN_KM = 480.0
_SCALE_C = (-90.0, 30.0)
# The paper's enhancement: a ramp, then one grey for each class. Blue is added where it saturated.
_SHADES = ((BAND_C, (0.45,) * 3), (DENSE_C, (0.78,) * 3), (COLD_C, (0.08,) * 3), (COLDEST_C, (1.0,) * 3))
_COLDER_SHADE = (-80.0, (0.72, 0.85, 1.0))
_CENTRE, _EYE, _DENSE, _BAND, _COAST, _GAP = "#ff2d2d", "#ffb000", "#00c8ff", "#ff4fd8", "#3fd04b", "#7a5230"


def draw_fix(path: Path, measurement: Measurement, fix: Fix, storm_name: str = "") -> None:
    title = f"{fix.storm_id} {storm_name}  {fix.platform} infrared  {to_datetime(fix.time):%Y-%m-%d %H:%M} UTC"
    colours = _enhancement()
    with picture(path, title, 12.0, 7.2, _overlay(measurement.scene, colours)) as figure:
        axes, margin = figure.subplots(1, 2, width_ratios=(1.75, 1))
        _draw_cloud(axes, measurement.scene, colours)
        figure.colorbar(colours, ax=axes, label="cloud-top temperature, °C", shrink=0.8)
        _draw_measurement(axes, measurement)
        margin.axis("off")
        heading = f"Centre {format_position(fix.latitude, fix.longitude)} ± {fix.position_error_km:.0f} km"
        if not fix.HasField("latitude"):
            heading = "The image does not determine a centre"
        margin.text(0, 0.92, "\n".join([heading, "", *worksheet(fix)]), va="top", family="monospace", linespacing=1.6)


def _enhancement() -> ScalarMappable:
    temperatures = np.arange(*_SCALE_C, 0.5) + 0.25
    colours = np.repeat(np.interp(temperatures, [BAND_C, _SCALE_C[1]], [0.9, 0.1])[:, None], 3, axis=1)
    for warmest_c, colour in (*_SHADES, _COLDER_SHADE):
        colours[temperatures <= warmest_c] = colour
    return ScalarMappable(Normalize(*_SCALE_C), ListedColormap(colours).with_extremes(bad=_GAP))


def _overlay(scene: Scene, colours: ScalarMappable) -> Overlay:
    def temperature_at(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        east_km, north_km = to_local_km(scene.latitude, scene.longitude, latitude, longitude)
        is_seen = (scene.sample(east_km, north_km, scene.observed) > 0.5) & (
            np.maximum(abs(east_km), abs(north_km)) <= HALF_WIDTH_KM
        )
        return np.where(is_seen, scene.sample(east_km, north_km), np.nan)

    return Overlay.about(scene.latitude, scene.longitude, HALF_WIDTH_KM, STEP_KM / 2, temperature_at, colours)


def _draw_cloud(axes: Axes, scene: Scene, colours: ScalarMappable) -> None:
    edge = HALF_WIDTH_KM + STEP_KM / 2
    axes.imshow(
        np.ma.masked_where(~scene.observed, scene.temperature_c),
        colours.cmap,
        Normalize(*_SCALE_C),
        origin="lower",
        extent=(-edge, edge, -edge, edge),
        interpolation="bilinear",
        interpolation_stage="data",
    )
    draw_map(axes, scene.latitude, scene.longitude, _SHOWN_KM, _COAST)


def _draw_measurement(axes: Axes, measurement: Measurement) -> None:
    centre = measurement.centre
    if measurement.dense:
        axes.contour(*map_km(), measurement.dense.mask, [0.5], colors=_DENSE, linewidths=1.2)
        axes.plot([], [], color=_DENSE, label="dense cloud")
    for number, band in enumerate(measurement.bands):
        axes.plot(*band.path_km, color=_BAND, linewidth=2, label="" if number else "band")
    if centre.eye:
        axes.fill(*centre.eye.outline_km, fill=False, edgecolor=_EYE, linewidth=1.5, label="eye", zorder=4)
    else:
        place_km = centre.east_km, centre.north_km
        axes.add_patch(Circle(place_km, centre.error_km, fill=False, color=_CENTRE, linestyle="--"))
    label = "centre" if centre.is_determined else "measured about (leans on the first guess)"
    axes.plot(centre.east_km, centre.north_km, "+", color=_CENTRE, label=label, zorder=5)
    axes.legend(loc="lower left")
