"""Hit-or-miss trials as a source of evidence: each is a Bernoulli draw from its POD curve."""

from collections.abc import Mapping

import attrs
import numpy as np
from scipy import special

from ..._base.errors import counted
from ..._base.scaled import log_of
from ..._base.types import Array
from ..._data.trials import Trials
from ..._model.method import false_call
from ..checks.tally import ModelCheck
from ..checks.trials import check_trials
from .handbook import HandbookFit, handbook_fit
from .points import ParameterPoints


@attrs.frozen(eq=False)
class TrialsEvidence:
    trials: Mapping[str, Trials]
    """By the name of their method."""

    @property
    def description(self) -> str:
        return counted(sum(len(trials.size) for trials in self.trials.values()), "detection trial")

    def log_likelihood(self, points: ParameterPoints) -> Array:
        each = (log_of(self.chances(name, points)).sum(axis=0) for name in self.trials)
        return sum(each, np.zeros(points.count))

    def chances(self, name: str, points: ParameterPoints) -> Array:
        """The chance of each of a method's trials, on axes (trial, point)."""
        trials = self.trials[name]
        hit = _hit_chances(name, points, trials.size)
        return np.clip(np.where(trials.hit[:, None], hit, 1 - hit), 0.0, 1.0)

    def misfit(self, points: ParameterPoints) -> ModelCheck:
        return check_trials(self.trials, lambda name, size: _hit_chances(name, points, size))

    def handbook(self, name: str, points: ParameterPoints) -> HandbookFit:
        """The a90/95 of a method's trials alone, by the link that suits the method's curve."""
        trials, method = self.trials[name], points.method(name)[0]
        sizes = np.geomspace(trials.size.min(), trials.size.max(), 200)[:, None, None]
        chance = method.pod.detection(sizes) / (1.0 if method.ceiling is None else method.ceiling)
        return handbook_fit(trials, "probit" if _is_probit(chance.reshape(200, -1)) else "logit")

    def fingerprint(self) -> bytes:
        pairs = np.hstack([[trials.size, trials.hit] for trials in self.trials.values()])
        return pairs.T[np.lexsort(pairs[::-1])].tobytes()


def _is_probit(chance: Array) -> bool:
    """Whether Φ⁻¹ of some curves, on axes (equal step in ln size, curve), rises in equal steps."""
    score = special.ndtri(np.where((chance > 1e-6) & (chance < 1 - 1e-6), chance, np.nan))
    bend = np.abs(np.diff(score, 2, axis=0))
    bend = bend[np.isfinite(bend)]
    return bool(bend.size and bend.max() < 1e-8)


def _hit_chances(name: str, points: ParameterPoints, size: Array) -> Array:
    """The chance of a report, false calls included, on axes (size, point)."""
    method, weights = points.method(name)
    found = method.pod.detection(size[:, None, None])
    found = found + false_call(method) * (1 - found)
    return np.asarray(weights @ np.broadcast_to(found, (len(size), len(weights), points.count)))
