"""The model's chances for the hidden rows, each given all its site's earlier rows.

The draws know only the rows that were kept. With h the site's rows before this one, and k those
of them that were kept,

    P(r | h) ∝ Σ over draws of L(h, r) / L(k)

so a site's earlier hidden rows weight the draws, and no other site's do.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from ..._base.arrays import ramps, run_starts
from ..._base.parallel import ordered_map
from ..._base.scaled import finite
from ..._base.types import Array, Index, Mask
from ..._data.findings import Finding, Kind
from ..._data.reports import SiteReport
from ..fitting import Settings
from ..prepared import PreparedRecords
from .draws import Draws, Pasts
from .quantiles import LEVELS
from .questions import Question
from .readings import reading_quantiles

TAIL = 0.05


@attrs.frozen(eq=False)
class Answers:
    """A question's hidden cases, and their chances on axes (case, answer).

    Attributes
    ----------
    count, site
        How many sites each case stands for, and which they are.
    chances
        All zeros where the site's earlier rows are impossible.
    shared
        What doubt about the unknowns adds to the variance of the count of each answer, and then
        of the count outside the intervals. The cases are independent only given the unknowns.
    """

    question: Question
    count: Index
    site: Index
    chances: Array
    shared: Array
    baselines: dict[str, Array]

    @property
    def observed(self) -> Array:
        """Each answer's share of each case. The model divides a case that allows several."""
        weights = self.question.seen * (self.chances + 1e-12)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def outside(chances: Array) -> Mask:
    """The answers outside the central 90% interval, which holds 90% or more as they are few."""
    below, above = np.cumsum(chances, axis=1), np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((below <= TAIL) | (above <= TAIL))


def every_life(prepared: PreparedRecords) -> Pasts:
    """The history's lives, whole."""
    assert prepared.history is not None
    history, term = prepared.history, np.full(len(prepared.kind), -1)
    first = run_starts(history.site)
    term[first] = prepared.lost_term[history.site[first]]
    return Pasts(history.lives, prepared.strata[prepared.kind], term)


def model_chances(
    draws: Draws, question: Question, hidden: Mask, count: Index, settings: Settings
) -> tuple[Array, Array]:
    """``chances`` and ``shared``, as :class:`Answers` has them. ``hidden`` is by row."""
    parts = _parts(draws, question, hidden, count, len(question.answers))
    task = f"Predicting each {question.name}"
    found = ordered_map(_Cases.answered, parts, settings.executor, settings.progress, task)
    chances, sums, own = zip(*found, strict=True)
    return np.vstack(chances), np.maximum(np.sum(sums, 0).var(axis=1) - np.sum(own, 0), 0.0)


def model_readings(draws: Draws, rows: Index, hidden: Mask, settings: Settings) -> Array:
    """The quantiles of the reading in each of some hidden rows, on axes (row, level)."""
    assert draws.prepared.history is not None
    lives = draws.prepared.history.lives
    ages = lives.age_before[rows], lives.age[rows]
    question = Question("reading", (), (), rows, *ages, np.empty((len(rows), 0)))
    parts = _parts(draws, question, hidden, np.ones(len(rows), dtype=np.intp), len(LEVELS))
    task = "Predicting each reading"
    return np.vstack(ordered_map(_Cases.read, parts, settings.executor, settings.progress, task))


def _parts(
    draws: Draws, question: Question, hidden: Mask, count: Index, rivals: int
) -> Iterator["_Cases"]:
    """The cases, a few at a time. Each will be followed by so many rival reports."""
    prepared, whole = draws.prepared, every_life(draws.prepared)
    assert prepared.history is not None
    lives, site = whole.lives, prepared.history.site
    life = np.arange(len(lives)).repeat(lives.length)[question.row]
    setup = prepared.reports.setup[lives.report[question.row]]
    known = lives.length - np.add.reduceat(hidden.astype(np.intp), lives.first)
    tested = np.flatnonzero(known < lives.length)
    tested_site = site[tested]

    def cases(some: Index) -> _Cases:
        sites = np.unique(site[life[some]])
        first, end = (tested_site.searchsorted(sites, side) for side in ("left", "right"))
        run, place = ramps(end - first)
        used, asked = tested[first[run] + place], question.take(some)
        by_case = used.searchsorted(life[some]), asked.row - lives.first[life[some]], setup[some]
        few, pasts = draws.only(whole.take(used))
        return _Cases(few, pasts, site[used], known[used], asked, *by_case, count[some])

    return map(cases, draws.parts(len(question), rivals))


@attrs.frozen(eq=False)
class _Cases:
    """Some cases of a question, with all that their chances need.

    ``whole`` are their sites' lives that have hidden rows. ``site`` and ``known``, the number of
    rows kept, are by life. The rest are by case, and ``depth`` counts its life's earlier rows.
    """

    draws: Draws
    whole: Pasts
    site: Index
    known: Index
    question: Question
    life: Index
    depth: Index
    setup: Index
    count: Index

    def answered(self) -> tuple[Array, Array, Array]:
        """The chances; each draw's pull on the counts; and the sum of the cases' own variances."""
        question, width = self.question, len(self.question.answers)
        setups = self.draws.prepared.reports.setups
        reports = [each.report(finding) for each in setups for finding in question.answers]
        pasts = self.whole.take(self.life.repeat(width), self.depth.repeat(width))
        if question.name == "failure":
            in_service = len(self.draws.prepared.reports) + len(reports)
            pasts = pasts.then(question.start.repeat(width), in_service)
        which = (self.setup[:, None] * width + np.arange(width)).ravel()
        age, every = question.age.repeat(width), [*reports, SiteReport(Finding(Kind.SKIPPED))]
        log = self.draws.after(pasts, age, every, which).reshape(len(question), width, -1)
        log += self._log_weights()[self.life, None]
        joint = np.exp(log - finite(log.max(axis=(1, 2), keepdims=True)))
        joint /= np.maximum(joint.sum(axis=1, keepdims=True).mean(axis=2, keepdims=True), 1e-300)
        chances = joint.mean(axis=2)
        # Each draw's pull on each chance, to first order.
        pull = joint - chances[..., None] * joint.sum(axis=1, keepdims=True)
        beyond = (pull * outside(chances)[..., None]).sum(axis=1, keepdims=True)
        pull = np.concatenate([pull, beyond], axis=1)
        return chances, np.tensordot(self.count, pull, 1), self.count @ pull.var(axis=2)

    def read(self) -> Array:
        """The quantiles of each case's reading, given a find."""
        setups, pasts = self.draws.prepared.reports.setups, self.whole.take(self.life, self.depth)
        by_case = self.question.age, self.setup, self._log_weights()[self.life]
        return reading_quantiles(setups, self.draws, pasts, *by_case)

    def _log_weights(self) -> Array:
        """ln L(the site's earlier lives) − ln L(k), on axes (life, draw)."""
        kept = self.draws.log(self.whole.take(np.arange(len(self.whole)), self.known))
        found = np.where(np.isfinite(kept), -kept, -np.inf)
        follows = np.flatnonzero(np.diff(self.site) == 0) + 1
        if len(follows):
            ended = self.draws.log(self.whole.take(follows - 1))
            for place, log in zip(follows.tolist(), ended, strict=True):
                found[place] += found[place - 1] + log
        return found
