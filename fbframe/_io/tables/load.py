"""From any source to a :class:`SourceTable`."""

import functools
import os
import re
from collections.abc import Collection, Sequence
from typing import Any

import attrs
import numpy as np

from ..._base.errors import InputError
from ..._base.types import Index
from . import capacity
from .cell_grid import CellGrid, NumberedRow, RowGrid
from .cells import Column, as_cell, fold_label, in_toml, text_of
from .decode import code_page_doubt, decode
from .delimited import text_grids
from .faults import Faults
from .header import Header, Shape, require_known_columns
from .memory import memory_grid
from .options import TableOptions
from .rows.body import Body
from .rows.ditto import fill_from_above
from .rows.stated_units import in_stated_units, read_unit_rows, unit_named
from .rows.strays import sort_out_strays
from .spaced import SpacedGrid
from .table import SourceTable
from .unit_columns import read_unit_columns

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FURTHER = 2000
"""The lines in which a header is looked for, to say where it is, once the first have failed."""
_BY_HAND = 50_000
"""In a longer table, a first column that is not read is not searched for totals either."""


@attrs.frozen
class _Source:
    name: str
    grids: Sequence[CellGrid]
    is_text: bool = False
    guessed_encoding: str | None = None
    spaced: SpacedGrid | None = None
    """Tried only if no separator gives the header."""


@attrs.frozen
class _Match:
    grid: CellGrid
    head: Sequence[NumberedRow]
    line: NumberedRow
    header: Header


def load(
    source: Any,
    shapes: Sequence[Shape],
    options: TableOptions,
    *,
    label: str,
    expected: Collection[str] = (),
    settable: bool = True,
) -> SourceTable:
    """Find the table, in the first of the shapes that fits, and read its columns.

    ``label`` names a table in memory. ``expected`` holds folded labels that the cells may hold,
    which help to tell a code page. A table that is not ``settable`` borrows the options of another,
    so no remedy names its lines in one.
    """
    require_known_columns(shapes, options)
    opened = _open(source, shapes, options, label, expected)
    match, merged = _with_merges(_locate(opened, shapes, options))
    header, name = match.header, opened.name
    if not opened.is_text and (len(opened.grids) > 1 or options.sheet) and match.grid.name:
        name = f"{name}, sheet {match.grid.name!r}"
    faults = Faults(name, "line" if opened.is_text else "row")
    faults.doubt = code_page_doubt(opened.guessed_encoding) if opened.guessed_encoding else ""
    place = faults.name([match.line.number]) if match.line.number else ""
    if len(header.cells) > capacity.COLUMNS:
        limit = f"there are more than {capacity.COLUMNS:,} columns, which is the limit."
        raise InputError(f"{limit} Remove those that are not needed.", place, name)
    header.require_distinct(place, name, options)

    places = list(range(len(header.cells))) if header.shape.spread else header.used
    line, read = match.grid.body(match.line, places, faults, list(options.skip_lines))
    columns = {
        place: attrs.evolve(column, heading=text_of(header.cells[place]))
        for place, column in zip(places, read, strict=True)
    }
    if options.missing:
        columns = {place: column.without(options.missing) for place, column in columns.items()}
    body = Body(header, columns, line, options, faults, expected, settable)
    unit_row = read_unit_rows(body)
    sort_out_strays(body, functools.partial(_margin, match, body))
    fill_from_above(body)
    skipped = body.skipped_records()
    body.leave_out(body.skipped, "skip_lines")
    unit_line = None if unit_row is None else int(line[unit_row])
    if not body.keep.all():
        line = line[body.keep]
        columns = {place: column.select(body.keep) for place, column in columns.items()}
    in_stated_units(body, columns)
    if not len(line):
        faults.check()
        raise InputError("there are no rows below the header. Add them.", source=name)

    named = {
        key: functools.reduce(Column.joined, (columns[found[0]] for found in parts))
        for key, parts in header.places.items()
    }
    others = [(header.cells[p], columns[p]) for p in header.unused if header.shape.spread]
    semicolons = opened.is_text and match.grid.name == ";"
    table = SourceTable(
        named, others, line, match.line.number, options, faults, [], semicolons, header.shape
    )
    table.spare = {p: text_of(header.cells[p]) for p in header.spare}
    table.held = match.grid.hold(match.line, list(table.spare)) if table.spare else None
    _keep_account(table, body, match, columns, unit_line)
    read_unit_columns(table, [text_of(cell) for cell in header.cells])
    _note_assumptions(table, opened, match, columns.values())
    if len(merged) and len(merged := np.intersect1d(merged, line)):
        table.note(f"A cell merged across columns was read in each: {faults.name(merged)}.")
    if len(skipped):
        table.note(f"skip_lines left out {faults.name(skipped)}, with every column filled in.")
    return table


def _margin(match: _Match, body: Body) -> Column | None:
    """The first column that has a heading, if it is not read. A total's label may stand there."""
    place = next(place for place, cell in enumerate(match.header.cells) if cell != "")
    if place in body.columns or body.header.shape.free_labels or len(body.line) > _BY_HAND:
        return None
    held = match.grid.hold(match.line, [place])
    return held.read(place, Faults("", ""), list(body.options.skip_lines))[1]


def _keep_account(
    table: SourceTable, body: Body, match: _Match, columns: dict[int, Column], unit_line: int | None
) -> None:
    cells = match.header.cells
    for name, parts in match.header.places.items():
        table.headings[name] = [text_of(cells[found[0]]) for found in parts]
    if inspections := match.header.inspections:
        table.headings["finding"] = [text_of(cells[place]) for place in inspections]
    above = [r.number for r in match.head if r.number < match.line.number and any(r.cells)]
    table.leave_out(np.array(above, dtype=np.intp), "above the header")
    table.left_out |= {why: lines for why, lines in body.left_out.items() if why != "empty"}
    table.filled, table.settable = body.filled, body.settable
    table.mended = {place: columns[place] for place in body.carried & table.spare.keys()}
    for place in table.spare if unit_line is not None and table.held else ():
        assert table.held
        line, column = table.held.read(place, Faults("", ""), list(table.options.skip_lines))
        if unit := unit_named(column.cell(int(np.searchsorted(line, unit_line or 0)))):
            table.spare_units[place] = unit


def _with_merges(match: _Match) -> tuple[_Match, Index]:
    """A cell merged across stands in each column that needs a value. Also the rows with one."""
    header, grid = match.header, match.grid
    if not (isinstance(grid, RowGrid) and grid.across):
        return match, np.empty(0, dtype=np.intp)
    wide = bool(header.shape.spread)
    places = [found[0] for name in header.shape.required for found in header.places[name]]
    places += [place for place in header.unused if wide and header.cells[place] != ""]
    grid, rows = grid.merged_into(match.line, places, titles=wide)
    return attrs.evolve(match, grid=grid), np.array(rows, dtype=np.intp)


def _open(
    source: Any,
    shapes: Sequence[Shape],
    options: TableOptions,
    label: str,
    expected: Collection[str],
) -> _Source:
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        data = _read_file(name)
    elif callable(getattr(type(source), "read", None)):
        name, data = str(getattr(source, "name", label)), source.read(capacity.FILE_BYTES + 1)
        _require_small(len(data), name)
        if isinstance(data, str):
            return _text_source(name, data.lstrip("\ufeff"), shapes, options)
    else:

        def is_header(row: Sequence[object]) -> bool:
            cells = [as_cell(value) for value in row]
            return any(Header.match(cells, shape, options).fits for shape in shapes)

        return _Source(label, [memory_grid(source, label, shapes[0].names, is_header)])
    if data.startswith((_ZIP, _OLD_OFFICE)):
        from .workbook import workbook_grids

        return _Source(name, workbook_grids(data, name, options.sheet))
    headings = [fold_label(heading) for parts in options.columns.values() for heading in parts]
    text, guess = decode(data, name, encoding=options.encoding, expected=[*expected, *headings])
    del data
    return attrs.evolve(_text_source(name, text, shapes, options), guessed_encoding=guess)


def _text_source(name: str, text: str, shapes: Sequence[Shape], options: TableOptions) -> _Source:
    source = _Source(name, text_grids(text, name, options.separator), True)
    if not shapes[0].spaced or options.separator not in (None, " "):
        return source
    headings = [heading for parts in options.columns.values() for heading in parts]
    return attrs.evolve(source, spaced=SpacedGrid(text, headings, options.header_line))


def _read_file(name: str) -> bytes:
    try:
        with open(os.path.expanduser(name), "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            _require_small(size, name)
            data = stream.read(size or capacity.FILE_BYTES + 1)  # A pipe has no size.
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {reason}. Check the path.", source=name[:300]) from None
    _require_small(len(data), name)
    return data


def _require_small(size: int, name: str) -> None:
    if size > capacity.FILE_BYTES:
        raise InputError(
            f"the file is larger than {capacity.FILE_BYTES / 1e6:,.0f} MB, which is the limit. "
            "Remove the columns that are not needed.",
            source=name,
        )


def _locate(source: _Source, shapes: Sequence[Shape], options: TableOptions) -> _Match:
    """The grid and the row that hold the header."""
    try:
        return _find_header(source, shapes, options)
    except InputError as error:
        if source.spaced is None or source.spaced.first_numbers is None:
            raise _further_down(source, shapes, options, error) from None
        # Tabs are spaces too, and their own complaint is the better one.
        tabbed = "\t" in source.spaced.lines[source.spaced.first_numbers - 1]
        first = error
    try:
        return _find_header(attrs.evolve(source, grids=[source.spaced]), shapes, options)
    except InputError as error:
        places = (f'{name} = "column {n}"' for n, name in enumerate(shapes[0].required, 1))
        hint = f"Columns may also be named by place, as in columns = {{ {', '.join(places)} }}."
        told = first if tabbed else error
        raise InputError(f"{told.message} {hint}", told.key, told.source) from None


def _further_down(
    source: _Source, shapes: Sequence[Shape], options: TableOptions, error: InputError
) -> InputError:
    """The complaint about a missing header, with its line if it lies beyond those searched."""
    if options.header_line or error.message.startswith("the sheets"):
        return error
    noun = "line" if source.is_text else "row"
    searched = f"the first {capacity.HEADER_ROWS} {noun}s are searched for the header"
    longer = False
    for grid in source.grids:
        for row in grid.head(_FURTHER):
            longer |= (beyond := row.number > capacity.HEADER_ROWS)
            texts = [cell for cell in row.cells if isinstance(cell, str) and cell[:1].isalpha()]
            tried = shapes if beyond and texts and len(row.cells) > 1 else ()
            if any(Header.match(row.cells, s, options).fits for s in tried if not s.spread):
                setting = f"header_line = {row.number}"
                problem = f"only {searched}, and it seems to be this one. Set {setting}."
                return InputError(problem, f"{noun} {row.number}", source.name)
    hint = f" Only {searched}: if it is further down, give its number as header_line." * longer
    return InputError(error.message + hint, error.key, error.source)


def _find_header(source: _Source, shapes: Sequence[Shape], options: TableOptions) -> _Match:
    heads = [grid.head(options.header_line or capacity.HEADER_ROWS) for grid in source.grids]
    tried: list[_Match] = []
    for shape in shapes:
        fitting = []
        for grid, head in zip(source.grids, heads, strict=True):
            for line in head:
                if options.header_line and line is not head[-1]:
                    continue
                if any(cell != "" for cell in line.cells):
                    match = _Match(grid, head, line, Header.match(line.cells, shape, options))
                    if match.header.fits:
                        fitting.append(match)
                        break
                    if shape is shapes[0]:
                        tried.append(match)
        if len(fitting) > 1 and not source.is_text:
            names = ", ".join(repr(match.grid.name) for match in fitting)
            choices = " or ".join(f"sheet = {in_toml(match.grid.name)}" for match in fitting)
            raise InputError(
                f"the sheets {names} all hold such a table. Choose one, with "
                f"{choices}, or put all the rows on one sheet.",
                source=source.name,
            )
        if fitting:
            return min(fitting, key=lambda match: (match.line.number, -len(match.line.cells)))
    if not tried:
        wanted = ", ".join(shapes[0].required)
        raise InputError(f"this is empty. Give rows with the columns {wanted}.", source=source.name)
    best = max(tried, key=lambda m: (len(m.header.places), sum(c != "" for c in m.line.cells)))
    place = f"{'line' if source.is_text else 'row'} {best.line.number}" if best.line.number else ""
    complaint = best.header.complaint(options)
    if source.guessed_encoding and not complaint.isascii():
        complaint += f" {code_page_doubt(source.guessed_encoding)}"
    raise InputError(complaint, place, source.name)


def _note_assumptions(
    table: SourceTable, source: _Source, match: _Match, columns: Collection[Column]
) -> None:
    header, options = match.header, table.options
    if source.guessed_encoding and not all(
        text_of(cell).isascii() for column in columns for cell in column.values
    ):
        table.note(
            f"The file is not UTF-8, and was read as {source.guessed_encoding}. If names look "
            f'wrong, set another code page; confirm with encoding = "{source.guessed_encoding}".'
        )
    if not source.is_text and len(source.grids) > 1:
        rest = ", ".join(repr(grid.name) for grid in source.grids if grid is not match.grid)
        table.note(
            f"Only this sheet has the columns, so {rest} went unread. "
            f"Confirm with sheet = {in_toml(match.grid.name)}."
        )
    for heading, note in header.near_misses(options):
        table.note_unread([heading], note)
    if isinstance(match.grid, SpacedGrid):
        for note in match.grid.notes(table.faults, options.skip_lines):
            table.note(note)
    if options.header_line is None:
        _check_title(table, match)


def _check_title(table: SourceTable, match: _Match) -> None:
    """Lines above the header are skipped, but not if they could be rows of the table."""
    header = match.header
    required = [found[0] for name in header.shape.required for found in header.places[name]]
    required += header.unused[:1] * bool(header.shape.spread)
    surely, perhaps = [], []
    for line in match.head:
        if line.number < match.line.number and line.number not in table.options.skip_lines:
            cells = [text_of(line.cells[p]) if p < len(line.cells) else "" for p in required]
            if all(cells) and any(re.fullmatch(r"[0-9.,]+", cell) for cell in cells):
                surely.append(line.number)
            elif all(cells) and any(re.search("[0-9]", cell) for cell in cells):
                perhaps.append(line.number)
    setting = f"header_line = {match.line.number}"
    table.faults.add(
        surely, f"this looks like data above the header. Move it below, or skip it with {setting}."
    )
    if perhaps:
        lines = table.faults.name(perhaps)
        table.note(f"Text above the header was skipped ({lines}). Confirm with {setting}.")
