"""A file's content, with the blocks of a bzip2 stream unpacked on all cores."""

import bz2
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from eyewall.io.files import decompress, file_name, is_compressed, read_raw
from eyewall.io.recognition import HEAD_BYTES, Probe
from eyewall.kernels import thread_count
from eyewall_radar_ingest import limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_BLOCK_MARK = 0x314159265359
_END_MARK = 0x177245385090
_MARK_BITS = 48
_CRC_BITS = 32


class Source(Probe):
    """A file that is about to be read: it is unpacked once, to tell its format and to decode it."""

    @cached_property
    def unpacked(self) -> tuple[bytes, bool]:
        return read_content(self.uri)

    @property
    def content(self) -> bytes:
        return self.unpacked[0]

    @cached_property
    def head(self) -> bytes:
        head = read_raw(self.uri, HEAD_BYTES)
        return self.content[:HEAD_BYTES] if is_compressed(head) else head


def read_content(uri: str) -> tuple[bytes, bool]:
    """The content, and whether its compression was whole. A stream that is cut gives what came before the cut."""
    raw = read_raw(uri)
    if raw.startswith(b"BZh") and (blocks := _blocks(raw)):
        parts, size = [], 0
        try:
            for part in in_parallel(lambda block: bz2.decompress(_as_stream(raw, *block)), blocks):
                parts.append(part)
                limits.check_unpacked(size := size + len(part))
            return b"".join(parts), True
        except (OSError, ValueError):
            pass  # damage, or a mark that was chance: reading in order tells which
    return decompress(raw, file_name(uri))


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`function` over `items` on all cores, in order, and only a few items ahead: the caller may stop at a limit."""
    ahead = 2 * thread_count()
    with ThreadPoolExecutor(thread_count()) as pool:
        pending = [pool.submit(function, item) for item in items[:ahead]]
        for index in range(len(items)):
            result = pending.pop(0).result()
            pending += [pool.submit(function, item) for item in items[index + ahead : index + ahead + 1]]
            yield result


def _blocks(raw: bytes) -> list[tuple[int, int]]:
    """The first and last bit of each block; none unless the stream starts and ends as a whole one does."""
    marks = _marks(raw)
    if not marks or marks[0] != (32, _BLOCK_MARK) or marks[-1][1] != _END_MARK:
        return []
    if len(raw) != (marks[-1][0] + _MARK_BITS + _CRC_BITS + 7) // 8:
        return []
    blocks = []
    for (start, mark), (end, _) in pairwise(marks):
        if mark == _BLOCK_MARK and end - start > _MARK_BITS + _CRC_BITS:
            blocks.append((start, end))
        elif mark == _BLOCK_MARK or end != (start + _MARK_BITS + _CRC_BITS + 7) // 8 * 8 + 32:
            return []  # only the header of a further stream may follow an end
    return blocks


def _marks(raw: bytes) -> list[tuple[int, int]]:
    """Where each mark is, in bits. Wherever one starts, it covers an aligned 16-bit word that gives it away."""
    tells: dict[int, list[tuple[int, int]]] = {}
    for mark in (_BLOCK_MARK, _END_MARK):
        for lead in range(16):
            word = (mark >> (32 - lead) & 0xFFFF).to_bytes(2, "big")
            tells.setdefault(int.from_bytes(word, "little"), []).append((lead, mark))
    is_tell = np.zeros(1 << 16, bool)
    is_tell[list(tells)] = True
    words = np.frombuffer(raw, "<u2", len(raw) // 2)
    candidates = np.flatnonzero(is_tell[words])
    if len(candidates) > 10_000 + len(words) // 100:  # twenty times what chance gives
        return []
    starts = ((16 * index - lead, mark) for index in candidates.tolist() for lead, mark in tells[int(words[index])])
    return sorted((at, mark) for at, mark in starts if at >= 0 and _bits(raw, at, at + _MARK_BITS) == mark)


def _bits(raw: bytes, start: int, end: int) -> int:
    return int.from_bytes(raw[start // 8 : (end + 7) // 8], "big") >> (-end % 8) & ((1 << (end - start)) - 1)


def _as_stream(raw: bytes, start: int, end: int) -> bytes:
    """One block as a stream of its own, whose checksum is then the block's."""
    checksum = _bits(raw, start + _MARK_BITS, start + _MARK_BITS + _CRC_BITS)
    # The block is moved onto byte boundaries as an array, and only its last few bits as an integer.
    whole, lead = (end - start) // 8, start % 8
    stored = np.frombuffer(raw, np.uint8, whole + 1, start // 8)
    body = (stored[:-1] << lead | stored[1:] >> (8 - lead)).tobytes()
    size = (end - start) % 8 + _MARK_BITS + _CRC_BITS
    tail = _bits(raw, start + 8 * whole, end) << (_MARK_BITS + _CRC_BITS) | _END_MARK << _CRC_BITS | checksum
    return b"BZh9" + body + (tail << (-size % 8)).to_bytes((size + 7) // 8, "big")
