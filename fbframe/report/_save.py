"""A result as a folder of files."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from ._content import Cell, ChartContent, Document, TableContent
from ._folder import REPORT, RESULT, replace_result
from ._html import page
from ._plot import all_pictures
from ._swap import digest

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")


def save(
    document: Document,
    stored: Callable[[Mapping[str, str]], bytes],
    folder: Path,
    inputs: Collection[Path],
) -> Path:
    """Make every file in memory, then write them together. Returns the report's path.

    ``stored`` makes ``result.json`` from the hashes of the tables' and figures' files.
    ``inputs`` are never written over.
    """
    blocks = (*document.summary, *document.details)
    tables = {block.name: block for block in blocks if isinstance(block, TableContent)}
    files = {f"tables/{name}.csv": table_csv(table) for name, table in tables.items()}

    def draw(chart: ChartContent, width: float) -> bytes:
        """Every chart is on the page, and its files are made from the same figure."""
        on_page, own = all_pictures(chart, width)
        files.update({f"figures/{chart.name}.{kind}": data for kind, data in own.items()})
        return on_page

    report = page(document, draw).encode()
    listing = {name: digest(content) for name, content in files.items()}
    # In this order, neither result.json nor the report is ever there without its tables.
    files = {RESULT: stored(listing), REPORT: report, **files}
    hashes = [held["sha256"] for held in document.provenance.get("inputs", ())]
    replace_result(folder, files, inputs, hashes)
    return folder / REPORT


def table_csv(table: TableContent) -> bytes:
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
