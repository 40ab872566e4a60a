"""A simulated fleet in service: its failures, inspections, repairs and replacements."""

import functools

import numpy as np

from .._base.errors import InputError
from .._base.types import Array, Index, Mask
from .._data.records import Action
from .._model.method import Method
from .._model.policy import SAME_TIME, Policy
from .inspections import Inspections
from .inspectors import FAILED, NONE, SKIPPED, Inspector, Log
from .truth import TrueLives

RENEWALS = 10_000
"""The most renewals of one site between two inspections."""


class Service:
    """Takes sites through one interval after another, and logs what is seen."""

    def __init__(
        self,
        lives: TrueLives,
        inspector: Inspector,
        policy: Policy,
        inspections: Inspections,
        log: Log,
        rng: np.random.Generator,
        *,
        hold_failed: bool,
        planned: Action,
    ) -> None:
        """``planned`` is the action that a replacement by age or by date is written down as."""
        self._lives = lives
        self._inspector = inspector
        self._policy, self._hold_failed = policy, hold_failed
        self._inspections = inspections
        self._planned = planned
        self._log = log
        self._rng = rng
        self._idle = np.zeros(lives.born.size)
        self.retired = np.zeros(lives.born.size, dtype=bool)

    def operate(self, sites: Index, end: Array) -> tuple[Mask, Mask]:
        """Run sites to an interval's end. Return which failed, and which are there to inspect."""
        failed, present = np.zeros(sites.size, dtype=bool), np.ones(sites.size, dtype=bool)
        rows = np.arange(sites.size)
        for _ in range(RENEWALS):
            running, until = sites[rows], end[rows]
            due = self._policy.replacement_due(self._lives.born[running])
            early = due < until * (1 - SAME_TIME)
            failure = self._lives.run(running, np.where(early, due, until))
            broke = np.isfinite(failure)
            replaced = early & ~broke
            self._renew(running[replaced], due[replaced], SKIPPED, self._planned)
            back = self._fail(running[broke], failure[broke], until[broke])
            failed[rows[broke]] = True
            present[rows[broke]] = back
            rows = rows[replaced | (broke & back)]
            if not rows.size:
                return failed, present
        raise InputError(
            f"a site was renewed more than {RENEWALS} times before its inspection at "
            f"{end[rows[0]]:g}. Check that the times and the models use the same unit.",
            "times",
        )

    def inspect(self, sites: Index, time: Array, number: int) -> Mask:
        """Make the inspection with this number, and act on it. Return which sites had a find."""
        methods = self._policy.methods_at(number)
        cracked, size = self._lives.cracked(sites), self._lives.size[sites]
        found, serious = np.zeros((2, sites.size), dtype=bool)
        usage = time - self._idle[sites]
        action = np.full(sites.size, Action.LEAVE, dtype=np.intp)
        for name in methods:
            method = functools.partial(self._method, name, number, sites)
            finding, flagged, acted = self._inspector.inspect(method, cracked, size, self._rng)
            found |= finding != NONE
            serious |= acted
            if name == methods[-1]:
                due = self._policy.replacement_due(self._lives.born[sites]) <= time * (
                    1 + SAME_TIME
                )
                action[serious] = self._policy.on_find
                action[due & ((action == Action.LEAVE) | (action == Action.REPAIR))] = self._planned
            self._log.add(sites, usage, finding, action, name, flagged, inspection=number)
        self.retired[sites[action == Action.RETIRE]] = True
        for renewal in (Action.REPAIR, Action.REPLACE):
            done = action == renewal
            self._lives.renew(sites[done], time[done], repaired=renewal is Action.REPAIR)
        return found

    def _method(self, name: str, number: int, sites: Index, which: Index) -> Method:
        return self._lives.method(name, sites[which], self._inspections, number)

    def _fail(self, sites: Index, time: Array, end: Array) -> bool:
        """Deal with failures. Return whether the sites are back in service at once."""
        if (action := self._policy.after_failure) is Action.RETIRE:
            self._log.add(sites, time - self._idle[sites], FAILED, Action.RETIRE)
            self.retired[sites] = True
            return False
        if self._hold_failed:
            self._log.add(sites, time - self._idle[sites], FAILED, action)
            self._idle[sites] += end - time
            self._lives.renew(sites, end, repaired=action is Action.REPAIR)
            return False
        self._renew(sites, time, FAILED, action)
        return True

    def _renew(self, sites: Index, time: Array, finding: int, action: Action) -> None:
        self._log.add(sites, time - self._idle[sites], finding, action)
        self._lives.renew(sites, time, repaired=action is Action.REPAIR)
