"""The range of crack sizes, and what happens at its end."""

from typing import Any, Literal

import attrs

from .._base.checks import require_number, require_positive
from .._base.errors import InputError, suggest


@attrs.frozen
class Sizes:
    """The range of crack sizes, in any one unit.

    Parameters
    ----------
    initial
        The size at which a crack starts, and below which no flaw lies.
    critical
        The size that counts as the risk. With ``largest``, it may be the name of a column that
        gives each site its own.
    resolution
        The step of a measured size. By default a thousandth of the range.
    at_critical
        ``arrest``: a critical crack stays, and shows only at an inspection. ``fail``: the site
        fails, and that shows at once.
    about
        ``about v`` is a triangle from ``v * (1 - about)`` to ``v * (1 + about)``.
    largest
        Growth and readings continue up to this size, such as the thickness of a wall. ``critical``
        then defines only the risk, and does not enter the likelihood. It needs ``arrest``. By
        default, growth ends at the critical size.
    """

    initial: float
    critical: Any
    resolution: float | None = attrs.field(default=None, kw_only=True)
    at_critical: Literal["arrest", "fail"] = attrs.field(default="arrest", kw_only=True)
    about: float = attrs.field(default=0.25, kw_only=True)
    largest: float | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        require_number(self.initial, "initial")
        if self.largest is not None:
            require_number(self.largest, "largest")
        if self._column is None:
            require_number(self.critical, "critical")
        elif self.largest is None:
            raise InputError(
                f"{self.critical!r} is not a number. Give one. For a column with each site's own "
                "critical size, also give largest, the size at which growth ends.",
                "critical",
            )
        require_positive(self.about, "about")
        if self.initial < 0:
            raise InputError(f"{self.initial:g} is negative. Give 0 or more.", "initial")
        if self.largest is not None and self.largest <= self.initial:
            raise InputError(
                f"{self.largest:g} is not above the initial size, {self.initial:g}. Raise it.",
                "largest",
            )
        if self._column is None and (problem := self._objection(self.critical)):
            raise InputError(problem, "critical")
        if self.resolution is not None:
            require_positive(self.resolution, "resolution")
        if self.at_critical not in ("arrest", "fail"):
            advice = suggest(str(self.at_critical), ("arrest", "fail"))
            raise InputError(f"unknown choice {self.at_critical!r}. {advice}", "at_critical")
        if self.largest is not None and self.at_critical == "fail":
            raise InputError(
                'cannot go with at_critical = "fail", since a site that has failed has no further '
                "growth. Leave one of them out.",
                "largest",
            )

    @property
    def _column(self) -> str | None:
        """The column that gives each site its own critical size, if one does."""
        return self.critical if isinstance(self.critical, str) else None

    @property
    def _upper(self) -> float:
        """The upper end of the size range: growth stops there, or the site fails."""
        upper: float = self.critical if self.largest is None else self.largest
        return upper

    @property
    def _upper_key(self) -> str:
        """The key that gives that size, for a message."""
        return "size.critical" if self.largest is None else "size.largest"

    def _objection(self, critical: float) -> str | None:
        """Why this cannot be a critical size, if it cannot."""
        if critical <= self.initial:
            return f"{critical:g} is not above the initial size, {self.initial:g}. Raise it."
        if self.largest is not None and critical > self.largest:
            return (
                f"{critical:g} is above size.largest, {self.largest:g}, so no damage could reach "
                f"it and the risk would be 0. Give at most {self.largest:g}."
            )
        return None


def resolution(sizes: Sizes) -> float:
    """The step of a measured size, with the default filled in."""
    return sizes.resolution or (sizes._upper - sizes.initial) / 1000
