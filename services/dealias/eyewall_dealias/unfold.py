"""Unfolds a volume's velocities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eyewall.kernels import parallel_map
from eyewall.radar.volume import Sweep, Volume
from eyewall.tracks.track import FirstGuess
from eyewall_dealias.patches import find_patches, smoothness


def unfold_volume(volume: Volume, guesses: Sequence[FirstGuess] = ()) -> Volume:
    """The volume with each sweep's `folds` and `doubt` set."""
    return replace(volume, sweeps=tuple(parallel_map(_unfold_sweep, volume.sweeps)))


def _unfold_sweep(sweep: Sweep) -> Sweep:
    order = np.argsort(sweep.azimuth_deg % 360, kind="stable")
    velocity, nyquist = sweep.velocity.values()[order], sweep.nyquist_ms[order].astype(float)
    turns = velocity / (2 * nyquist[:, None]).astype(np.float32)
    echo = np.isfinite(turns)
    steps = np.rint(256 * np.where(echo, turns, 0)).astype(np.int32)
    phase, rays = steps.astype(np.uint8), np.arange(len(order))
    quality = smoothness(phase, echo.view(np.uint8), np.roll(rays, 1), np.roll(rays, -1))
    azimuth = np.radians(sweep.azimuth_deg[order] % 360).astype(float)
    patch, fold, size = find_patches(phase, quality, azimuth, nyquist, sweep.range_m, sweep.gate_spacing_m)
    folds, doubt = np.zeros(phase.shape, np.int8), np.zeros(phase.shape, np.uint8)
    if len(size):
        fold = fold - (steps >> 8)
        main = patch == size.argmax()
        full = main.sum(0) >= 0.9 * main.sum(0).max()
        fold -= round(float((turns + fold)[main & full].mean()))
        folds[order], doubt[order] = np.where(main, fold, 0), echo & ~main
    return replace(sweep, folds=folds, doubt=doubt)
