"""Continuity within one sweep: joins gates into patches whose folds are known relative to one another.

Velocity is a phase here, one byte to the Nyquist interval, so that byte arithmetic does the wrapping.
Short runs along a ray are the seeds. Each pair of neighbouring gates votes for the difference in fold
between their runs, and runs merge in rounds, each with the neighbour it is surest of, pooling their votes.
No single bad gate can therefore carry an error across the sweep.
"""

from typing import Any

import numpy as np

from eyewall.kernels import kernel

_RUN_GATES = 32  # the furthest that one wrong step along a ray can reach
_RUN_STEP = 48  # in 256ths of the interval: a larger step ends a run
_RUN_QUALITY = 90  # of 255: a rougher gate is a run by itself
_GAP_M_PER_MS = 150.0  # a vote across a gap counts half at this length per m/s of Nyquist velocity
_LONGEST_GAP = 3.0  # in those lengths; the reference wind takes over beyond it
# Two patches merge when their vote is won by this many sure pairs per square root of the smaller one's gates.
_MARGINS = (1.0, 0.3, 0.08)
_LARGE_PATCH_GATES = 10_000.0  # beyond this, size asks for no more evidence


@kernel
def smoothness(phase: np.ndarray, echo: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """How well each gate agrees with its eight neighbours, from 1 (no better than chance) to 255; 0 is no data."""
    rays, gates = phase.shape
    quality = np.zeros((rays, gates), np.uint8)
    rough, count = np.empty(gates, np.int16), np.empty(gates, np.int16)
    for ray in range(rays):
        rough[:] = 64  # one neighbour's worth of chance, so that a lone gate is never smooth
        count[:] = 1
        for other in (before[ray], ray, after[ray]):
            for shift in range(-1, 2):
                if other < 0 or (other == ray and shift == 0):
                    continue
                low, high = max(0, -shift), min(gates, gates - shift)
                here, there = phase[ray, low:high], phase[other, low + shift : high + shift]
                seen, sums, counts = echo[other, low + shift : high + shift], rough[low:high], count[low:high]
                for gate in range(high - low):
                    sums[gate] += np.int16(abs(np.int16(np.int8(here[gate] - there[gate])))) * np.int16(seen[gate])
                    counts[gate] += seen[gate]
        row, seen = quality[ray], echo[ray]
        for gate in range(gates):
            score = np.float32(280) - np.float32(4.375) * np.float32(rough[gate]) / np.float32(count[gate])
            row[gate] = np.uint8(min(max(score, np.float32(1)), np.float32(255))) * seen[gate]
    return quality


@kernel
def _runs(phase: np.ndarray, quality: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each gate's run and its fold within the run, and each run's size."""
    rays, gates = phase.shape
    run = np.full((rays, gates), -1, np.int32)
    fold = np.zeros((rays, gates), np.int8)
    size = np.empty(rays * gates, np.int32)
    count = 0
    for ray in range(rays):
        length, last, turns = 0, 0, 0
        for gate in range(gates):
            if quality[ray, gate] == 0:
                length = 0
                continue
            step = np.int64(phase[ray, gate]) - last
            wrapped = np.int64(np.int8(step))
            smooth = quality[ray, gate] >= _RUN_QUALITY
            if length and smooth and abs(wrapped) <= _RUN_STEP and gate % _RUN_GATES:
                turns += (wrapped - step) >> 8
            else:
                count += 1
                length, turns = 0, 0
            length += 1
            size[count - 1] = length
            run[ray, gate], fold[ray, gate], last = count - 1, turns, np.int64(phase[ray, gate])
            if not smooth:
                length = 0
    return run, fold, size[:count].copy()


@kernel
def _votes(
    phase: np.ndarray,
    quality: np.ndarray,
    run: np.ndarray,
    fold: np.ndarray,
    azimuth_rad: np.ndarray,
    nyquist_ms: np.ndarray,
    range_m: np.ndarray,
    spacing_m: float,
    capacity: int,
) -> np.ndarray:
    """Rows of (run, run, folds of the second less the first, weight), along rays, across them and over gaps."""
    rays, gates = phase.shape
    votes = np.empty((capacity, 4), np.int32)
    count = 0
    # Starting from each gate's last echo closes the circle.
    last_ray = np.full(gates, -1, np.int32)
    for ray in range(rays):
        for gate in range(gates):
            last_ray[gate] = ray if quality[ray, gate] else last_ray[gate]
    for ray in range(rays):
        per_m = 1.0 / (_GAP_M_PER_MS * nyquist_ms[ray])
        last_gate = -1
        for gate in range(gates):
            if quality[ray, gate] == 0:
                continue
            here = run[ray, gate]
            for across in range(2):
                other_ray, other_gate = (np.int64(last_ray[gate]), gate) if across else (ray, last_gate)
                if other_gate < 0 or run[other_ray, other_gate] == here:
                    continue
                if across:
                    if abs(nyquist_ms[other_ray] - nyquist_ms[ray]) > 0.02 * nyquist_ms[ray]:
                        continue
                    angle = azimuth_rad[ray] - azimuth_rad[other_ray] + (2 * np.pi if other_ray > ray else 0.0)
                    # Near the radar, a short way round still turns the beam through the wind.
                    gap = angle * max(range_m[gate] * per_m, 100.0 / nyquist_ms[ray])
                else:
                    gap = (gate - other_gate) * spacing_m * per_m
                if gap > _LONGEST_GAP and (other_ray != ray - 1 or angle > 0.04):
                    continue
                step = np.int64(phase[ray, gate]) - np.int64(phase[other_ray, other_gate])
                wrapped = np.int64(np.int8(step))
                turns = ((wrapped - step) >> 8) + fold[other_ray, other_gate] - fold[ray, gate]
                sure = (128 - abs(wrapped)) ** 2 * np.int64(quality[ray, gate]) * quality[other_ray, other_gate]
                weight = 1 + np.int32(np.float32(sure >> 22) / np.float32(1.0 + gap * gap))
                there = run[other_ray, other_gate]
                if (
                    count
                    and votes[count - 1, 0] == there
                    and votes[count - 1, 1] == here
                    and votes[count - 1, 2] == turns
                ):
                    votes[count - 1, 3] += weight
                else:
                    votes[count, 0], votes[count, 1], votes[count, 2], votes[count, 3] = there, here, turns, weight
                    count += 1
            last_gate, last_ray[gate] = gate, ray
    return votes[:count]


@kernel
def _root(parent: np.ndarray, offset: np.ndarray, node: Any) -> tuple[int, int]:
    """The node's root, and its folds relative to that root."""
    total = 0
    while parent[node] != node:
        above = parent[node]
        offset[node] += offset[above]
        parent[node] = parent[above]
        total += offset[node]
        node = parent[node]
    return node, total


@kernel
def _pool(votes: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The votes summed by pair and fold, and for each row the weight of the pair's other rows."""
    start = np.zeros(nodes + 2, np.int32)
    for row in range(len(votes)):
        start[min(votes[row, 0], votes[row, 1]) + 2] += 1
    for node in range(nodes):
        start[node + 2] += start[node + 1]
    order = np.empty(len(votes), np.int32)
    for row in range(len(votes)):
        low = min(votes[row, 0], votes[row, 1]) + 1
        order[start[low]] = row
        start[low] += 1
    pooled = np.empty((len(votes), 4), np.int32)
    rival, against = np.empty(len(votes), np.int32), np.empty(len(votes), np.int32)
    newest, total = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    count = 0
    for low in range(nodes):
        first = count
        for index in range(start[low], start[low + 1]):
            row = order[index]
            high, turns = (votes[row, 1], votes[row, 2]) if votes[row, 0] == low else (votes[row, 0], -votes[row, 2])
            slot = newest[high]
            total[high] = votes[row, 3] + (total[high] if slot >= first else 0)
            while slot >= first and pooled[slot, 2] != turns:
                slot = rival[slot]
            if slot >= first:
                pooled[slot, 3] += votes[row, 3]
            else:
                pooled[count, 0], pooled[count, 1], pooled[count, 2], pooled[count, 3] = low, high, turns, votes[row, 3]
                rival[count], newest[high] = newest[high], count
                count += 1
        for slot in range(first, count):
            against[slot] = total[pooled[slot, 1]] - pooled[slot, 3]
    return pooled[:count], against[:count]


@kernel
def _merge_round(
    votes: np.ndarray, size: np.ndarray, margin: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Joins each patch to its surest neighbour. Gives their new numbers and folds, and the new votes and sizes."""
    nodes = len(size)
    votes, against = _pool(votes, nodes)
    best, best_lead = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    for row in range(len(votes)):
        lead = votes[row, 3] - 2 * against[row]
        smaller = min(size[votes[row, 0]], size[votes[row, 1]], _LARGE_PATCH_GATES)
        if lead > 0 and float(lead) ** 2 >= (256 * margin) ** 2 * smaller:
            for end in range(2):
                if lead > best_lead[votes[row, end]]:
                    best[votes[row, end]], best_lead[votes[row, end]] = row, lead
    parent, offset = np.empty(nodes, np.int32), np.zeros(nodes, np.int32)
    for node in range(nodes):
        parent[node] = node
    for row in best:
        if row >= 0:
            first, first_turns = _root(parent, offset, np.int64(votes[row, 0]))
            second, second_turns = _root(parent, offset, np.int64(votes[row, 1]))
            turns = votes[row, 2] + first_turns - second_turns
            if first < second:
                parent[second], offset[second] = first, turns
            elif second < first:
                parent[first], offset[first] = second, -turns
    # A parent always precedes its children, so one pass flattens the forest.
    number, new_size = np.empty(nodes, np.int32), np.zeros(nodes, np.int32)
    patches = 0
    for node in range(nodes):
        if parent[node] == node:
            number[node] = patches
            patches += 1
        else:
            number[node] = number[parent[node]]
            offset[node] += offset[parent[node]]
        new_size[number[node]] += size[node]
    count = 0
    for row in range(len(votes)):
        low, high = votes[row, 0], votes[row, 1]
        if number[low] != number[high]:
            votes[count, 0], votes[count, 1] = number[low], number[high]
            votes[count, 2], votes[count, 3] = votes[row, 2] + offset[low] - offset[high], votes[row, 3]
            count += 1
    return number, offset, votes[:count], new_size[:patches]


@kernel
def _relabel(run: np.ndarray, fold: np.ndarray, number: np.ndarray, offset: np.ndarray) -> None:
    rays, gates = run.shape
    for ray in range(rays):
        for gate in range(gates):
            if run[ray, gate] >= 0:
                fold[ray, gate] += offset[run[ray, gate]]
                run[ray, gate] = number[run[ray, gate]]


def find_patches(
    phase: np.ndarray,
    quality: np.ndarray,
    azimuth_rad: np.ndarray,
    nyquist_ms: np.ndarray,
    range_m: np.ndarray,
    spacing_m: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each gate's patch (-1 without echo), its fold within that patch, and each patch's size."""
    run, fold, size = _runs(phase, quality)
    capacity = int(size.sum()) + len(size)
    votes = _votes(phase, quality, run, fold, azimuth_rad, nyquist_ms, range_m, spacing_m, capacity)
    rounds = []
    for margin in _MARGINS:
        while len(votes):
            before = len(size)
            number, offset, votes, size = _merge_round(votes, size, margin)
            rounds.append((number, offset))
            if len(size) > (0.9 if margin > _MARGINS[-1] else 0.99) * before:
                break
    patch, turns = np.arange(len(size), dtype=np.int32), np.zeros(len(size), np.int32)
    for number, offset in reversed(rounds):
        patch, turns = patch[number], turns[number] + offset
    _relabel(run, fold, patch, turns)
    return run, fold, size
