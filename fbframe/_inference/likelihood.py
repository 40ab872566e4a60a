"""All of a study's evidence, and the one log-likelihood that the Bayes engine sees."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from .._base.errors import located
from .._base.points import Values, point_count, shaped
from .._base.types import Array
from .._data.attributes import UnreadNote
from .._data.records import Records
from .._engines.refinement import Refinement
from .._model import parameters
from .._model.effects import level_key
from .._model.fleet import FleetModel
from ..bayes import Posterior
from .checks.tally import ModelCheck
from .evidence.points import Context, ParameterPoints
from .evidence.records import RecordsEvidence
from .evidence.source import description_of, fingerprint_of, log_likelihood_of, misfit_of
from .evidence.specimens import kin_of
from .evidence.trials import TrialsEvidence
from .prepared import PreparedRecords, model_for, undecided_columns

POINTS = 256
"""The most points that a source is given at once, which bounds its memory."""
DRAWS = 64


@attrs.frozen(eq=False)
class Evidence:
    """A model with its sources of evidence. ``prepared`` holds no lives if there are no records."""

    model: FleetModel
    prepared: PreparedRecords

    @classmethod
    def of(cls, model: FleetModel, records: Records | None) -> "Evidence":
        # Results need these only at the end, but a fault should show before a long fit.
        for prefix, source in model._sources.items():
            with located(prefix[:-1]):
                fingerprint_of(source)
                description_of(source)
        model = model if records is None else model_for(model, records)
        return cls(model, PreparedRecords.of(model, records))

    @property
    def sources(self) -> list[tuple[str, Any]]:
        """Each source, with the prefix of its own unknowns. The built-in ones have none."""
        methods = self.prepared.site.methods
        trials = {name: m.trials for name, m in methods.items() if m.trials is not None}
        return [
            *[("", RecordsEvidence(self.prepared))] * bool(len(self.prepared.lives)),
            *[("", TrialsEvidence(trials))] * bool(trials),
            *self.model._sources.items(),
        ]

    @property
    def notes(self) -> list[str]:
        """What had to be assumed in reading the evidence."""
        trials = (method.trials for method in self.prepared.site.methods.values())
        named = set(map(level_key, self.model._named_columns))
        own = (
            str(note)
            for note in self.prepared.notes
            if not (isinstance(note, UnreadNote) and named >= set(map(level_key, note.headings)))
        )
        return [
            *own,
            *undecided_columns(self.model, self.prepared),
            *(note for t in trials if t for note in t.notes),
        ]

    def points(self, values: Values, context: Context) -> ParameterPoints:
        return ParameterPoints(self.prepared.engine.strata.groups[0], values, context)

    def at_draws(
        self, posterior: Posterior, refinement: Refinement
    ) -> Iterator[tuple[str, Any, ParameterPoints]]:
        """Each source's key, itself and the models, at draws from a posterior."""
        draws, context = posterior.sample(DRAWS), Context(refinement, posterior=posterior)
        for prefix, source in self.sources:
            yield prefix[:-1], parameters.bind(source, draws, prefix), self.points(draws, context)

    def check(self, posterior: Posterior, refinement: Refinement) -> ModelCheck:
        """The posterior predictive check of every source that has one."""
        checks = []
        for key, source, points in self.at_draws(posterior, refinement):
            with located(key):
                found = misfit_of(source, points)
            checks.append(_named(found, key) if key else found)
        return ModelCheck(
            tallies=tuple(tally for check in checks for tally in check.tallies),
            sites=max((check.sites for check in checks), default=0),
            warnings=tuple(warning for check in checks for warning in check.warnings),
            least_probable=tuple(row for check in checks for row in check.least_probable),
            ranked=sum(check.ranked for check in checks),
        )

    def fingerprint(self) -> str:
        """A hash of the events whose chance the evidence is. Only equal events can be compared."""
        own = [source.fingerprint() for prefix, source in self.sources if not prefix]
        others = [hashlib.sha256(s.fingerprint()).digest() for s in self.model._sources.values()]
        return hashlib.sha256(b"".join([*own, *sorted(others)])).hexdigest()[:16]


def _named(check: ModelCheck, key: str) -> ModelCheck:
    """A source's check under its key, so that it is not taken for that of the records or trials."""
    return ModelCheck(
        tallies=tuple(attrs.evolve(tally, by=f"{key}.{tally.by}") for tally in check.tallies),
        warnings=tuple(f"{key}: {warning}" for warning in check.warnings),
    )


class Likelihood:
    """The sum of the sources' log-likelihoods, as a function of the unknowns."""

    def __init__(
        self, evidence: Evidence, refinement: Refinement, executor: Executor | None = None
    ) -> None:
        self._evidence, self._sources = evidence, evidence.sources
        self._context = Context(refinement, executor)

    def __call__(self, values: Values) -> Array:
        return sum(self.terms(values), np.zeros(point_count(values)))

    def terms(self, values: Values) -> Iterator[Array]:
        """Each source's log-likelihood."""
        count = point_count(values)
        for prefix, source in self._sources:
            # The records arrange their own points, and share work among them.
            found, most = np.empty(count), count if isinstance(source, RecordsEvidence) else POINTS
            order = np.arange(count)
            if prefix and count > most:
                # Points that can share a specimen's nodes are given together.
                order = np.argsort(kin_of(self._evidence.prepared.site, values), kind="stable")
            for first in range(0, count, most):
                some = shaped(values, part := order[first : first + most])
                points = self._evidence.points(some, self._context)
                with located(prefix[:-1]):
                    found[part] = log_likelihood_of(source, prefix, points)
            yield found
