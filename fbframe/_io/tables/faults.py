"""Faulty rows, gathered so that one message lists them all."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Index

LISTED = 25
_LINES_NAMED = 8


class Faults:
    """What is wrong with a table. ``noun`` is what its rows are called: line or row."""

    def __init__(self, source: str, noun: str) -> None:
        self.source = source
        self.noun = noun
        self._listed: list[tuple[Index, str]] = []
        self._unlisted: list[Index] = []
        self.incomplete = False
        """Whether checking stopped early."""
        self.doubt = ""
        """What to add to a fault that shows letters beyond ASCII."""

    def __bool__(self) -> bool:
        return bool(self._listed)

    def add(self, lines: Index | Sequence[int], message: str) -> None:
        """One fault that some lines share."""
        if len(lines):
            self._listed.append((np.unique(lines), message))

    def add_each(self, lines: Index, describe: Callable[[int], str]) -> None:
        """A fault on each line, described by its place in ``lines`` only if it is to be shown."""
        order = np.argsort(lines, kind="stable")
        for place in order[:LISTED].tolist():
            self.add([lines[place]], describe(place))
        self._unlisted.append(lines[order[LISTED:]])

    def name(self, lines: Index | Sequence[int]) -> str:
        """Some lines, for a message."""
        named = ", ".join(str(line) for line in lines[:_LINES_NAMED])
        more = f" and {len(lines) - _LINES_NAMED:,} more" if len(lines) > _LINES_NAMED else ""
        return f"{self.noun}{'s' if len(lines) > 1 else ''} {named}{more}"

    def check(self) -> None:
        """Raise the faults, if there are any."""
        if not self._listed:
            return
        shown = sorted(self._listed, key=lambda fault: int(fault[0][0]))[:LISTED]
        doubt = [self.doubt] if self.doubt and not all(m.isascii() for _, m in shown) else []
        if len(self._listed) == 1:
            raise InputError(" ".join([shown[0][1], *doubt]), self.name(shown[0][0]), self.source)
        every = np.unique(np.concatenate([lines for lines, _ in self._listed] + self._unlisted))
        total = f"{'at least ' * self.incomplete}{len(every):,} {self.noun}{'s' * (len(every) > 1)}"
        text = [f"{total} cannot be used."]
        text += [f"  {self.name(lines)}: {message}" for lines, message in shown]
        if len(rest := np.setdiff1d(every, np.concatenate([lines for lines, _ in shown]))):
            text.append(f"  Also faulty: {self.name(rest)}.")
        raise InputError("\n".join(text + doubt), source=self.source)
