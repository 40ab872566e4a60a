"""What is known of each site besides its records: its aircraft, its location, its severity."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from .._base.errors import InputError, suggest
from .._base.types import Array, Index

FIRST_AGE = "first_age"


class Attributes(Protocol):
    """Columns with one value for each site. A column is read only when a model names it.

    Each method refuses a column that is absent, and a site that has no value or has two.
    """

    def levels(self, column: str) -> tuple[tuple[str, ...], Index]:
        """A column's distinct labels, sorted, and which of them each site has."""

    def numbers(self, column: str) -> Array:
        """Each site's finite number."""

    def error(self, column: str, site: int, message: str) -> InputError:
        """An error about a site's value, which names the site and where that value stands."""

    def has(self, column: str) -> bool:
        """Whether there is such a column."""

    def by_row(self, column: str) -> bool | None:
        """Whether the records show a column to belong to their rows, and not to the sites.

        It does if it changes within a site. None if they cannot show either: it stands in the
        records, and it has one value throughout, or no site has it on two rows.
        """

    def of_lines(self, lines: Index) -> "Attributes":
        """The attributes of the rows on these lines of the records, which are distinct and rising.

        Each row takes the place of a site.
        """


class UnreadNote(str):
    """A reader's note that it ignored some columns. It lapses if a model names them all."""

    headings: Sequence[str] = ()


def plain_values(attributes: Attributes, column: str) -> list[Any]:
    """Each site's value: a number if that loses nothing of any label, and otherwise its label."""
    labels, index = attributes.levels(column)
    texts = [labels[level] for level in index.tolist()]
    try:
        numbers: list[float] = attributes.numbers(column).tolist()
    except InputError:
        return texts
    same = all(
        repr(number).removesuffix(".0") == text.removesuffix(".0")
        for number, text in zip(numbers, texts, strict=True)
    )
    return numbers if same else texts


@attrs.frozen(eq=False)
class GivenAttributes:
    """Attributes that a program gives, as a sequence of values for each column.

    ``rows`` has the attributes of the inspections, with an entry for each row of the records. The
    first row is on line 2, as under a header.
    """

    sites: Sequence[str]
    columns: Mapping[str, Sequence[Any]] = attrs.Factory(dict)
    rows: "GivenAttributes | None" = None

    def levels(self, column: str) -> tuple[tuple[str, ...], Index]:
        labels, index = np.unique(
            [str(value) for value in self._values(column)], return_inverse=True
        )
        return tuple(labels.tolist()), index

    def numbers(self, column: str) -> Array:
        values = self._values(column)
        for site, value in enumerate(values):
            if isinstance(value, str | bool) or value is None or not np.isfinite(value):
                raise self.error(column, site, f"{value!r} is not a finite number. Give one.")
        return np.array(values, dtype=float)

    def error(self, column: str, site: int, message: str) -> InputError:
        return InputError(f"site {self.sites[site]}: {message}", f"attributes.{column}")

    def has(self, column: str) -> bool:
        return column in self.columns

    def by_row(self, column: str) -> bool | None:
        return self.rows is not None and column in self.rows.columns

    def of_lines(self, lines: Index) -> "GivenAttributes":
        if self.rows is None:
            return GivenAttributes([f"on line {line}" for line in lines.tolist()])
        rows = (lines - 2).tolist()
        columns = {name: [each[row] for row in rows] for name, each in self.rows.columns.items()}
        return GivenAttributes([self.rows.sites[row] for row in rows], columns)

    def _values(self, column: str) -> Sequence[Any]:
        if column in self.columns:
            return self.columns[column]
        if column == "site":
            return self.sites
        raise InputError(
            f"the model names the column {column!r}, which the sites do not have. "
            + suggest(column, self.columns),
            "attributes",
        )


@attrs.frozen(eq=False)
class WithFirstAge:
    """Some attributes, and one that all sites have: ``first_age``, the age at the first record."""

    others: Attributes
    ages: Array

    def levels(self, column: str) -> tuple[tuple[str, ...], Index]:
        return self.others.levels(column)

    def numbers(self, column: str) -> Array:
        if column != FIRST_AGE:
            return self.others.numbers(column)
        try:
            own = self.others.numbers(column)
        except InputError:
            return self.ages
        for site in np.flatnonzero(~np.isclose(own, self.ages))[:1].tolist():
            problem = f"{column} is {own[site]:g}, but the first record is at {self.ages[site]:g}."
            raise self.others.error(column, site, f"{problem} Give your column another name.")
        return self.ages

    def error(self, column: str, site: int, message: str) -> InputError:
        return self.others.error("site" if column == FIRST_AGE else column, site, message)

    def has(self, column: str) -> bool:
        return column == FIRST_AGE or self.others.has(column)

    def by_row(self, column: str) -> bool | None:
        return column != FIRST_AGE and self.others.by_row(column)

    def of_lines(self, lines: Index) -> Attributes:
        return self.others.of_lines(lines)
