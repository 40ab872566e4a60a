"""What is done with some sites: when they are inspected, how, and what follows a find."""

from collections.abc import Collection, Sequence

import attrs
import numpy as np

from .._base.checks import require_number
from .._base.errors import InputError, located, suggest
from .._base.types import Array
from .._data.findings import Finding, Kind
from .._data.records import Action
from .._data.reports import SiteReport
from ..fuzzy._words import fold_word
from .site import SiteModel

SAME_TIME = 1e-9
"""A replacement this near an inspection, relative to its time, is made at the inspection."""
Rota = tuple[tuple[str, ...], ...]


@attrs.frozen(eq=False, kw_only=True)
class Policy:
    """The forecast, the planner and the simulator all follow one of these.

    Attributes
    ----------
    rota
        The methods that are used together at each inspection, repeated in a cycle.
    on_find
        What follows a reported find.
    on_failure
        What follows a failure, where that is not as for a find.
    repair_above
        The size, word or grade that a report must be worse than for that to follow.
    times, intervals
        When: on axes (inspection) or (site, inspection). The planner is given none, and finds
        them. Both are kept as they were given, since each is the other only to within rounding.
    leave_below, replace_age, replace_at
        As for :func:`simulate`, which alone follows them.
    """

    rota: Rota
    on_find: Action
    on_failure: Action | None = None
    repair_above: float | str | None = None
    times: Array = attrs.Factory(lambda: np.empty(0))
    intervals: Array = attrs.Factory(lambda: np.empty(0))
    leave_below: float | None = None
    replace_age: float = np.inf
    replace_at: Array = attrs.Factory(lambda: np.empty(0))

    @classmethod
    def ahead(
        cls,
        site: SiteModel,
        on_find: str | None,
        method: str | None,
        repair_above: float | str | None = None,
        on_failure: str | None = None,
        *,
        planning: bool = False,
    ) -> "Policy":
        """The policy that the arguments of a forecast or a plan state."""
        if on_find is None or (on_find == "leave" and repair_above is not None):
            watched = site.states is not None and repair_above is None and not planning
            on_find = "leave" if watched else "repair"
        action = action_named(on_find, [Action.REPAIR, Action.REPLACE, Action.RETIRE, Action.LEAVE])
        if action is Action.LEAVE and planning:
            raise InputError(
                "'leave' acts on no inspection, so no plan could lower the risk. Give 'repair', "
                "with repair_above if lesser finds stay in service. For the risk when all of them "
                "stay, make a forecast.",
                "on_find",
            )
        if repair_above is not None:
            with located("repair_above"):
                repair_above = _threshold(site, repair_above)
        rota = ((site.method_named(method),),)
        return cls(rota=rota, on_find=action, repair_above=repair_above).failing(site, on_failure)

    def failing(self, site: SiteModel, on_failure: str | None) -> "Policy":
        """The same policy, with this after a failure."""
        if on_failure is None:
            return self
        action = action_named(on_failure, [Action.REPAIR, Action.RETIRE], "on_failure")
        if not site.fails:
            raise InputError(
                'has no meaning where nothing fails. Set at_critical = "fail" in the sizes, or '
                "leave this out.",
                "on_failure",
            )
        if action is Action.REPAIR and self.on_find is Action.REPLACE:
            raise InputError(
                "'repair' cannot go with on_find = 'replace'. Leave it out, and a part that fails "
                "is replaced too.",
                "on_failure",
            )
        return attrs.evolve(self, on_failure=action)

    @property
    def leaves(self) -> bool:
        """Whether some finds, or all, stay in service."""
        return self.on_find is Action.LEAVE or self.repair_above is not None

    @property
    def after_failure(self) -> Action:
        """A failure is never left: by default it is then repaired."""
        usual = Action.REPAIR if self.on_find is Action.LEAVE else self.on_find
        return usual if self.on_failure is None else self.on_failure

    def renewal(self, site: SiteModel) -> Action:
        """What begins a new life, after a find or else after a failure, if anything does."""
        return self.after_failure if site.fails and not site.renews(self.on_find) else self.on_find

    def renews(self, site: SiteModel) -> tuple[bool, bool]:
        """Whether a find that is acted on begins a new life, and whether a failure does."""
        return site.renews(self.on_find), site.fails and site.renews(self.after_failure)

    def retires(self, site: SiteModel) -> bool:
        """Whether sites may leave service."""
        return self.on_find is Action.RETIRE or (site.fails and self.after_failure is Action.RETIRE)

    def passes(self, site: SiteModel) -> list[SiteReport]:
        """For each method, the report of a future inspection after which a life goes on."""
        above = self.repair_above
        if site.states is not None:
            return [SiteReport(Finding(Kind.PASSED, text=str(above or "")), then=self.on_find)]
        if above is None:
            return by_each_method(site, Finding(Kind.SKIPPED if self.leaves else Kind.NONE))
        if isinstance(above, str):
            return by_each_method(site, Finding(Kind.PASSED, text=above))
        return by_each_method(site, Finding(Kind.PASSED, -np.inf, above))

    def every(self, intervals: Sequence[float] | Array) -> "Policy":
        spans = np.asarray(intervals, dtype=float)
        return attrs.evolve(self, intervals=spans, times=np.cumsum(spans, axis=-1))

    def methods_at(self, inspection: int) -> tuple[str, ...]:
        return self.rota[inspection % len(self.rota)]

    def replacement_due(self, born: Array) -> Array:
        """When lives that began at these times are to be replaced."""
        upcoming = np.searchsorted(self.replace_at, born * (1 + SAME_TIME), side="right")
        planned: Array = np.append(self.replace_at, np.inf)[upcoming]
        return np.minimum(born + self.replace_age, planned)


def by_each_method(site: SiteModel, finding: Finding) -> list[SiteReport]:
    return [SiteReport(finding, number) for number in range(len(site.methods))]


def _threshold(site: SiteModel, given: float | str) -> float | str:
    """A size, or the model's own spelling of a word or a grade, that some report is worse than."""
    if site.states is not None:
        scale, place = site.states.grades.labels, site.states.grades._place(given)
    elif site.growth is None or site.size is None:
        raise InputError("needs a growth model to give cracks a size. Add one, or leave this out.")
    elif isinstance(given, str):
        scale = site.rising_words
        keys = list(map(fold_word, scale))
        if fold_word(given) not in keys:
            raise InputError(f"{given!r} is neither a number nor a word. {suggest(given, scale)}")
        place = keys.index(fold_word(given))
    else:
        require_number(given, "")
        if not 0 <= given < site.size._upper:
            end = "the critical size" if site.size.largest is None else "size.largest"
            raise InputError(
                f"{given:g} is out of range. Give a size from 0 to below {end}, "
                f"{site.size._upper:g}."
            )
        return float(given)
    if place == len(scale) - 1:
        raise InputError(
            f"no report is worse than {scale[-1]!r}, so nothing would be repaired. Name the worst "
            f"that stays in service, such as {scale[place - 1]!r}."
        )
    return scale[place]


def action_named(name: object, allowed: Collection[Action], key: str = "on_find") -> Action:
    actions = {action.name.lower(): action for action in allowed}
    if not isinstance(name, str) or name not in actions:
        raise InputError(f"unknown choice {name!r}. {suggest(str(name), actions)}", key)
    return actions[name]
