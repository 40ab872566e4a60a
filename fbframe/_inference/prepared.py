"""Records made ready for one model. Findings are read, and lives are cut, here and only here."""

import functools
import re

import attrs
import numpy as np

from .._base.arrays import distinct_rows, run_starts
from .._base.errors import InputError, located
from .._base.points import Values, point_count
from .._base.types import Array, Index, Mask
from .._data.attributes import Attributes, GivenAttributes, WithFirstAge
from .._data.findings import Finding, Kind
from .._data.lives import History, Lives
from .._data.records import Action, Records
from .._data.reports import Reports, SiteReport
from .._engines.refinement import Refinement
from .._model.fleet import FleetModel
from .._model.inspection_columns import DETECTION
from .._model.site import SiteModel
from .engine import FleetEngine
from .lost import LostHistories
from .reading import (
    censoring_notes,
    read_grades,
    read_reports,
    require_no_find_before_failure,
    with_inspections,
)
from .starts import first_methods, lost_inspections, with_entries
from .terms import Terms, TermsLikelihood

OF_AN_INSPECTION = re.compile(r"\b(run|tool|inspector|technician|vendor|survey)\b", re.IGNORECASE)


@attrs.frozen(eq=False)
class InService:
    """The sites that are not retired, and the distinct lives that they are now in.

    ``names``, ``counts``, ``last_time`` and ``life`` are by site. ``strata`` is by life, and so is
    ``term``: its place in ``lost``, or −1 if its beginning is known.
    """

    names: tuple[str, ...]
    counts: Index
    last_time: Array
    life: Index
    lives: Lives
    strata: Index
    term: Index
    lost: LostHistories | None = None


@attrs.frozen(eq=False, slots=False)
class PreparedRecords:
    """Each distinct life once, with its stratum and its count; and the likelihood's terms.

    Attributes
    ----------
    records
        As they were read.
    history
        Their lives, with a row for each entry.
    kind
        For each life in the history, which of the distinct lives it is.
    given
        The history's rows that are not predicted: the records are conditional on them, or the
        beginning of their life is lost.
    lost_term
        For each site, its first life's place among the lost histories, or −1.
    """

    engine: FleetEngine
    reports: Reports
    lives: Lives
    strata: Index
    counts: Array
    terms: Terms
    records: Records | None = None
    history: History | None = None
    kind: Index = attrs.Factory(lambda: np.empty(0, dtype=np.intp))
    given: Mask = attrs.Factory(lambda: np.empty(0, dtype=bool))
    lost_term: Index = attrs.Factory(lambda: np.empty(0, dtype=np.intp))
    _kept_in_service: InService | None = None

    @classmethod
    def of(cls, model: FleetModel, records: Records | None) -> "PreparedRecords":
        """For a model whose levels are all listed."""
        if records is None:
            return cls.empty(FleetEngine.of(model._reference_strata()))
        if not model._site.ages:
            raise InputError("is missing. Inspection records need it.", "initiation")
        table = records._columns
        labels = model._strata(
            attributes_of(records), len(table.sites), failures=table.failures() > 0
        )
        if model.grades is None:
            table, given = with_entries(table, fails=labels.models[0].fails)
            # An entry that was added borrows the line of the next row, but not its attributes.
            added = given & (np.diff(table.line, append=-1) == 0) & (not table.start.unknown)
            labels, attributes, row_attributes = with_inspections(labels, table, added)
            reports, report = read_reports(labels, table, attributes, row_attributes)
        else:
            table, reports, report = read_grades(model.grades, table)
            given = np.array([each.opens for each in reports.each], dtype=bool)[report]
        history = History.of(table, report, labels.pace[labels.of_site] if model.severity else None)
        require_no_find_before_failure(labels, reports, history)
        strata = labels.after(history.origin, labels.of_site[history.site])
        examples, kind = history.lives.distinct(strata)
        counts = np.asarray(np.bincount(kind, history.counts), dtype=float)
        lives = history.lives.take(examples)
        terms = Terms(lives, None, strata[examples], counts)
        monitored = (reports.crisp[report] & (table.action == Action.LEAVE)).any()
        engine = FleetEngine.of(labels, monitored=bool(monitored))
        plain = cls(engine, reports, lives, terms.strata, counts, terms, records)
        plain = attrs.evolve(plain, history=history, kind=kind, given=given)
        whole = plain._conditional()._with_lost_histories()
        return (
            whole
            if labels.critical is None
            else attrs.evolve(whole, terms=whole.terms.merged(labels))
        )

    @classmethod
    def empty(cls, engine: FleetEngine) -> "PreparedRecords":
        lives, strata, counts = Lives.new(0), np.empty(0, dtype=np.intp), np.empty(0)
        return cls(engine, Reports([]), lives, strata, counts, Terms(lives, None, strata, counts))

    @property
    def site(self) -> SiteModel:
        """One of the site models, for what they all share."""
        return self.engine.strata.groups[0].site

    @property
    def notes(self) -> list[str]:
        """What had to be assumed in reading the records, and in reading them by this model."""
        if self.history is None:
            return []
        table = self.history.table
        notes = list(table.notes)
        if len(named := [name for name in table.methods if name]) > 1 and "" in self.site.methods:
            notes.append(
                f"The records name the methods {', '.join(named)}, but the model has one POD "
                "curve, which is taken for all. Give each its own, as in [pod.NAME], to tell them "
                "apart."
            )
        return [*notes, *self.censoring_notes]

    @property
    def censoring_notes(self) -> list[str]:
        if self.history is None:
            return []
        return censoring_notes(self.engine.strata, self.reports, self.history)

    def z_quantiles(self, refinement: Refinement, points: Values, scores: Array) -> Array:
        """Each cluster's z given its records, at the ranks of normal scores on axes (point or 1,
        score). The result has axes (cluster, point, score)."""
        engine = self.engine.at(refinement)
        found = np.zeros((len(engine.strata.clusters), point_count(points), 1)) + scores
        for shard in self.terms.shards(engine) if len(self.terms) else ():
            likelihood = TermsLikelihood(engine, self.reports, shard)
            found[likelihood.clusters] = likelihood.z_quantiles(points, scores)
        return found

    @functools.cached_property
    def in_service(self) -> InService:
        """The fleet as its records leave it, or one new site if there are none."""
        labels = self.engine.strata
        if self._kept_in_service is not None:
            return self._kept_in_service
        if self.history is None:
            zero = np.zeros(1, dtype=np.intp)
            new = Lives.new()
            return InService(
                ("new site",), zero + 1, np.zeros(1), zero, new, labels.of_site, zero - 1
            )
        table, (last, rows) = self.history.table, self.history.in_service()
        if not len(rows):
            raise InputError("every site is retired, so there is nothing to look ahead to.")
        site, goes_on = table.site[rows], table.action[rows] == Action.LEAVE
        kind = self.kind[last]
        strata = np.where(
            goes_on, self.strata[kind], labels.after(table.action[rows], self.strata[kind])
        )
        first = goes_on & (np.diff(self.history.site, prepend=-1)[last] != 0)
        term = np.where(first, self.lost_term[site], -1)
        # Lives that go on are among the distinct ones. All others of a stratum are new, and alike.
        keys = [strata, np.where(goes_on, kind, len(self.lives)), term]
        examples, life = distinct_rows(keys, len(site))
        lives = self.lives.take(kind[examples], (self.lives.length[kind] * goes_on)[examples])
        names = tuple(table.sites[number] for number in site.tolist())
        by_life = lives, strata[examples], term[examples], self.terms.lost
        return InService(names, table.counts[site], table.time[rows], life, *by_life)

    def only_in_service(self, lives: Index) -> "PreparedRecords":
        """No more than looking ahead from these of the lives in service needs, to send a worker."""
        fleet, every = self.in_service, np.arange(len(lives))
        late, term = np.flatnonzero(fleet.term[lives] >= 0), np.full(len(lives), -1)
        term[late] = np.arange(len(late))
        lost = fleet.lost.take(fleet.term[lives[late]]) if fleet.lost is not None else None
        some, (labels, strata, _) = (
            fleet.lives.take(lives),
            self.engine.strata.only(fleet.strata[lives]),
        )
        lost = None if lost is None else lost.among(strata)
        by_life = some, strata.searchsorted(fleet.strata[lives]), term, lost
        kept = InService(("",) * len(lives), 0 * every + 1, some.last_age, every, *by_life)
        engine = attrs.evolve(self.engine, strata=labels)
        return attrs.evolve(self.empty(engine), reports=self.reports, kept_in_service=kept)

    def _conditional(self) -> "PreparedRecords":
        """With a negative term for the given rows of each life."""
        assert self.history is not None
        if not self.given.any():
            return self
        if self.site.states is not None:
            # The engine takes a first grade as given, so a life of nothing else has no bearing.
            opens = np.array([report.opens for report in self.reports.each])
            idle = (self.lives.length == 1) & opens[self.lives.report[self.lives.first]]
            return attrs.evolve(self, terms=self.terms.take(np.flatnonzero(~idle)))
        every, terms = self.history.lives, self.terms
        length = np.add.reduceat(self.given.astype(np.intp), every.first)
        which = np.flatnonzero(length)
        lives, strata = every.take(which, length[which]), self.strata[self.kind[which]]
        examples, same = lives.distinct(strata)
        given = np.asarray(np.bincount(same, self.history.counts[which]), dtype=float)
        counts = np.append(terms.counts, -given)
        lives, strata = (
            terms.lives.joined(lives.take(examples)),
            np.append(terms.strata, strata[examples]),
        )
        return attrs.evolve(self, terms=Terms(lives, None, strata, counts))

    def _with_lost_histories(self) -> "PreparedRecords":
        """With a sum over its possible beginnings in place of each first life that lacks one."""
        assert self.history is not None
        history, table = self.history, self.history.table
        lost, term = lost_inspections(table), np.full(len(table.sites), -1)
        first = run_starts(history.site)
        if table.start.every is None or not len(first := first[lost[history.site[first]] > 0]):
            return attrs.evolve(self, lost_term=term)
        site, kind = history.site[first], self.kind[first]
        given = table.start.method
        names = [given or table.methods[number] for number in first_methods(table)[site].tolist()]
        with located("earlier", table.source):
            number = {
                n: list(self.site.methods).index(self.site.method_named(n)) for n in set(names)
            }
        miss = len(self.reports) + np.array([number[name] for name in names])
        examples, term[site] = distinct_rows([kind, miss], len(site))
        histories = LostHistories(
            self.lives.take(kind[examples]),
            self.strata[kind[examples]],
            lost[site[examples]],
            miss[examples],
            table.start.every,
        )
        counts: Array = self.counts - np.bincount(kind, table.counts[site], len(self.lives))
        known = np.flatnonzero(counts > 0)
        terms = Terms(
            self.lives.take(known),
            histories,
            np.append(self.strata[known], histories.strata),
            np.asarray(
                np.append(counts[known], np.bincount(term[site], table.counts[site])), float
            ),
        )
        misses = (SiteReport(Finding(Kind.NONE), k) for k in range(len(self.site.methods)))
        unknown = np.isin(np.arange(len(history.lives)), first).repeat(history.lives.length)
        reports = Reports([*self.reports.each, *misses])
        return attrs.evolve(self, reports=reports, terms=terms, given=unknown, lost_term=term)


def model_for(model: FleetModel, records: Records) -> FleetModel:
    """The model with all the levels and inspection attributes that these records show."""
    attributes = attributes_of(records)
    return model._for_records(records._columns, attributes)


def undecided_columns(model: FleetModel, prepared: PreparedRecords) -> list[str]:
    """A warning for each column that was taken for a site's, but sounds like an inspection's."""
    if prepared.records is None:
        return []
    attributes = attributes_of(prepared.records)
    return [
        f"The column {column!r} was taken for an attribute of the sites, since it never changes "
        "within one. Each site then keeps its value at every future inspection. If it describes "
        f'the inspection, set inspection_attributes = ["{column}"]. Otherwise confirm by moving it '
        "to a table of sites."
        for column in model._columns
        if OF_AN_INSPECTION.search(column)
        and {use for named, use, _ in model._column_uses() if named == column} == {DETECTION}
        and attributes.by_row(column) is None
    ]


def attributes_of(records: Records) -> Attributes:
    if not isinstance(records, Records):
        raise InputError(
            f"a {type(records).__name__} is not records. Pass it through read_records first."
        )
    table = records._columns
    # A site that a backtest hides has no rows. Any age will do for it that has a logarithm.
    first, first_age = run_starts(table.site), np.ones(len(table.sites))
    first_age[table.site[first]] = table.time[first]
    return WithFirstAge(table.attributes or GivenAttributes(table.sites), first_age)
