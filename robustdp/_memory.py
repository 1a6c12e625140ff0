"""Refuse a problem that cannot fit in memory before allocating anything."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from pathlib import Path

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: float, what: str, fix: str) -> None:
    """Raise ValueError if `needed` bytes exceed four fifths of the memory there is."""
    if needed > 0.8 * _memory():
        raise ValueError(
            f"the problem is too large for memory: {what} would take "
            f"{min(needed, 1e300) / 1e9:,.3g} GB, and there are {_memory() / 1e9:.3g} GB; {fix}"
        )


@functools.cache
def _memory() -> int:
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=64 * 10**9)
