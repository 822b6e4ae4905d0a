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


def kernel(function: Function) -> Function:
    """Compiles with numba, cached on disk, and without the GIL so that a worker's heartbeats go on."""
    from numba import njit

    _seed_cache()
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


@cache
def _seed_cache() -> None:
    """numba reads only a cache that it can write to, so the kernels in a read-only image are copied to one."""
    compiled, writable = os.environ.get("EYEWALL_COMPILED_KERNELS"), os.environ.get("NUMBA_CACHE_DIR")
    if compiled and writable and Path(compiled).is_dir():
        for path in Path(compiled).glob("*/*"):
            copy = Path(writable, path.relative_to(compiled))
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)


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
