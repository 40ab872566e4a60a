"""What a fitted model predicts for a life's next report, given its earlier ones.

With L the likelihood of a life and h its reports so far, the chance of the report r among the
rivals r₁ … rₙ is L(h, r) / Σ L(h, rᵢ), averaged over draws from the posterior. Observed minus
predicted is then a sum of martingale differences: this is the prequential check of Dawid (1984).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ..._base.arrays import distinct_rows, ramps
from ..._base.points import Values, point_count
from ..._base.types import Array, Index, Mask
from ..._data.findings import Finding
from ..._data.lives import Lives
from ..._data.reports import SiteReport
from ..._engines.refinement import Refinement
from ..._model.site import SiteModel
from ..prepared import PreparedRecords


class Predictor:
    """Predictions at steps of the evidence's distinct lives.

    Attributes
    ----------
    life, depth
        For each step, its life and the number of steps before it.
    past
        For each step, a label that is the same wherever the earlier steps are the same.
    """

    def __init__(self, prepared: PreparedRecords, draws: Values, refinement: Refinement) -> None:
        self.model, self.reports = prepared.site, prepared.reports
        self.lives, self.strata = prepared.lives, prepared.strata
        self.life, self.depth = ramps(self.lives.length)
        self.past = _pasts(self.lives, self.strata)
        self.engine, self._draws = prepared.engine.at(refinement), draws
        self._z = None
        if self.engine.strata.shared_by:
            count = point_count(draws)
            scores = special.ndtri((np.arange(count)[:, None] + 0.5) / count)
            self._z = prepared.z_quantiles(refinement, draws, scores)[..., 0]

    def by_size_range(self, step: Index) -> Iterator[tuple[str, SiteModel, Mask]]:
        """For each distinct size range: its level, a model that has it, and which steps do."""
        labels = self.engine.strata
        names = np.array([group.label("size") for group in labels.groups])
        of_step = names[labels.group_of[self.strata[self.life[step]]]]
        for name, first in zip(*np.unique(names, return_index=True), strict=True):
            yield str(name), labels.groups[first].site, of_step == name

    def log_likelihoods(
        self, step: Index, age: Array, reports: Sequence[SiteReport], report: Index
    ) -> Array:
        """log L(h, r) on axes (case, draw): h precedes ``step``, r is ``reports[report]``."""
        cases, index = distinct(self.past[step], age, report)
        step, known = step[cases], self.reports.each
        lives = self.lives.take(self.life[step], self.depth[step])
        lives = lives.then(age[cases], len(known) + report[cases])
        return self.log_table((*known, *reports), lives, step)[index]

    def log_table(self, reports: Sequence[SiteReport], lives: Lives, step: Index) -> Array:
        """Log-likelihoods on axes (life, draw), of lives in the strata of these steps' own."""
        strata = self.strata[self.life[step]]
        return self.engine.likelihood(reports, lives, strata).table(self._draws, self._z)

    def shares(self, step: Index, age: Array, findings: Sequence[Finding]) -> Array:
        """The chance of each rival finding by each step's setup, on axes (finding, case)."""
        setup = self.reports.setup[self.lives.report[step]]
        cases, index = distinct(self.past[step], age, setup)
        setups, rivals = self.reports.setups, len(findings)
        logs = self.log_likelihoods(
            np.tile(step[cases], rivals),
            np.tile(age[cases], rivals),
            [each.report(finding) for finding in findings for each in setups],
            (len(setups) * np.arange(rivals)[:, None] + setup[cases]).ravel(),
        )
        return mean_shares(logs.reshape(rivals, len(cases), -1))[:, index]


def mean_shares(logs: Array) -> Array:
    """From log-likelihoods on axes (rival, case, draw) to chances on (rival, case).

    A draw under which no rival can happen is left out. A case with no other gets all zeros.
    """
    top = logs.max(axis=0)
    possible = np.isfinite(top)
    odds = np.exp(logs - np.where(possible, top, 0.0))
    shares = odds / np.maximum(odds.sum(axis=0), 1.0)
    return np.asarray(shares.sum(axis=2) / np.maximum(possible.sum(axis=1), 1))


def mean_ratio(above: Array, below: Array) -> Array:
    """A conditional chance from log-likelihoods on axes (case, draw); 1 where it is undefined."""
    possible = np.isfinite(below)
    ratio = np.exp(np.minimum(above - np.where(possible, below, 0.0), 0.0)) * possible
    return np.where(possible.any(axis=1), ratio.sum(axis=1) / possible.sum(axis=1).clip(1), 1.0)


def distinct(*columns: Array | Index) -> tuple[Index, Index]:
    """One row for each distinct combination of values, and which of those each row equals."""
    return distinct_rows([column.astype(float) for column in columns], len(columns[0]))


def _pasts(lives: Lives, strata: Index) -> Index:
    kind = distinct(lives.age, lives.report)[1]
    past, first = strata.repeat(lives.length), lives.first
    active, used, kinds = np.arange(len(lives)), strata.max(initial=0) + 1, kind.max(initial=0) + 1
    for depth in range(1, lives.length.max(initial=0)):
        active = active[lives.length[active] > depth]
        step = first[active] + depth
        seen, rank = np.unique(past[step - 1] * kinds + kind[step - 1], return_inverse=True)
        past[step] = used + rank
        used += len(seen)
    return past
