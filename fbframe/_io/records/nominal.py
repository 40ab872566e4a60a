"""The option ``nominal``: the readings are what remains, and each size is a loss."""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ..._base.arrays import distinct_rows
from ..._base.errors import InputError, counted, suggest
from ..._base.types import Array, Index
from ..._data.nominal import NUMERIC, Nominal, complement, shows_no_loss
from ..._data.records import Action, Columns
from ..tables.cells import Cell, CellError, Column
from ..tables.header import bare_heading, places_of
from ..tables.numbers import Notation
from ..tables.options import TableOptions
from ..tables.table import SourceTable
from ..tables.unit_columns import in_units
from ..tables.units import LENGTH, UnitConverter, heading_unit
from .attributes import SpareColumns, TableAttributes
from .options import RecordOptions

FAR_ABOVE = 1.5
"""No tolerance of manufacture or error of sizing gives a reading this many times the nominal."""
FAR_BELOW = 1 / 3
"""Readings under this share of the nominal value look like losses."""
NEARLY_ALL = 0.9


def read_nominal(
    rows: Columns, spare: Sequence[SpareColumns], table: SourceTable, options: RecordOptions
) -> Nominal:
    """Each site's nominal value. Only a site that has no rows may lack one, and it gets NaN."""
    if not isinstance(column := options.nominal, str):
        return Nominal(np.full(len(rows.sites), column, dtype=float))
    attributes = TableAttributes(rows.sites, [_with_units(each, column) for each in spare])
    if (heading := attributes.heading(column)) is None:
        known = {text for each in spare for text in each.headings.values()}
        raise InputError(
            f"there is no column {column!r} in the records or in a table of sites. Name one, or "
            f"give a number without quotes. {suggest(column, known) if known else ''}".rstrip(),
            "nominal",
        )
    stated = table.units.get("size", {}).get("stated", ())
    values = attributes.stated(column, functools.partial(_reader, options.unit, stated))
    for site in rows.site[np.isnan(values[rows.site])][:1].tolist():
        problem = f"{heading} is missing. Give the nominal value on a row for this site."
        raise attributes.error(column, site, problem)
    named_unit = heading_unit(column, LENGTH)
    return Nominal(values, column, None if named_unit in (None, options.unit) else options.unit)


def holds_nominal(heading: Cell, options: RecordOptions) -> bool:
    """Whether a column is the one that the option ``nominal`` names, or that of its units."""
    if not isinstance(name := options.nominal, str):
        return False
    return any(places_of(each, [heading]) for each in (name, _units_heading(name)))


def _units_heading(name: str) -> str:
    return f"{bare_heading(name)} unit"


def _with_units(spare: SpareColumns, name: str) -> SpareColumns:
    """The columns, with any column such as ``Wall unit`` applied to the one of this name."""
    place, units = spare.place(name), spare.place(_units_heading(name))
    if place is None or units is None:
        return spare
    column = in_units(spare.column(place), spare.column(units))
    return attrs.evolve(spare, mended={**spare.mended, place: column})


def _reader(
    unit: str | None, stated: Sequence[str], column: Column, notation: Notation, _: TableOptions
) -> Callable[[Cell], float]:
    scale = UnitConverter(LENGTH, unit, column.heading)
    # Without the option unit nothing is converted, so the findings' units must be this column's.
    scale.met.update(dict.fromkeys(stated))

    def read(cell: Cell) -> float:
        if (value := notation.quantity(cell, scale)) <= 0:
            raise CellError("is not above 0. Give the site's nominal value.")
        return value

    return read


def as_losses(rows: Columns, nominal: Nominal) -> Columns:
    """The rows, with each reading of what remains subtracted from its site's nominal value."""
    values = nominal.values[rows.site]
    examples, pair = distinct_rows([rows.finding, values], len(values))
    pairs = zip(rows.finding[examples].tolist(), values[examples].tolist(), strict=True)
    losses = [complement(rows.findings[number], value) for number, value in pairs]
    findings = tuple(sorted(set(losses), key=lambda f: (f.kind.value, f.low, f.high, f.text)))
    place = {finding: number for number, finding in enumerate(findings)}
    finding = np.array([place[loss] for loss in losses], dtype=np.intp)[pair]
    return attrs.evolve(rows, findings=findings, finding=finding, nominal=nominal)


def check_magnitudes(rows: Columns, table: SourceTable) -> None:
    """Refuse or note readings that do not look like what remains of the nominal value."""
    numeric = np.flatnonzero(np.array([f.kind in NUMERIC for f in rows.findings])[rows.finding])
    if not len(numeric):
        table.note(
            "The option nominal has no effect, since no finding is a number. Remove it, or check "
            "which column holds the readings."
        )
        return
    least, most = _shares_remaining(rows, numeric)
    units = 'state the unit of each, as in a heading "Wall (in)", and set the option unit'
    above = numeric[least > FAR_ABOVE]
    if 2 * len(above) > len(numeric):
        raise InputError(
            f"most readings are over {FAR_ABOVE:g} times the nominal value, such as "
            f"{_example(rows, above[0])}. Correct the nominal value. If it is in another unit "
            f"than the readings, {units}.",
            "nominal",
        )
    if len(above):
        table.note(
            f"The reading is over {FAR_ABOVE:g} times the nominal value in "
            f"{counted(len(above), 'row')}, such as {_example(rows, above[0])}. Look for a typing "
            "error, another unit or a wrong nominal value, since such a reading shows no loss."
        )
    below = numeric[most < FAR_BELOW]
    if len(below) >= NEARLY_ALL * len(numeric):
        table.note(
            "Nearly all readings are under a third of the nominal value, such as "
            f"{_example(rows, below[0])}. They were read as what remains. If they are losses, "
            f"remove the option nominal. If they are in another unit than that value, {units}."
        )


def _shares_remaining(rows: Columns, which: Index) -> tuple[Array, Array]:
    """The least and the greatest share of the nominal value that each of these rows allows."""
    assert rows.nominal is not None
    nominal = rows.nominal.values[rows.site[which]]
    ends = np.array([(finding.low, finding.high) for finding in rows.findings])[rows.finding[which]]
    least = 1 - ends[:, 1] / nominal
    most = 1 - ends[:, 0] / nominal
    # An open range such as ">8" counts by its one end.
    return least, np.where(np.isinf(most), least, most)


def _example(rows: Columns, row: int) -> str:
    assert rows.nominal is not None
    nominal = float(rows.nominal.values[rows.site[row]])
    reading = complement(rows.findings[rows.finding[row]], nominal)
    return f"{str(reading)!r} against {nominal:g} on {rows.place(row)}"


def note_assumed_repairs(rows: Columns, table: SourceTable, options: RecordOptions) -> None:
    """A thickness is often measured again and again, but a find is repaired by default."""
    if options.on_find or "action" in table.columns:
        return
    lost = [f.kind in NUMERIC and not shows_no_loss(f) for f in rows.findings]
    if (np.array(lost)[rows.finding] & (rows.action == Action.REPAIR)).any():
        table.note(
            "Each reading below the nominal value was taken to be followed by a repair. If the "
            'sites stayed in service as they were, set on_find = "leave". Otherwise confirm with '
            'on_find = "repair".'
        )
