"""From verbal ratings to kernels and rule strengths, by max–min composition (eqs 5–15)."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from fbframe import Array, InputError, Membership
from fbframe.fuzzy import Words

from .._memberships import Pi, S, Z

LEVELS = np.arange(21) / 20
"""The sizes u and the weights w at which words are read."""
STEPS = np.arange(-10, 11) / 10
"""The offsets t of a kernel, in half-widths."""

TARGETS = ("resistance", "load", "margin")
WORDS: Mapping[str, Membership] = {
    "small": Z((0, 0.5)),
    "medium": Pi((0, 0.5, 1)),
    "large": S((0.5, 1)),
}
RULES: Mapping[str, Mapping[str, Membership]] = {
    "adverse": {"large": Z((0, 1))},
    "favourable": {"small": Z((0, 1))},
    "scatter": {"small": Z((0, 0.2)), "medium": Z((0, 0.6)), "large": Z((0, 1))},
    "failure": {"small": Z((0, 0.1)), "medium": Z((0, 0.3)), "large": Z((0, 0.5))},
}
_INITIALS = {"s": "small", "m": "medium", "l": "large", "vl": "very large"}


def _folded(text: object) -> str:
    return " ".join(str(text).split()).casefold()


@attrs.frozen
class Factor:
    """A doubt that statistics do not cover, such as workmanship, rated in words.

    Parameters
    ----------
    name
        What the doubt is.
    on
        What it bears on: ``resistance``, ``load``, or ``margin`` for the analysis as a whole.
    size, weight
        How great the doubt is, and how much it matters: ``small``, ``medium``, ``large`` or
        ``very large``, their initials, or any phrase of the words in use.
    """

    name: str
    on: str = attrs.field(converter=_folded)
    size: str
    weight: str

    def __attrs_post_init__(self) -> None:
        if self.on not in TARGETS:
            raise InputError(f"{self.on!r} is unknown. Choose from: {', '.join(TARGETS)}.", "on")


class Composer:
    """The words and rules in force: the defaults, with the user's in their place or beside them."""

    def __init__(
        self,
        words: Mapping[str, Membership] | None = None,
        rules: Mapping[str, Mapping[str, Membership]] | None = None,
        weight_cut: float = 0.6,
    ) -> None:
        if not 0 <= weight_cut <= 1:
            raise InputError(f"{weight_cut!r} is out of range. Give 0 to 1.", "weight_cut")
        rules = rules or {}
        if unknown := [kind for kind in rules if kind not in RULES]:
            raise InputError(
                f"{unknown[0]!r} is unknown. Choose from: {', '.join(RULES)}.", "rules"
            )
        self.weight_cut = weight_cut
        self.words = _over(WORDS, words)
        self.rules = {kind: _over(shapes, rules.get(kind)) for kind, shapes in RULES.items()}
        self._degrees: dict[str, Array] = {}
        for word in self.words:
            self.degrees(word, "words")
        for kind, shapes in self.rules.items():
            for term in shapes:
                self.degrees(term, f"rules.{kind}")
        self._relations = {target: self._relation(target) for target in TARGETS}

    def degrees(self, phrase: str, key: str = "") -> Array:
        """A phrase's membership at each of the levels."""
        if phrase not in self._degrees:
            spelt = phrase if phrase in self.words else _INITIALS.get(_folded(phrase), phrase)
            try:
                found = self.words.meaning(spelt).degree(LEVELS)
            except InputError as error:
                raise InputError(error.message, key) from None
            if not found.any():
                raise InputError(
                    f"{phrase!r} has no membership at 0, 0.05, ..., 1, where words are read. "
                    "Define it over the range 0 to 1.",
                    key,
                )
            self._degrees[phrase] = found
        return self._degrees[phrase]

    def pooled(self, factors: Sequence[Factor]) -> Array:
        """P(w, u): the most that any factor supports weight w and size u together."""
        pooled = np.zeros((len(LEVELS), len(LEVELS)))
        for size, weight in {(factor.size, factor.weight) for factor in factors}:
            pooled = np.maximum(pooled, np.minimum.outer(self.degrees(weight), self.degrees(size)))
        return pooled

    def composition(self, factors: Sequence[Factor], target: str) -> Array:
        """C(w, t) for the factors that bear on ``target``."""
        pooled = self.pooled([factor for factor in factors if factor.on == target])
        return np.asarray(np.minimum(pooled[:, :, None], self._relations[target]).max(axis=1))

    def kernel(self, factors: Sequence[Factor], target: str) -> Array:
        """K(t). A positive offset lowers the quantity."""
        heavy = self.weight_cut - 1e-9 <= LEVELS
        return np.asarray(self.composition(factors, target)[heavy].max(axis=0))

    def strengths(self, factors: Sequence[Factor]) -> Array:
        """How strongly each rule of the failure event fires, with size and weight on one axis."""
        pooled = np.diagonal(self.pooled(factors))
        return np.array([np.minimum(pooled, self.degrees(t)).max() for t in self.rules["failure"]])

    def _relation(self, target: str) -> Array:
        """Q(u, t): the most that any rule supports size u and offset t together."""
        lowers, raises = STEPS >= 0, STEPS <= 0
        sides = {
            "resistance": {"adverse": lowers, "favourable": raises},
            "load": {"adverse": raises, "favourable": lowers},
            "margin": {"scatter": lowers | raises},
        }
        relation = np.zeros((len(LEVELS), len(STEPS)))
        for kind, side in sides[target].items():
            for term in self.rules[kind]:
                shape = self.rules[kind].meaning(term).degree(np.abs(STEPS)) * side
                relation = np.maximum(relation, np.minimum.outer(self.degrees(term), shape))
        return relation


def as_weights(kernel: Array) -> Array:
    """p(t): the kernel scaled to sum to 1, or no offset at all if it vanishes."""
    return np.asarray(kernel / kernel.sum() if kernel.any() else STEPS == 0, dtype=float)


def _over(defaults: Mapping[str, Membership], own: Mapping[str, Membership] | None) -> Words:
    if not own:
        return Words(defaults)
    given = Words(own)
    kept = Words({name: given.get(name, shape) for name, shape in defaults.items()})
    return Words({**kept, **{name: shape for name, shape in given.items() if name not in kept}})
