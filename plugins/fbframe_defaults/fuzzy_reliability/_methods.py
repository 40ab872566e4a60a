"""The three methods. Each turns any set of rated factors into an estimate of safety."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from fbframe import Array, InputError

from ._distributions import Law, distribution, require_positive
from ._margin import Margin
from ._ratings import STEPS, TARGETS, Composer, Factor, as_weights


@attrs.frozen
class Estimate:
    """What one method makes of one set of factors.

    Attributes
    ----------
    failure_probability
        None for the correction factors, which give only an index.
    safety_index
        The margin's mean over its standard deviation. None for the fuzzy failure event.
    """

    failure_probability: float | None
    safety_index: float | None

    @property
    def equivalent_index(self) -> float | None:
        """−Φ⁻¹ of the failure probability; None where that is missing, 0 or 1."""
        chance = self.failure_probability
        return -float(special.ndtri(chance)) if chance and chance < 1 else None


@attrs.frozen(eq=False)
class Correction:
    """A factor N that multiplies the resistance, the load or the whole margin.

    Parameters
    ----------
    prior
        Its scipy distribution before the ratings: by default normal with mean 1 and sd 0.1.
    half_width
        The furthest that the ratings can shift it.
    """

    prior: Any = attrs.field(factory=lambda: distribution("normal", 1.0, 0.1))
    half_width: float = attrs.field(default=0.1, kw_only=True)

    def __attrs_post_init__(self) -> None:
        require_positive(self.half_width, "half_width")
        law = Law.of(self.prior, "prior")
        if not law.sd:
            raise InputError("is 0, but a correction is uncertain. Give a positive number.", "sd")
        if (mean := law.mean) <= self.half_width:
            raise InputError(
                f"{self.half_width:g} could shift the factor's mean, {mean:g}, to 0 or below. "
                "Give a mean near 1 and a half-width well under it.",
                "half_width",
            )


@attrs.frozen(eq=False)
class Spread:
    """A law, and how a kernel is to be spread over it: f̃(x) = Σ p(t) f(x + Ht)."""

    law: Law
    half_width: float
    windowed: bool

    def __attrs_post_init__(self) -> None:
        if self.windowed and self.law.name != "normal":
            raise InputError(
                f"the windowed mode takes normal distributions only, and one is {self.law.name}. "
                "Use the exact mode.",
                "mode",
            )
        if self.windowed and not 1e-3 <= self.half_width / self.law.sd <= 10:
            raise InputError("the windowed mode takes half-widths of 0.001 to 10 sd.", "mode")

    @property
    def offsets(self) -> Array:
        return self.half_width * STEPS

    def moments(self, kernel: Array) -> tuple[float, float]:
        """The mean and standard deviation of the fuzzified density."""
        weights, values, own = as_weights(kernel), -self.offsets, self.law.sd**2
        if self.windowed:
            step = self.half_width / 10
            reach = math.floor(3 * self.law.sd / step + 1e-9)
            values, own = np.linspace(-reach * step, reach * step, 2 * reach + 1), 0.0
            density = np.pad(self.law.pdf(self.law.mean + values), len(STEPS) // 2)
            weights = as_weights(np.correlate(density, weights, mode="valid").astype(float))
        shift = float(weights @ values)
        return self.law.mean + shift, math.sqrt(own + weights @ (values - shift) ** 2)

    def density(self, kernel: Array, value: Array) -> Array:
        return np.asarray(self.law.pdf(value[:, None] + self.offsets) @ as_weights(kernel))


class _ByKernels:
    """A method in which a factor acts through the kernel of its own target."""

    def __init__(self, composer: Composer, spreads: Mapping[str, Spread]) -> None:
        self.composer, self.spreads = composer, spreads

    def footprint(self, factor: Factor) -> Array:
        """What one factor contributes. A set of factors contributes the maximum of theirs."""
        return np.concatenate([self.composer.kernel([factor], target) for target in self.spreads])

    def moments(self, footprint: Array) -> dict[str, tuple[float, float]]:
        return {t: self.spreads[t].moments(k) for t, k in self.kernels(footprint).items()}

    def kernels(self, footprint: Array) -> dict[str, Array]:
        return dict(zip(self.spreads, footprint.reshape(-1, len(STEPS)), strict=True))

    @property
    def size(self) -> int:
        return len(self.spreads) * len(STEPS)


class Densities(_ByKernels):
    """Method 1 (eqs 16–22): spread the densities of resistance and load."""

    def __init__(self, composer: Composer, spreads: Mapping[str, Spread], margin: Margin) -> None:
        super().__init__(composer, spreads)
        offsets = np.subtract.outer(spreads["resistance"].offsets, spreads["load"].offsets)
        self._chances = margin.below(offsets)

    def estimate(self, footprint: Array) -> Estimate:
        resistance, load = map(as_weights, self.kernels(footprint).values())
        (mean_r, sd_r), (mean_s, sd_s) = self.moments(footprint).values()
        chance = min(float(resistance @ self._chances @ load), 1.0)
        return Estimate(chance, (mean_r - mean_s) / math.hypot(sd_r, sd_s))


class Corrections(_ByKernels):
    """Method 2 (eqs 23–26): the first-order index of the margin N_g(N_R·R − N_S·S)."""

    def __init__(
        self, composer: Composer, spreads: Mapping[str, Spread], resistance: Law, load: Law
    ) -> None:
        super().__init__(composer, spreads)
        self._laws = resistance, load

    def estimate(self, footprint: Array) -> Estimate:
        moments = self.moments(footprint)
        (mean_r, sd_r), (mean_s, sd_s), (mean_g, sd_g) = (moments[target] for target in TARGETS)
        r, s = self._laws
        lead = mean_r * r.mean - mean_s * s.mean
        terms = sd_g / mean_g * lead, sd_r * r.mean, mean_r * r.sd, sd_s * s.mean, mean_s * s.sd
        return Estimate(None, lead / math.hypot(*terms))


class Event:
    """Method 3 (eqs 5–10): count a small positive margin as failure to some degree.

    The integral of that degree is a sum over cells, each with its exact probability.
    """

    def __init__(self, composer: Composer, margin: Margin, sd: float, *, cells: int = 600) -> None:
        self.composer = composer
        rules = composer.rules["failure"]
        self._shapes = [rules.meaning(term) for term in rules]
        self.reach = max(_reach(term, rules.meaning(term)) for term in rules)
        corners = {x for shape in self._shapes for x in getattr(shape, "points", ())}
        ends = sorted({0.0, self.reach, *(x for x in corners if 0 < x < self.reach)})
        each = max(cells // (len(ends) - 1), 8)
        edges = np.unique([np.linspace(a, b, each + 1) for a, b in itertools.pairwise(ends)])
        chances = margin.below(sd * edges)
        self._crisp, self._mass = float(chances[0]), np.maximum(np.diff(chances), 0)
        self._inside = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(4) + 0.5) / 4
        self.size = self._inside.size

    def footprint(self, factor: Factor) -> Array:
        """The degree of failure that one factor gives, at four points of each cell."""
        return self.degree([factor], self._inside).ravel()

    def degree(self, factors: Sequence[Factor], margin: Array) -> Array:
        """A(z), for margins in standard deviations."""
        pairs = zip(self.composer.strengths(factors), self._shapes, strict=True)
        fired = np.max([np.minimum(a, shape.degree(margin)) for a, shape in pairs], axis=0)
        return np.where(margin <= 0, 1.0, fired)

    def estimate(self, footprint: Array) -> Estimate:
        extra = footprint.reshape(self._inside.shape).mean(axis=1) @ self._mass
        return Estimate(min(self._crisp + float(extra), 1.0), None)


Method = Densities | Corrections | Event


def combined(method: Method, footprints: Sequence[Array]) -> Array:
    """The footprint of several factors together, or of none."""
    return np.asarray(np.max([np.zeros(method.size), *footprints], axis=0))


def whole(method: Method, factors: Sequence[Factor]) -> Array:
    """The footprint of these factors."""
    return combined(method, [method.footprint(factor) for factor in factors])


def _reach(term: str, shape: Any) -> float:
    """The margin, in standard deviations, beyond which a rule's shape is nothing."""
    trial = np.unique([*np.geomspace(1e-3, 20, 200), *(x for x in shape.points if x > 0)])
    alive = np.flatnonzero(shape.degree(trial) > 1e-18)
    if alive.size and (alive[-1] == len(trial) - 1 or trial[alive[-1]] >= 20):
        raise InputError(
            f"the shape of {term!r} has not fallen to 0 at a margin of 20 standard deviations. "
            "Give a falling shape with its points in standard deviations of the margin.",
            "rules.failure",
        )
    return float(trial[alive[-1] + 1 if alive.size else 0])
