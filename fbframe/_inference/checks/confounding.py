"""How far the priors decide the growth, when each run of an instrument has a bias of its own.

Readings that rise from run to run may show growth, or only a rising bias. Take the unknowns in
their priors' normal scores, where the prior's precision is the identity. If the posterior is about
normal, with covariance Σ, and H is the precision that the evidence adds, then

    Σ = Σ (H + I) Σ,    so    Σ[g, g] = (Σ H Σ)[g, g] + Σ over k of Σ[g, k]²

The term Σ[g, k]² is the part of the variance of g that comes from the prior of unknown k. It is
also the square of the shift in g when that prior is moved by one standard deviation.
"""

import numpy as np
from scipy import special

from ..._base.types import Array
from ..._model.formulas import SIZING
from ..._model.inspections import subexpressions
from ..._model.strata import Strata
from ...bayes import Posterior, Prior

DRAWS = 4096
DECIDES = 0.5
"""The share of the variance above which the priors decide."""
CONFOUNDED = 0.25
"""The least share of the variance that the biases must explain, for them to be the cause."""


def prior_shares(strata: Strata, posterior: Posterior) -> dict[str, float]:
    """For each unknown of growth that is confounded with the biases: the share of its variance
    that comes from their priors and its own."""
    biases = _unknowns_by_inspection(strata)
    growth = [name for name in posterior.names if name.startswith(("growth.", "growth["))]
    if not biases or not growth:
        return {}
    draws = posterior.sample(DRAWS)
    scores = [_normal_scores(posterior.priors[name], draws[name]) for name in [*biases, *growth]]
    covariance, count = np.cov(scores), len(biases)
    shares = {}
    for place, name in enumerate(growth, count):
        variance, with_biases = covariance[place, place], covariance[place, :count]
        slopes = np.linalg.lstsq(covariance[:count, :count], with_biases)[0]
        if with_biases @ slopes > CONFOUNDED * variance:
            shares[name] = min(float(with_biases @ with_biases / variance + variance), 1.0)
    return shares


def decided_by_priors(strata: Strata, posterior: Posterior) -> list[str]:
    """A warning for each unknown of growth that the priors decide."""
    return [
        f"The priors decide {name}: about {share:.0%} of its posterior variance comes from its own "
        "prior and from those of the instrument's biases. The records cannot tell growth from a "
        "bias that rises from one inspection to the next. Check those priors, or fix the biases "
        "from a calibration of the instrument."
        for name, share in prior_shares(strata, posterior).items()
        if share > DECIDES
    ]


def _unknowns_by_inspection(strata: Strata) -> list[str]:
    """The unknowns in those parameters of sizing that depend on the inspection."""
    names = [
        group.formulas[leaf].base
        for group in strata.groups
        for name, expression in group.site.by_inspection.expressions.items()
        for leaf in subexpressions(expression)
        if SIZING.match(name) and isinstance(leaf, str)
    ]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _normal_scores(prior: Prior, values: Array) -> Array:
    scores = np.linspace(-6.0, 6.0, 1201)
    return np.interp(values, prior.ppf(special.ndtr(scores)), scores)
