"""What a list of work must satisfy, besides the terms of any plan."""

from collections.abc import Sequence
from typing import cast

import attrs
import numpy as np

from ..._base.checks import require_count, require_number, require_positive
from ..._base.errors import InputError, suggest
from ..._model.site import SiteModel
from ..costs import Costs
from ..limits import Terms

LIMIT_ON = ("site", "group")


@attrs.frozen(kw_only=True)
class Capacity:
    """The most inspections that can be made in each period. The first period begins today.

    Parameters
    ----------
    inspections
        Of one site each. A group that is opened up counts all its sites.
    period
        In the records' unit of time.
    days
        In its place, for records with dates. It is needed if sites differ in their usage per day.
    """

    inspections: int
    period: float | None = None
    days: float | None = None

    def __attrs_post_init__(self) -> None:
        require_count(self.inspections, "inspections")
        if (self.period is None) == (self.days is None):
            raise InputError("give the length of a period, as one of period and days.", "period")
        for key in ("period", "days"):
            if (value := getattr(self, key)) is not None:
                require_positive(value, key)


@attrs.frozen(eq=False, kw_only=True)
class WorkTerms:
    """The arguments of :meth:`FleetPosterior.work_list` that a shared plan does not have."""

    by: str = "site"
    limit_on: str = "site"
    methods: Sequence[str] | None = None
    windows: float | Sequence[float] | None = None
    capacity: Capacity | None = None
    today: object = None
    usage_per_day: float | None = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.by, str) or not self.by.strip():
            raise InputError(f'{self.by!r} will not do. Give "site", or a column\'s name.', "by")
        if self.limit_on not in LIMIT_ON:
            advice = suggest(str(self.limit_on), LIMIT_ON)
            raise InputError(f"unknown choice {self.limit_on!r}. {advice}", "limit_on")
        if self.limit_on == "group" and self.by == "site":
            raise InputError('needs groups. Name their column, as in by = "aircraft".', "limit_on")
        if not isinstance(self.capacity, Capacity | None):
            raise InputError(f"{self.capacity!r} will not do. Give a Capacity.", "capacity")
        if self.usage_per_day is not None:
            require_positive(self.usage_per_day, "usage_per_day")
        if self.windows is not None and np.ndim(self.windows) == 0:
            require_positive(cast(float, self.windows), "windows")
        elif self.windows is not None:
            for time in np.ravel(np.asarray(self.windows, dtype=object)).tolist():
                require_number(time, "windows")
            if np.ndim(self.windows) > 1 or not np.size(self.windows) or np.min(self.windows) < 0:
                raise InputError("give a period, or a list of times from 0 up.", "windows")

    def require_fit(self, terms: Terms, site: SiteModel, costs: Costs | None) -> None:
        if self.windows is not None and terms.step is not None:
            raise InputError("cannot go with windows, which set the times. Leave it out.", "step")
        for name in self.method_names(site):
            if costs is not None:
                costs._price(name)

    def method_names(self, site: SiteModel) -> tuple[str, ...]:
        """The model's own spelling of the methods to choose among; by default all it has."""
        if self.methods is None:
            return tuple(site.methods)
        given = [self.methods] if isinstance(self.methods, str) else self.methods
        if not np.iterable(given) or not len(given) or not all(isinstance(n, str) for n in given):
            raise InputError(f"{given!r} will not do. Give a list of methods' names.", "methods")
        if len(given) > 1 and len(site.methods) == 1:
            raise InputError(
                "names several methods, but the model has one POD curve. Give each its own, as in "
                "[pod.NAME].",
                "methods",
            )
        try:
            return tuple(dict.fromkeys(map(site.method_named, given)))
        except InputError as error:
            raise InputError(error.message, "methods") from None
