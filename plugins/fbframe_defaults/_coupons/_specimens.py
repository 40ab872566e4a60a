"""The readings of some specimens, checked and laid out as arrays."""

import functools
import math
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from fbframe import Array, InputError

Index: TypeAlias = np.ndarray[Any, np.dtype[np.intp]]
Mask: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]


@attrs.frozen(eq=False)
class Specimens:
    """Times and sizes on axes (row, specimen). Row 0 is the known start, at time 0.

    A specimen with fewer readings than others repeats its last. ``read`` marks the real ones, on
    axes (reading, specimen), where reading j is row j + 1.
    """

    names: tuple[str, ...]
    time: Array
    size: Array
    read: Mask

    def __len__(self) -> int:
        return len(self.names)

    def only(self, names: Collection[str]) -> "Specimens":
        """Some of the specimens."""
        kept = [k for k, name in enumerate(self.names) if name in names]
        most = int(self.read[:, kept].sum(axis=0).max(initial=0))
        time, size = self.time[: most + 1, kept], self.size[: most + 1, kept]
        return Specimens(tuple(self.names[k] for k in kept), time, size, self.read[:most, kept])

    def path(self, number: int) -> tuple[Array, Array]:
        """One specimen's times and sizes, with its start."""
        rows = int(self.read[:, number].sum()) + 1
        return self.time[:rows, number], self.size[:rows, number]

    def measured(self) -> str:
        """``size`` if the specimens share their times, and ``time`` if they share their sizes."""
        times, sizes = (len(np.unique(x[1:])) <= len(self.read) for x in (self.time, self.size))
        if times == sizes:
            raise InputError(
                'is missing, and the readings do not show it. Give "size" if sizes were read at '
                'set times, or "time" if times were noted at set sizes.',
                "measured",
            )
        return "size" if times else "time"

    def require_rising(self, least: float, remedy: str) -> None:
        """Refuse a reading that is not more than ``least`` above every one before it."""
        before = np.maximum.accumulate(self.size, axis=0)[:-1]
        for row, k in np.argwhere(self.read & (self.size[1:] - before <= least))[:1].tolist():
            raise InputError(
                f"specimen {self.names[k]} has the size {self.size[row + 1, k]:g} after "
                f"{before[row, k]:g}, at {self.time[row + 1, k]:g} from its start. {remedy}"
            )


@functools.lru_cache(maxsize=8)
def laid_out(specimen: Sequence[str], time: Sequence[float], size: Sequence[float]) -> Specimens:
    """From rows in any order. It is cached, since a source is bound anew at every call."""
    if not len(specimen) == len(time) == len(size) > 0:
        raise InputError(
            f"there are {len(specimen)} specimen names, {len(time)} times and {len(size)} sizes. "
            "Give one of each for every reading."
        )
    rows: dict[str, dict[float, float]] = {}
    for name, when, length in zip(specimen, time, size, strict=True):
        numbers = isinstance(when, float) and isinstance(length, float)
        if not (numbers and math.isfinite(when) and 0 <= length < math.inf):
            raise InputError(
                f"specimen {name} has the size {length!r} at the time {when!r}. Give finite "
                "numbers, and a size of 0 or more."
            )
        if when in rows.setdefault(name, {}):
            raise InputError(f"specimen {name} has two readings at the time {when:g}. Keep one.")
        rows[name][when] = length
    counts = np.array([len(own) for own in rows.values()])
    for name in (name for name, own in rows.items() if len(own) < 2):
        raise InputError(
            f"specimen {name} has one row, which is taken as its known start. Add its readings, "
            "correct its name, or delete it."
        )
    numbers_ = np.arange(counts.max())
    paths = [np.array(sorted(own.items()))[numbers_.clip(0, len(own) - 1)] for own in rows.values()]
    times, sizes = np.array(paths).T
    return Specimens(tuple(rows), times - times[0], sizes, numbers_[1:, None] < counts)
