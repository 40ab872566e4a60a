"""Graded sites in service: their true states, the grades that they are given, and the work done.

A site in the state k stays for an exponential time with the rate q = Σ rates(k), and then jumps to
j with the chance rates(k)[j] / q (Gillespie, 1977). The stay has no memory, so it is drawn afresh
after each inspection. No matrix is formed, so that this and the likelihood check each other.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from .._base.errors import InputError
from .._base.types import Array, Index, Mask
from .._data.findings import Finding, Kind
from .._data.records import Action
from .._model import parameters
from .._model.policy import SAME_TIME, Policy
from .._model.states import States
from .inspectors import DESCRIBED, PLAIN, SKIPPED, Log
from .service import RENEWALS
from .sites import Cohort

JUMPS = 10_000
"""The most changes of one site's state between two records."""


class TrueStates:
    """The state of every site of a cohort, from 0 for the best, and when its part was new."""

    def __init__(self, cohort: Cohort, states: States, rng: np.random.Generator) -> None:
        self._cohort, self._states, self._rng = cohort, states, rng
        self._now = np.zeros(cohort.sites.size)
        self.born = np.zeros(cohort.sites.size)
        self.state = np.zeros(cohort.sites.size, dtype=np.intp)

    def run(self, sites: Index, until: Array) -> None:
        """Run sites to these times."""
        left = (until - self._now[sites]) * self._cohort.pace[sites]
        self._now[sites] = until
        for _ in range(JUMPS):
            if not sites.size:
                return
            total, target = self._draw("rates", sites)
            with np.errstate(divide="ignore", over="ignore"):
                left = left - self._rng.standard_exponential(sites.size) / total
            jumps = left > 0
            sites, left = sites[jumps], left[jumps]
            self.state[sites] = target[jumps]
        raise InputError(
            f"a site changed its state more than {JUMPS:,} times between two inspections. Check "
            "that the times and the rates use the same unit.",
            "times",
        )

    def graded(self, sites: Index) -> Index:
        """The grade that a careful inspector gives each site."""
        return self._draw("grading", sites)[1]

    def repair(self, sites: Index) -> None:
        """Lift these sites. Their lives go on."""
        self.state[sites] = self._draw("repaired", sites)[1]

    def replace(self, sites: Index) -> None:
        """Give these sites new parts."""
        self.state[sites], self.born[sites] = 0, self._now[sites]

    def _draw(self, method: str, sites: Index) -> tuple[Array, Index]:
        """The sum of the row that a method gives for each site, and a place drawn in proportion."""
        total, place = np.zeros(sites.size), np.zeros(sites.size, dtype=np.intp)
        for mine, row in self._rows(method, sites):
            running = np.cumsum(row, axis=0)
            total[mine] = running[-1]
            place[mine] = (running[:-1] <= running[-1] * self._rng.random(mine.size)).sum(axis=0)
        return total, place

    def _rows(self, method: str, sites: Index) -> Iterator[tuple[Index, Array]]:
        """For each state: which of the sites are in it, and their rows on axes (to, site or 1)."""
        count, state = len(self._states), self.state[sites]
        for k in np.flatnonzero(np.bincount(state)).tolist():
            mine, (prefix, model) = np.flatnonzero(state == k), self._states.parts[k]
            every = self._cohort.new.values
            values = {name: v[sites[mine]] for name, v in every.items() if name.startswith(prefix)}
            ask = getattr(parameters.bind(model, values, prefix), method, None)
            entries = ask(k, count) if ask else [1.0] + [0.0] * (count - 1)
            row = np.array(np.broadcast_arrays(*entries), dtype=float).reshape(count, -1)
            if method == "rates":
                row[k] = 0.0
            if not np.all(np.isfinite(row) & (row >= 0)):
                raise InputError(
                    f"{method} gave a number that is negative or not finite. Check the values, and "
                    "test the model with fbframe.testing.check_model.",
                    "condition",
                )
            yield mine, row


@attrs.frozen(eq=False)
class Grader:
    """A share of the grades is marked with a confidence c. Of those, 1 − c are at random."""

    labels: tuple[str, ...]
    confidence: float
    doubtful: float

    def report(self, careful: Index, rng: np.random.Generator) -> tuple[Index, Mask]:
        """The grades that are written down, and which are marked."""
        flagged = rng.random(careful.size) < self.doubtful
        guessed = flagged & (rng.random(careful.size) >= self.confidence)
        return np.where(
            guessed, rng.integers(len(self.labels), size=careful.size), careful
        ), flagged

    def finding(self, code: int) -> Finding:
        """The finding that a number stands for."""
        if code < DESCRIBED:
            return Finding(PLAIN[code])
        return Finding(Kind.GRADE, text=self.labels[code - DESCRIBED])


class GradedService:
    """Takes graded sites through one interval after another, and logs their grades."""

    def __init__(
        self,
        cohort: Cohort,
        states: States,
        doubt: tuple[float, float],
        policy: Policy,
        rng: np.random.Generator,
    ) -> None:
        self._truth = TrueStates(cohort, states, rng)
        self._grader = Grader(states.grades.labels, *doubt)
        self._policy, self._rng = policy, rng
        self._calls_for_work = states.grades._worse_than(policy.repair_above)
        self.log = Log(self._grader, cohort.sites, [""])
        self.retired = np.zeros(cohort.sites.size, dtype=bool)

    def operate(self, sites: Index, end: Array) -> Index:
        """Run sites to an interval's end, with any planned replacements. Return their states."""
        running = sites
        for _ in range(RENEWALS):
            due = self._policy.replacement_due(self._truth.born[running])
            early = due < end * (1 - SAME_TIME)
            self._truth.run(running, np.where(early, due, end))
            running, end = running[early], end[early]
            if not running.size:
                return self._truth.state[sites]
            self.log.add(running, due[early], SKIPPED, Action.REPLACE)
            self._truth.replace(running)
        raise InputError(
            f"a site was replaced more than {RENEWALS} times before its inspection at "
            f"{end[0]:g}. Check that the times and the replacements use the same unit.",
            "times",
        )

    def inspect(self, sites: Index, time: Array, number: int) -> Mask:
        """Grade sites, and act on what is reported. Return which grades called for work."""
        grade, flagged = self._grader.report(self._truth.graded(sites), self._rng)
        found = self._calls_for_work[grade]
        action = np.where(found, self._policy.on_find, Action.LEAVE)
        due = self._policy.replacement_due(self._truth.born[sites]) <= time * (1 + SAME_TIME)
        action[due & (action != Action.RETIRE)] = Action.REPLACE
        self.log.add(sites, time, DESCRIBED + grade, action, flagged=flagged, inspection=number)
        self.retired[sites[action == Action.RETIRE]] = True
        self._truth.repair(sites[action == Action.REPAIR])
        self._truth.replace(sites[action == Action.REPLACE])
        return found
