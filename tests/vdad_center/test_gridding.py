from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import correlate, map_coordinates

from eyewall.radar.beam import local_elevation_deg
from eyewall.radar.fall_speed import rain_fall_speed_ms
from eyewall.radar.volume import Moment
from eyewall_vdad_center.gridding.cappi import Stack, barnes, stack_sweeps
from eyewall_vdad_center.gridding.grid import Grid, bilinear
from eyewall_vdad_center.ring_fit.rings import ANGLES, HARMONICS, sample_rings
from eyewall_vdad_center.ring_fit.search import best_nearby
from scenarios.radar_flows import rankine, uniform, volume_of

GRID = Grid.around(0.0, 0.0, 50.0, 1.0)
PLANE = 12.0 * GRID.east_km - 5.0 * GRID.north_km  # V·D of a uniform flow


def with_sweep(volume, **changes):
    return replace(volume, sweeps=(replace(volume.sweeps[0], **changes),))


def test_barnes_is_the_gaussian_weighted_mean_and_leaves_wide_gaps_empty():
    values = np.random.default_rng(0).normal(size=(30, 30)).astype(np.float32)
    values[5, 5] = values[15:25, 15:25] = np.nan
    weights = np.exp(-4.0 * (np.arange(-3, 4) ** 2 + np.arange(-3, 4)[:, None] ** 2) / 9.0)
    total, cover = (correlate(f, weights, mode="constant") for f in (np.nan_to_num(values), 1.0 * np.isfinite(values)))
    result = barnes(values, 1.0)
    np.testing.assert_allclose(result[1:14, 1:-1], total[1:14, 1:-1] / cover[1:14, 1:-1], atol=1e-5)
    assert np.isnan(result[16:24, 16:24]).all()


@pytest.mark.parametrize("elevation_deg", [0.5, 8.0])
def test_a_uniform_flow_becomes_a_plane(elevation_deg):
    vd = stack_sweeps(volume_of(uniform(12 - 5j), elevation_deg=elevation_deg), GRID).vd[0]
    assert np.abs((vd - PLANE) / np.maximum(GRID.distance_km, 5.0))[4:-4, 4:-4].max() < 0.3


def test_folds_and_speckle_are_added_and_doubtful_gates_left_out():
    volume = volume_of(uniform(12 - 5j))
    velocity = volume.sweeps[0].velocity.values()
    folds, doubt = np.round((velocity - 2.0) / 10.0).astype(np.int8), np.zeros(velocity.shape, np.uint8)
    doubt[:90] = 1
    codes = np.round((velocity - 2.0 - 10.0 * folds + 20.0) * 100.0).astype(np.uint16)
    folded = with_sweep(
        volume,
        velocity=Moment(codes, 0.01, -20.0),
        nyquist_ms=np.full(360, 5.0),
        folds=folds,
        speckle_ms=np.full(velocity.shape, 2.0, np.float32),
        doubt=doubt,
    )
    vd = stack_sweeps(folded, GRID).vd[0]
    assert np.isnan(vd[55:, 55:]).all()
    np.testing.assert_allclose(vd[4:45, 4:-4], PLANE[4:45, 4:-4], atol=4.0)


def test_a_sector_scanned_backward_across_north_is_not_spread_round_the_circle():
    volume = volume_of(uniform(12 - 5j))
    rays = np.arange(40, -40, -1) % 360
    sweep = volume.sweeps[0]
    per_ray = {name: getattr(sweep, name)[rays] for name in ("azimuth_deg", "ray_time_s", "nyquist_ms")}
    vd = stack_sweeps(with_sweep(volume, velocity=Moment(sweep.velocity.codes[rays]), **per_ray), GRID).vd[0]
    assert np.isnan(vd[:48]).all()
    np.testing.assert_allclose(vd[75:95, 42:58], PLANE[75:95, 42:58], atol=4.0)


def test_a_level_is_linear_between_sweeps_and_empty_far_from_any():
    def stack(*values):
        return np.array(values, np.float32).reshape(-1, 1, 1)

    sweeps = Stack(Grid(0.0, 0.0, 1.0, 1), stack(10, np.nan, 30), stack(1000, 2000, 3000), stack(0, 20, 40))
    assert (sweeps.cappi(1500.0).vd.item(), sweeps.cappi(1500.0).time_s.item()) == (15.0, 10.0)
    assert np.isnan(sweeps.cappi(4000.0).vd.item())
    assert sweeps.cappi(4000.0, reach_m=1500.0).height_m.item() == 3000.0


def test_ring_harmonics_are_the_least_squares_fit():
    layer = stack_sweeps(volume_of(rankine(70, 15.0, 40.0, -5.0)), Grid.around(70.0, 0.0, 50.0, 1.0)).cappi(1e3, 5e3)
    rings = sample_rings(layer, 71.0, 1.0, np.array([20.0, 30.0]))
    assert rings.values.shape == (2, ANGLES.size)
    np.testing.assert_allclose(rings.harmonics, np.linalg.lstsq(HARMONICS, rings.values.T)[0].T, atol=0.03)
    assert best_nearby(layer, 76.0, -4.0, 8.0, 35.0) == (70.0, 0.0)


def test_bilinear_lookup_agrees_with_scipy_and_is_empty_outside():
    random = np.random.default_rng(0)
    values = random.normal(size=(20, 30)).astype(np.float32)
    values[7, 9] = np.nan
    rows, columns = random.uniform(-2.0, 32.0, (2, 40, 50))
    expected = map_coordinates(values, [rows, columns], order=1, cval=np.nan)
    np.testing.assert_allclose(bilinear(values, rows, columns), expected, atol=1e-5)


def test_the_fall_speed_is_removed_gate_by_gate():
    volume = volume_of(uniform(0j), elevation_deg=15.0)
    sweep = volume.sweeps[0]
    dbz = np.broadcast_to(np.linspace(10.0, 50.0, 360, dtype=np.float32)[:, None], sweep.velocity.codes.shape)
    fall_ms = rain_fall_speed_ms(dbz, volume.altitude_m + sweep.height_m)
    falling = -fall_ms * np.sin(np.radians(local_elevation_deg(sweep.range_m, 15.0)))
    rain = with_sweep(volume, velocity=Moment(falling.astype(np.float32)), reflectivity=Moment(dbz))
    speed_ms = stack_sweeps(rain, GRID).vd[0] / np.maximum(GRID.distance_km, 5.0)
    assert np.abs(speed_ms[GRID.distance_km < 35.0]).max() < 0.05


def test_a_grid_that_a_sweep_does_not_reach_is_empty():
    assert np.isnan(stack_sweeps(volume_of(uniform(5j), elevation_deg=15.0), Grid.around(150, 0, 20, 1)).vd).all()
