"""A sampled posterior after a small change to its log-likelihood, by importance weights."""

import math

import attrs
import numpy as np

from .._backend import Facts
from .._problem import LogLikelihood, Problem
from .._weighted_sample import WeightedSample
from .mixture import effective_count
from .mode import find_mode


def reweighted(
    sample: WeightedSample, facts: Facts, changed: Problem, change: LogLikelihood
) -> tuple[WeightedSample, Facts]:
    """``changed`` has the old log-likelihood plus ``change``."""
    points, old = sample.points()
    log_factors = change(dict(zip(changed.names, points.T, strict=True)))
    weights = old * np.exp(log_factors - log_factors.max())
    log_evidence = facts.log_evidence + log_factors.max() + math.log(weights.sum())
    weights /= weights.sum()
    # The old mode is known to be high, so the search starts there. It carries no weight.
    tried, heights = np.vstack([sample.mode, points]), np.full(len(points) + 1, -np.inf)
    heights[0] = changed.log_likelihood(sample.mode[None])[0]
    mode = find_mode(changed, tried, np.append(0.0, weights), heights)
    share = min(effective_count(weights) / effective_count(old), 1.0)
    effective = facts.effective_samples and facts.effective_samples * share
    facts = attrs.evolve(facts, log_evidence=float(log_evidence), effective_samples=effective)
    return sample.with_weights(weights, mode), facts
