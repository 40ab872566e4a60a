"""A result as a folder of files."""

import csv
import io
import math
import re
from pathlib import Path

from ._blocks import Cell, Table
from ._folder import REPORT, RESULT, digest, replace_result, require_usable
from ._html import page
from ._plot import picture_files
from ._result import Result
from ._stored import stored

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")


def save(result: Result, folder: Path) -> Path:
    """Make every file in memory, then write them together. Returns the report's path."""
    require_usable(folder)
    files = {f"tables/{name}.csv": table_csv(table) for name, table in result.tables.items()}
    for name, chart in result.charts.items():
        files |= {f"figures/{name}.{kind}": data for kind, data in picture_files(chart).items()}
    listing = {name: digest(content) for name, content in files.items()}
    files = {RESULT: stored(result, listing), **files, REPORT: page(result).encode()}
    hashes = [held["sha256"] for held in result.provenance.get("inputs", ())]
    replace_result(folder, files, result._inputs, hashes)
    return folder / REPORT


def table_csv(table: Table) -> bytes:
    """Every row at full precision, with the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in (table.columns, *table.rows))
    return text.getvalue().encode("utf-8-sig", "replace")


def _inert(cell: Cell) -> Cell:
    """A cell that a spreadsheet will not take for a formula."""
    if isinstance(cell, float) and not math.isfinite(cell):
        cell = "" if math.isnan(cell) else str(cell)
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
