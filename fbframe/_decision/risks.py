"""The risks of some sites until their next inspection, averaged over the posterior."""

import abc

import numpy as np

from .._base.types import Array
from .._model.site import SiteModel

MOMENTS = np.append(0.0, 2.0 ** np.arange(-6, 0.1, 0.5))
"""The shares of a span at which a risk that may rise and fall is read."""


class Risks(abc.ABC):
    """Spans have axes (span), or (site, span) where sites may have their own."""

    weights: Array

    @property
    @abc.abstractmethod
    def model(self) -> SiteModel:
        """One of the site models, for what they all share."""

    @property
    @abc.abstractmethod
    def serving(self) -> Array:
        """The chance that each site is in service, on axes (site, point)."""

    @abc.abstractmethod
    def critical(self, spans: Array, *, slope: bool = False) -> Array:
        """The chance of a critical crack after each span, or its slope, on (site, span, point)."""

    @property
    def recovers(self) -> bool:
        """Whether a risk can fall between inspections, as that of a grade can."""
        return self.model.states is not None

    @property
    def loaded(self) -> bool:
        return self.model.failure is not None

    def peak(self, span: Array | float) -> Array:
        """Each site's highest risk at any time within a span, or within one of its own."""
        spans = np.multiply.outer(span, MOMENTS if self.recovers else np.ones(1))
        return np.asarray(self.risk(spans).max(axis=1))

    def risk(self, spans: Array, *, slope: bool = False) -> Array:
        """Each site's risk after each span, or its slope, given that it is in service now."""
        return self.given_service(self.critical(spans, slope=slope))

    def given_service(self, chance: Array) -> Array:
        """A chance on axes (site, span, point), averaged, given that the site is in service now."""
        serving = self.serving[:, None] @ self.weights
        return np.asarray(chance @ self.weights / np.maximum(serving, 1e-300))

    def rates(self, spans: Array) -> tuple[Array, Array]:
        """Each site's rate of failure after each span, given that it is then in service: over the
        posterior, on axes (site, span), and at each of its points."""
        slope, serving = self.critical(spans, slope=True), self.serving[:, None]
        # Once a site has failed for certain, what is left of it is rounding error.
        left = np.maximum(serving - self.critical(spans), 1e-9 * serving + 1e-300)
        return slope @ self.weights / (left @ self.weights), slope / left

    def rate_and_integral(self, spans: Array) -> tuple[Array, Array]:
        """The rate at which each site turns critical, given that it is then in service; and the
        integral of that rate, but for a constant."""
        risk, rate = self.risk(spans), self.risk(spans, slope=True)
        if not self.model.fails:
            return rate, risk
        failed = np.minimum(risk, 1 - 1e-9)
        return rate / (1 - failed), -np.log1p(-failed)
