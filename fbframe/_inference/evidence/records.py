"""A fleet's inspection records as a source of evidence: ln L = Σ count × ln L(life)."""

import functools
import hashlib
import uuid
from collections import OrderedDict

import attrs
import numpy as np

from ..._base.errors import counted
from ..._base.parallel import ordered_map
from ..._base.points import Values
from ..._base.types import Array
from ..._data.findings import Kind
from ..._data.lives import History
from ..._data.reports import Reports, SiteReport
from ..._model.ordered_words import OrderedWords
from ..._model.site import SiteModel
from ..._model.sizes import resolution
from ..checks.records import check_records
from ..checks.tally import ModelCheck
from ..engine import FleetEngine
from ..prepared import PreparedRecords
from ..terms import Terms, TermsLikelihood
from .points import ParameterPoints


@attrs.frozen(eq=False)
class RecordsEvidence:
    prepared: PreparedRecords

    @property
    def description(self) -> str:
        records = self.prepared.records
        assert records is not None
        failures = records._columns.failures()
        if self.prepared.site.states is not None:
            rows = counted(records.inspections, "record")
            return f"{rows} of {counted(records.sites, 'graded site')}"
        if self.prepared.site.sudden:
            every = failures + records.finds
            said = f"{counted(records.sites, 'site')}, with "
            said += counted(every, "failure") if every else "no failures"
            return said + f", {records.finds:,} of them at no exact time" * bool(records.finds)
        return (
            f"{counted(records.inspections, 'record')} of {counted(records.sites, 'site')}, "
            f"with {counted(records.finds, 'find') if records.finds else 'no finds'}"
            + (f" and {counted(failures, 'failure')}" if failures else "")
        )

    def log_likelihood(self, points: ParameterPoints) -> Array:
        context, values = points._context, points._values
        if self not in context.kept:
            engine, reports = self.prepared.engine.at(context.refinement), self.prepared.reports
            context.kept[self] = [
                Shard.of(engine, reports, t) for t in self.prepared.terms.shards(engine)
            ]
        shards = context.kept[self]
        if context.executor is None or len(shards) < 2:
            parts = [shard.log_likelihood(values) for shard in shards]
        else:
            work = [(shard, values) for shard in shards]
            parts = ordered_map(_evaluate_remotely, work, context.executor)
        return sum(parts, np.full(points.count, self._change_of_clock()))

    def _change_of_clock(self) -> float:
        """A failure's density is per unit of age, and the records' unit is that of usage."""
        prepared, labels = self.prepared, self.prepared.engine.strata
        if prepared.history is None or (labels.pace == 1).all():
            return 0.0
        table, failed = (
            prepared.history.table,
            prepared.reports.failed[prepared.history.lives.report],
        )
        site = table.site[failed & (~prepared.given | (table.start.every is not None))]
        return float(table.counts[site] @ np.log(labels.pace[labels.of_site[site]]))

    def misfit(self, points: ParameterPoints) -> ModelCheck:
        context = points._context
        assert context.posterior is not None
        return check_records(self.prepared, context.posterior, context.refinement)

    def fingerprint(self) -> bytes:
        """A sum of row hashes, so that neither the order of sites nor their names matter."""
        prepared = self.prepared
        assert prepared.history is not None
        table, labels = prepared.history.table, prepared.engine.strata
        lives = prepared.history.lives
        lives = lives if (labels.pace == 1).all() else History.of(table, lives.report).lives
        group = np.zeros(len(prepared.reports), dtype=np.intp)
        group[lives.report] = labels.group_of[labels.of_site[table.site]]
        pairs = zip(group.tolist(), prepared.reports.each, strict=True)
        meanings = [_hash(labels.groups[number].site, report) for number, report in pairs]
        rows = np.array(meanings, dtype=np.uint64)[lives.report]
        rows *= 2 * lives.age.view(np.uint64) + 1
        rows ^= rows >> np.uint64(29)
        if table.start.every is None:
            # Rows that are only given are not among the events.
            rows[prepared.given] = ~rows[prepared.given]
        return bytes(np.sum(rows * table.counts[table.site].astype(np.uint64)).tobytes())


def _hash(model: SiteModel, report: SiteReport) -> int:
    finding, size, meaning = report.finding, model.size, ""
    if finding.kind is Kind.WORDS and isinstance(model.own_words, OrderedWords):
        # These share out each size among the same words, wherever their break points lie.
        meaning = str(list(model.own_words))
    elif size is not None and finding.kind is Kind.WORDS:
        word = model.meaning(finding.text)
        points = np.ravel(getattr(word, "points", ()) or [size.initial, size._upper])
        sizes = np.linspace(points[0], points[-1], 17)
        meaning = str(np.round([sizes, word.degree(sizes)], 9).tolist())
    elif size is not None and finding.kind in (Kind.SIZE, Kind.ABOUT):
        meaning = f"{resolution(size) if finding.kind is Kind.SIZE else size.about:.9g}"
    text = f"{finding}|{meaning}|{report.confidence}".casefold()
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])


@attrs.define(eq=False, slots=False)
class Shard:
    """Some of the lives. Its kernel is built where it is first used, and does not travel."""

    engine: FleetEngine
    reports: Reports
    terms: Terms
    token: str = attrs.Factory(lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, engine: FleetEngine, reports: Reports, terms: Terms) -> "Shard":
        """With nothing of the rest of the fleet."""
        labels, kept, _ = engine.strata.only(terms.strata)
        lost = None if terms.lost is None else terms.lost.among(kept)
        own = attrs.evolve(terms, lost=lost, strata=kept.searchsorted(terms.strata))
        return cls(attrs.evolve(engine, strata=labels), reports, own)

    @functools.cached_property
    def log_likelihood(self) -> TermsLikelihood:
        return TermsLikelihood(self.engine, self.reports, self.terms)


_received: OrderedDict[str, Shard] = OrderedDict()


def _evaluate_remotely(work: tuple[Shard, Values]) -> Array:
    """Run on a worker, which keeps its latest shards so as not to prepare them again."""
    sent, values = work
    shard = _received.pop(sent.token, sent)
    try:
        return shard.log_likelihood(values)
    finally:
        _received[sent.token] = shard
        while len(_received) > 16:
            _received.popitem(last=False)
