"""The models of one kind of site: all that an engine or the simulator needs to know."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from .._base.errors import InputError, suggest
from .._base.points import Values
from .._data.records import Action
from .._plugins.interfaces import InitialFlaw, Membership, is_deterministic, needs_integrating
from ..bayes import Prior
from ..fuzzy import Words
from ..fuzzy._words import Phrase
from . import parameters
from .inspections import InspectionParameters
from .method import Method
from .ordered_words import OrderedWords
from .rate_growth import Integrator
from .sizes import Sizes
from .states import States

Role: TypeAlias = Literal["initiation", "growth", "failure", "pod", "condition"]
ROLES: tuple[Role, ...] = ("initiation", "growth", "failure", "pod", "condition")


def method_prefix(name: str) -> str:
    """What the names of a method's parameters start with."""
    return f"pod.{name}." if name else "pod."


def _role(name: str) -> str:
    """What words mean is part of how a crack is seen, and so counts with the POD."""
    table = name.partition(".")[0]
    return "pod" if table == "words" else table


@attrs.frozen(eq=False, slots=False, kw_only=True)
class SiteModel:
    """How a crack starts, grows and is found in one life.

    A parameter's name is its place, as in ``growth.c`` or ``pod.eddy.a50``. Only this class
    spells such names: to its users they are keys of the ``values`` that they pass back. A value
    is that of an unknown, or the normal score of a parameter that varies from life to life.
    """

    initiation: Any = None
    growth: Any = None
    failure: Any = None
    methods: Mapping[str, Method]
    """By name. A lone method has the empty name."""
    size: Sizes | None = None
    own_words: Words | None = None
    states: States | None = None
    """For a graded asset, in place of all the models above."""
    sudden: bool = False
    """Whether there is no growth, and the start of a crack is a failure: plain life data."""
    dependent: frozenset[str] = frozenset()
    """The unknowns that effects may take outside their priors' ranges."""
    by_inspection: InspectionParameters = attrs.Factory(InspectionParameters)
    """The parameters of the methods that depend on the attributes of an inspection."""

    @property
    def ages(self) -> bool:
        """Whether anything befalls a site. It does not in a model of laboratory evidence alone."""
        return self.initiation is not None or self.states is not None

    def renews(self, action: Action) -> bool:
        """Whether this action, after a future find, begins a life of its own."""
        return self.states is None and action in (Action.REPAIR, Action.REPLACE)

    @property
    def flawed(self) -> bool:
        """Whether every life holds a crack from new."""
        return isinstance(self.initiation, InitialFlaw)

    @property
    def fails(self) -> bool:
        """Whether reaching the critical size shows at once."""
        return self.sudden or (self.size is not None and self.size.at_critical == "fail")

    @property
    def lacks_scatter(self) -> bool:
        """Whether every crack grows along one curve. A prior is doubt about it, not scatter."""
        growth = self.growth
        return growth is not None and is_deterministic(growth) and not parameters.varying(growth)

    @property
    def sizes_are_exact(self) -> bool:
        """Whether any method has no sizing error."""
        return any(method._sizing_model is None for method in self.methods.values())

    def has_effects(self, start: str) -> bool:
        """Whether effects act on any unknown whose name starts like this."""
        return any(name.startswith(start) for name in self.dependent)

    def parts(self, *roles: Role) -> list[tuple[str, Any]]:
        """What has parameters, in these roles or in all, each with the prefix of their names."""
        found: list[tuple[str, Any]] = [("initiation.", self.initiation), ("growth.", self.growth)]
        found.append(("failure.", self.failure))
        found += [] if self.states is None else self.states.parts
        for name, method in self.methods.items():
            found += [(method_prefix(name), method.pod), (method_prefix(name), method)]
            found.append((method_prefix(name) + "sizing.", method.sizing))
        found += [] if self.learnt_words is None else self.learnt_words._prefixed
        return [
            (prefix, part)
            for prefix, part in found
            if part is not None and _role(prefix) in (roles or ROLES)
        ]

    def priors(self, *roles: Role) -> dict[str, Prior]:
        """The unknowns, in these roles or in all."""
        each = (parameters.unknowns(part, prefix) for prefix, part in self.parts(*roles))
        return {name: prior for priors in each for name, prior in priors.items()}

    @functools.cached_property
    def unknowns(self) -> tuple[str, ...]:
        return tuple(self.priors())

    def varying(self, *roles: Role) -> dict[str, tuple[Any, str]]:
        """The parameters that vary from life to life, each as its model and its field."""
        return {
            prefix + field: (part, field)
            for prefix, part in self.parts(*roles)
            for field in parameters.varying(part)
        }

    @staticmethod
    def among(names: Iterable[str], *roles: Role) -> list[str]:
        """Those of some names that belong to these roles."""
        return [name for name in names if _role(name) in roles]

    @functools.cached_property
    def typical(self) -> Values:
        """Values for a typical life: each prior's median, and each varying median."""
        values = {name: prior.ppf(np.array(0.5)) for name, prior in self.priors().items()}
        return {
            **values,
            **dict.fromkeys(self.varying(), np.array(0.0)),
            **self.by_inspection.typical,
        }

    def initiation_at(self, values: Mapping[str, Any]) -> Any:
        return parameters.bind(self.initiation, values, "initiation.")

    def growth_at(self, values: Mapping[str, Any]) -> Any:
        return self.followed(parameters.bind(self.growth, values, "growth."))

    def followed(self, growth: Any) -> Any:
        """The growth model at some values, with ``grow`` if it gave only a rate."""
        return growth if self._integrator is None else self._integrator(growth)

    @functools.cached_property
    def _integrator(self) -> Integrator | None:
        if self.size is None or not needs_integrating(self.growth):
            return None
        return Integrator(self.growth, self.size)

    def failure_at(self, values: Mapping[str, Any]) -> Any:
        return parameters.bind(self.failure, values, "failure.")

    def method_at(self, name: str, values: Mapping[str, Any]) -> Method:
        method, prefix = self.methods[name], method_prefix(name)
        return method._at(values, prefix)

    def method_named(self, name: str | None) -> str:
        """The model's own spelling of a method's name; the only method if none is named."""
        if len(self.methods) == 1 and (not name or "" in self.methods):
            return next(iter(self.methods))
        for candidate in self.methods:
            if name and candidate.casefold() == name.casefold():
                return candidate
        problem = f"no POD curve is named {name!r}" if name else "name the inspection method"
        raise InputError(f"{problem}. {suggest(name or '', self.methods)}", "method")

    @functools.cached_property
    def words(self) -> Words:
        """The model's own words, or small, medium and large over the size range."""
        if self.own_words is not None:
            return self.own_words
        assert self.size is not None
        return Words.over(self.size.initial, self.size._upper)

    @property
    def learnt_words(self) -> OrderedWords | None:
        """The words, if their meaning rests on unknowns."""
        words = self.own_words
        return words if isinstance(words, OrderedWords) and words._learnt else None

    @functools.cached_property
    def rising_words(self) -> tuple[str, ...]:
        """The words from the smallest crack to the largest, if they can serve as chances."""
        if isinstance(self.own_words, OrderedWords):
            return tuple(self.own_words)
        assert self.size is not None
        sizes = np.linspace(self.size.initial, self.size._upper, 1001)
        degrees = np.array([word.degree(sizes) for word in self.words.values()])
        if (bad := np.abs((total := degrees.sum(axis=0)) - 1) > 1e-6).any():
            raise InputError(
                f"the words' memberships sum to {total[bad][0]:.6g} at size {sizes[bad][0]:g}, so "
                "they do not say how often each is used. Give a size, or words that sum to 1."
            )
        centres = degrees @ sizes / np.maximum(degrees.sum(axis=1), 1e-300)
        return tuple(list(self.words)[k] for k in np.argsort(centres, kind="stable"))

    def no_worse_than(self, word: str, words: Words) -> Membership:
        """The chance that a crack is given this word or a lesser one, with these meanings."""
        lesser = self.rising_words[: self.rising_words.index(word) + 1]
        return Phrase(tuple((words[name], 1.0) for name in lesser))

    def meaning(self, phrase: str) -> Membership:
        """The membership of a finding in words. Each phrase is parsed once."""
        if phrase not in self._meanings:
            self._meanings[phrase] = self.words.meaning(phrase)
        return self._meanings[phrase]

    @functools.cached_property
    def _meanings(self) -> dict[str, Membership]:
        return {}
