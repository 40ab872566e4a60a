"""Bayesian inference on any vectorised log-likelihood."""

from ._priors import LogNormal, LogUniform, Normal, Prior, Uniform

__all__ = ["LogNormal", "LogUniform", "Normal", "Prior", "Uniform"]
