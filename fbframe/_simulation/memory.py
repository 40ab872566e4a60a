"""Refusing a simulation that would not fit in memory, before the system ends the process for it.

The bytes are peaks that ``tracemalloc`` saw for cracks, failures and grades, rounded up. A row is
one inspection of one site by one method. Rows for failures and replacements are not foreseen.
"""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .._base.errors import InputError

SITE_BYTES = 300
ROW_BYTES = 45
RECORD_BYTES = 240
"""A row that is also made into a record, and written out."""
SHARE = 0.8
"""Of the memory. The rest is for the interpreter and the system."""

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_REMEDY = "Simulate fewer sites, or do it in parts, each with its own seed."


def require_memory(sites: int, rows: int, row_bytes: int = ROW_BYTES) -> None:
    """Refuse so many sites, with so many rows in all, if they would not fit."""
    needed, room = int(sites) * SITE_BYTES + int(rows) * row_bytes, SHARE * memory()
    if needed > room:
        raise InputError(
            f"{sites:,} sites with {rows:,} inspections in all need about {needed / 1e9:,.1f} GB "
            f"of memory, and there is room for {room / 1e9:,.1f} GB. {_REMEDY}",
            "sites",
        )


@contextlib.contextmanager
def within_memory() -> Iterator[None]:
    """Explain the system's own refusal, which is how Windows tells."""
    try:
        yield
    except MemoryError:
        raise InputError(f"are too many for the memory. {_REMEDY}", "sites") from None


def memory() -> float:
    """The bytes that the machine, the container and the process's own limit allow, if known."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        for path in _CONTAINER_LIMITS:
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)
