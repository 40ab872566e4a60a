"""Any small table, as rows of typed values."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from ..._base.errors import InputError
from ..tables.cells import Cell, CellError, fold_label
from ..tables.header import Shape
from ..tables.load import load
from ..tables.numbers import Notation
from ..tables.options import TableOptions
from ..tables.units import LENGTH, TIME, UnitConverter
from .sites import label

TRUTH = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)


class Row(Mapping[str, Any]):
    """One row of a table: ``row[name]`` is a typed value, or ``None`` for an empty optional cell.

    ``line`` is its line in the file, or its place in a list, from 1.
    """

    def __init__(self, _values: Mapping[str, Any], _line: int, _noun: str, _source: str) -> None:
        self._values = _values
        self._noun = _noun
        self._source = _source
        self.line = _line

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<Row at {self._noun} {self.line}: {self._values}>"

    def error(self, column: str, message: str) -> InputError:
        """An error to raise about one of this row's cells, or with ``""`` about the row."""
        place = f"{self._noun} {self.line}" + (f", {column}" if column else "")
        return InputError(message, place, self._source)


def read_rows(
    source: Any,
    columns: Mapping[str, type],
    optional: Collection[str],
    options: TableOptions,
    *,
    name: str,
) -> tuple[list[Row], list[str]]:
    """The rows in their own order, and notes of what was assumed."""
    kinds = dict(columns) | {column: str for column in optional if column not in columns}
    required = [column for column in kinds if column not in optional]
    shape = Shape(
        required,
        [column for column in kinds if column in optional],
        order=list(kinds),
        spaced=all(kind in (int, float) for kind in kinds.values()),
        labels=[column for column, kind in kinds.items() if kind in (str, bool)],
        free_labels=True,
    )
    table = load(source, [shape], options, label=name)
    numeric = [key for key in table.columns if kinds[key] in (int, float)]
    notation = table.notations({key: table.columns[key].values for key in numeric})
    values: dict[str, list[Any]] = {key: [None] * len(table.line) for key in kinds}
    for key, column in table.columns.items():
        scale = None
        if key in ("size", "time"):
            dimension, unit = (LENGTH, options.unit) if key == "size" else (TIME, options.time_unit)
            scale = UnitConverter(dimension, unit, column.heading)
        read = _reader(kinds[key], notation.get(key, Notation()), scale, key in optional)
        parsed = table.parse(column, read, None)
        values[key] = [parsed[code] for code in column.codes.tolist()]
        table.note(scale.assumption(column.heading) if scale else None)
    table.faults.check()
    noun, file = table.faults.noun, table.faults.source
    rows = [
        Row(dict(zip(values, cells, strict=True)), line, noun, file)
        for line, *cells in zip(table.line.tolist(), *values.values(), strict=True)
    ]
    return rows, table.notes


def _reader(
    kind: type, notation: Notation, scale: UnitConverter | None, optional: bool
) -> Callable[[Cell], Any]:
    readers: dict[type, Callable[[Cell], Any]] = {
        str: label,
        float: lambda cell: notation.quantity(cell, scale),
        int: notation.whole,
        bool: _truth,
    }
    if kind not in readers:
        raise TypeError(f"A column holds str, float, int or bool, not {kind!r}.")

    def read(cell: Cell) -> Any:
        if cell != "":
            return readers[kind](cell)
        if not optional:
            raise CellError("is empty. Fill it in.")
        return None

    return read


def _truth(cell: Cell) -> bool:
    if fold_label(cell) not in TRUTH:
        raise CellError("is neither yes nor no. Write one of those.")
    return TRUTH[fold_label(cell)]
