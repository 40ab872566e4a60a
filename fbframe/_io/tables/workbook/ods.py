"""OpenDocument workbooks, read from their XML: calamine would hide merges, errors and units."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from ..cell_grid import Merge, RowGrid
from ..cells import NumberIn, Uncalculated
from ..units import is_unit
from .sheet import require_extent, sheet_grid

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "text")
)
_DURATION = re.compile(r"(-?)P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_AFTER_NUMBER = re.compile(r"[-+0-9.,/\s]+(.*)")


class OdsBook:
    """An open ods workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.visible: dict[str, bool] = {}
        self._sheets: dict[str, _Sheet] = {}
        hidden, sheet = set(), _Sheet()
        with archive.open("content.xml") as stream:
            for _, element in iterparse(stream):
                if element.tag == f"{_TABLE}table-row":
                    sheet.add(element)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                    self.visible[name] = element.get(f"{_TABLE}style-name", "") not in hidden
                    self._sheets[name], sheet = sheet, _Sheet()
                elif element.tag == f"{_STYLE}style" and any(
                    part.get(f"{_TABLE}display") == "false" for part in element
                ):
                    hidden.add(element.get(f"{_STYLE}name"))

    def sheet(self, name: str) -> RowGrid:
        sheet = self._sheets[name]
        require_extent(sheet.height, sheet.width)
        rows: list[list[object]] = [[] for _ in range(sheet.height)]
        for top, height, left, width, value in sheet.blocks:
            for cells in rows[top : top + height]:
                cells += [""] * (left - len(cells)) + [value] * width
        return sheet_grid(name, rows, sheet.merges)


class _Sheet:
    """Filled cells as blocks, since the file writes a run of equal cells or rows only once."""

    def __init__(self) -> None:
        self.blocks: list[tuple[int, int, int, int, object]] = []
        self.merges: list[Merge] = []
        self.height = self.width = self._top = 0

    def add(self, row: Element) -> None:
        top, left, height = self._top, 0, _count(row, "rows-repeated")
        for cell in row:
            width = _count(cell, "columns-repeated")
            if (value := _value(cell)) != "":
                self.blocks.append((top, height, left, width, value))
                self.height, self.width = top + height, max(self.width, left + width)
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    bottom = top + height + down - 2
                    self.merges.append(Merge(top, left, bottom, left + across - 1))
            left += width
        self._top += height


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: Element) -> object:
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = " ".join("".join(_text(paragraph)) for paragraph in paragraphs)
    if formula and shown.startswith(("#", "Err:")):
        return shown if shown[0] == "#" else f"#{shown}!"
    if formula and not paragraphs and (kind is None or cell.get(f"{_OFFICE}value") == "0"):
        return Uncalculated("=" + formula.partition("=")[2])
    if kind in ("float", "percentage", "currency"):
        number = float(cell.attrib[f"{_OFFICE}value"])
        after = _AFTER_NUMBER.fullmatch(shown.casefold())
        return NumberIn(number, after[1]) if after and is_unit(after[1]) else number
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "time" and (parts := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        span = datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
        return -span if parts[1] else span
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    return cell.get(f"{_OFFICE}string-value") or shown


def _text(element: Element) -> Iterator[str]:
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    yield " " if element.tag in spaces else element.text or ""
    for child in element:
        yield from _text(child)
        yield child.tail or ""
