"""A condition model's matrices at some points, and what each report does to a state's chances.

With G[i, g] the chance of the grade g in the state i, a report of the grades S multiplies that
of i by Σ(g in S) G[i, g]. At a confidence c, it has the chance 1 − c of being a grade at random.
Matrices have axes (row or 1, point, from, to).
"""

import functools

import attrs
import numpy as np

from ..._base.points import Values
from ..._base.types import Array, Mask
from ..._data.findings import Kind
from ..._data.records import Action
from ..._data.reports import SiteReport
from ..._model.grades import Grades
from ..._model.states import States


@attrs.frozen(eq=False, slots=False)
class Chain:
    bound: States
    count: int

    @classmethod
    def of(cls, states: States, values: Values, count: int) -> "Chain":
        """For values on axes (point) or (row, point)."""
        return cls(states.at(values), count)

    @property
    def grades(self) -> Grades:
        return self.bound.grades

    @functools.cached_property
    def generator(self) -> Array:
        return self._shaped(self.bound.generator())

    @functools.cached_property
    def absorbing(self) -> Array:
        """The generator of a site that stays in a grade of the risk once it is there."""
        return np.asarray(self.generator * ~self.at_risk[:, None])

    @functools.cached_property
    def fastest(self) -> float:
        """The highest rate of leaving any state, at any point."""
        return max(-float(self.generator.min()), 1e-300)

    @functools.cached_property
    def one_move(self) -> Array:
        """I + Q / ``fastest``, for the first row."""
        return np.asarray(np.eye(len(self.bound)) + self.generator[0] / self.fastest)

    def after_moves(self, value: Array, count: int) -> Array:
        """A value of each state, as expected after 0, 1, ... moves, on (point, state, move)."""
        found = [np.broadcast_to(value, self.one_move.shape[:2])[..., None]]
        for _ in range(count - 1):
            found.append(self.one_move @ found[-1])
        return np.concatenate(found, axis=-1)

    def risk_after(self, count: int) -> Array:
        if not self._risks or self._risks[0].shape[-1] < count:
            self._risks[:] = [self.after_moves(self.at_risk.astype(float), count)]
        return self._risks[0][..., :count]

    @functools.cached_property
    def _risks(self) -> list[Array]:
        return []

    @property
    def at_risk(self) -> Mask:
        return self.grades._worse_than(None)

    def factor(self, report: SiteReport) -> Array:
        """The report's chance in each state, on axes (row or 1, point, state)."""
        finding, sure = report.finding, report.confidence
        if finding.kind is Kind.GRADE:
            members = self.grades._members(finding.text)
            return np.asarray(sure * (self._grading @ members) + (1 - sure) * members.mean())
        each = self.at_risk if finding.kind is Kind.CRITICAL else np.ones(len(self.bound))
        return np.broadcast_to(each, self._grading.shape[:-1]).astype(float)

    def acted_on(self, report: SiteReport) -> Array:
        """The chance that the report's action follows, on the same axes."""
        if report.finding.kind is not Kind.PASSED:
            return np.ones(self._grading.shape[:-1])
        return np.asarray(self._grading @ self.grades._worse_than(report.finding.text or None))

    def action(self, report: SiteReport) -> Array:
        """Where that takes each state. What retires is lost."""
        stay = np.eye(len(self.bound))
        if report.then is Action.REPAIR:
            moved = self._shaped(self.bound.repaired())
        else:
            moved = {Action.LEAVE: stay, Action.RETIRE: 0 * stay, Action.REPLACE: stay[:1]}[
                report.then
            ]
        acted = self.acted_on(report)[..., None]
        return np.asarray(acted * moved + (1 - acted) * stay)

    @functools.cached_property
    def _grading(self) -> Array:
        return self._shaped(self.bound.grading())

    def _shaped(self, matrix: Array) -> Array:
        rows = len(matrix) if matrix.ndim == 4 else 1
        return np.broadcast_to(matrix, (rows, self.count, *matrix.shape[-2:]))
