"""Bayesian inference on any vectorised log-likelihood."""

from ._infer import infer
from ._marginal import Marginal
from ._posterior import Posterior
from ._priors import LogNormal, LogUniform, Normal, Prior, Uniform
from ._problem import ImpossibleEvidence

__all__ = [
    "ImpossibleEvidence",
    "LogNormal",
    "LogUniform",
    "Marginal",
    "Normal",
    "Posterior",
    "Prior",
    "Uniform",
    "infer",
]
