"""Compiled kernels, and the threads that run them side by side."""

import math
import os
import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")
Other = TypeVar("Other")

# The processors that an image's kernels may be compiled for, fastest first, with the features (by LLVM's names) that
# each needs. The levels are those of the x86-64 psABI.
_X86_64_V2 = ("cx16", "sahf", "popcnt", "sse3", "sse4.1", "sse4.2", "ssse3")
_X86_64_V3 = (*_X86_64_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_PROCESSORS = {"x86-64-v3": _X86_64_V3, "generic": ()}


def kernel(function: Function) -> Function:
    """Compiles with numba, cached on disk, and without the GIL so that a worker's heartbeats go on."""
    _seed_cache()
    from numba import njit

    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


@cache
def _seed_cache() -> None:
    """numba reads only a cache that it can write to, so the kernels in a read-only image are copied to one."""
    compiled, writable = os.environ.get("EYEWALL_COMPILED_KERNELS"), os.environ.get("NUMBA_CACHE_DIR")
    if compiled and writable and Path(compiled).is_dir():
        _choose_processor(Path(compiled, "processors"))
        for path in Path(compiled).glob("*/*"):
            copy = Path(writable, path.relative_to(compiled))
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)


def _choose_processor(listing: Path) -> None:
    """numba's cache is keyed by processor, so numba is given the fastest one in `listing` that can run here."""
    if "NUMBA_CPU_NAME" in os.environ or not listing.exists():
        return
    from llvmlite.binding import get_host_cpu_features

    try:
        present = {feature for feature, has in get_host_cpu_features().items() if has}
    except RuntimeError:  # LLVM cannot tell
        present = set()
    for name, needed in _PROCESSORS.items():
        if name in listing.read_text().split() and present.issuperset(needed):
            os.environ.update(NUMBA_CPU_NAME=name, NUMBA_CPU_FEATURES="")
            return


@cache
def thread_count() -> int:
    """The cores that this process may use, within its container's CPU limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):
        return cores


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` over `items` on all cores, in order.

    Plain threads, because numba's own pool aborts the process when two threads enter it at once.
    """
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))


def side_by_side(first: Callable[[], Result], second: Callable[[], Other]) -> tuple[Result, Other]:
    """The results of both. It saves time where one of them is mostly kernels or large arrays, which free the GIL."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        return first(), other.result()
