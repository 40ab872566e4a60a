"""Arrays that are costly to make, kept within a limit on their memory."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from .types import Array

Arrays = Sequence[Array]


class ArrayCache:
    """The least recently used go first. Threads share it, and a pickled copy is empty."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._bytes = most_bytes, 0
        self._entries: dict[Hashable, Arrays] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayCache, (self._most_bytes,)

    def get(self, key: Hashable, make: Callable[[], Arrays]) -> Arrays:
        """The arrays under a key, which are made if they are not kept."""
        with self._lock:
            if key in self._entries:
                self._entries[key] = arrays = self._entries.pop(key)
                return arrays
        arrays = make()
        with self._lock:
            if key not in self._entries:
                self._entries[key] = arrays
                self._bytes += sum(array.nbytes for array in arrays)
            while self._bytes > self._most_bytes:
                oldest = self._entries.pop(next(iter(self._entries)))
                self._bytes -= sum(array.nbytes for array in oldest)
        return arrays
