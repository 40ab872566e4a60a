"""Excel's xlsx workbooks, read by calamine, with a survey of the XML for what that leaves out.

calamine reads errors, and formulas never calculated, as empty cells. It gives no number formats.
"""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import python_calamine as calamine

from ..cell_grid import Merge, RowGrid
from ..cells import Uncalculated
from .formats import CLOCK, as_formatted, format_meaning
from .sheet import require_extent, sheet_grid

_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)([0-9]+)["'][^>]*(?<!/)>""")
_ERROR = re.compile(rb"""t=["']e["']""")
_ERROR_TEXT = re.compile(rb"v>(#[^<]*)<")
_ANY_FORMULA = re.compile(rb"f(?:>|/>|\s+t=)")
_FORMULA = re.compile(
    rb"(?P<tag>" + _FILLED.pattern + rb")\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>(?P<text>[^<]*)</[^>]*>)"
    rb"\s*(?:<(?:\w+:)?v\b[^<>/]*>(?P<value>[^<]*)|(?P<inline><(?:\w+:)?is>))?"
)
_STYLE = re.compile(rb"""\ss=["']([0-9]+)""")
_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_BUILT_IN_CLOCKS = ("18", "19", "20", "21")
_PIECE = 4_000_000

_Place = tuple[int, int]


class XlsxBook:
    """An open xlsx workbook."""

    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        self._archive = archive
        self._parts = _sheet_parts(archive)
        try:
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except calamine.CalamineError as error:
            raise ValueError(error) from None
        self._meanings = _style_meanings(archive)
        self._by_program = bool(_AWAITS_CALCULATION.search(archive.read("xl/workbook.xml")))
        self.visible = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def sheet(self, name: str) -> RowGrid:
        marks, formats = self._survey(self._parts[name])
        try:
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
        except calamine.CalamineError as error:
            raise ValueError(error) from None
        for (row, column), meaning in formats.items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = as_formatted(rows[row][column], meaning)
        for (row, column), text in marks.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        return sheet_grid(name, rows, merges)

    def _survey(self, part: str) -> tuple[dict[_Place, str], dict[_Place, str]]:
        """Check a sheet's extent. Return the cells with no value, and the formats that matter."""
        marks: dict[_Place, str] = {}
        formats, formulas, height, width = {}, _Formulas(self._by_program), 0, 0
        for xml in _pieces(self._archive, part):
            if cells := _FILLED.findall(xml):
                letters, rows = zip(*cells, strict=True)
                width = max(width, *map(_column_number, set(letters)))
                height = max(height, *map(int, set(rows)))
            require_extent(height, width)
            marks.update(_errors(xml))
            formulas.survey(xml)
            for cell in _FILLED.finditer(xml) if self._meanings else ():
                style = _STYLE.search(cell[0])
                if meaning := self._meanings.get(int(style[1]) if style else 0):
                    formats[_place(cell[1], cell[2])] = meaning
        return marks | formulas.uncalculated(), formats


class _Formulas:
    """Finds the formulas that were never calculated.

    Some programs store no value for them. Others store 0 and ask for a calculation on loading;
    that 0 is believed only if another formula in its column has a real value.
    """

    def __init__(self, by_program: bool) -> None:
        self._by_program = by_program
        self._empty: dict[_Place, str] = {}
        self._doubtful: dict[_Place, str] = {}
        self._calculated: set[bytes] = set()

    def survey(self, xml: bytes) -> None:
        for cell in _FORMULA.finditer(xml) if _ANY_FORMULA.search(xml) else ():
            if cell["inline"] or cell["value"] not in (None, b"", b"0"):
                self._calculated.add(cell[2])
                continue
            stored = cell["value"] or re.search(rb"""t=["']str""", cell["tag"])
            if self._by_program or not stored:
                text = html.unescape((cell["text"] or b"...").decode("utf-8", "replace"))
                found = self._doubtful if stored else self._empty
                found[_place(cell[2], cell[3])] = Uncalculated(f"={text}")

    def uncalculated(self) -> dict[_Place, str]:
        believed = {_column_number(letters) - 1 for letters in self._calculated}
        return self._empty | {p: text for p, text in self._doubtful.items() if p[1] not in believed}


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where in the archive each sheet is kept."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", targets[link]))
        parts[sheet.get("name", "")] = path.lstrip("/")
    return parts


def _style_meanings(archive: zipfile.ZipFile) -> dict[int, str]:
    """What each cell style's number format means, where it means anything."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    meanings: dict[str | None, str | None] = dict.fromkeys(_BUILT_IN_CLOCKS, CLOCK)
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        meanings[each.get("numFmtId")] = format_meaning(each.get("formatCode", ""))
    used = (meanings.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number: meaning for number, meaning in enumerate(used) if meaning}


def _errors(xml: bytes) -> Iterator[tuple[_Place, str]]:
    for sign in _ERROR.finditer(xml):
        if cell := _FILLED.match(xml, max(xml.rfind(b"<", 0, sign.start()), 0)):
            text = _ERROR_TEXT.search(xml, cell.end(), cell.end() + 10_000)
            yield _place(cell[1], cell[2]), text[1].decode(errors="replace") if text else "#ERROR!"


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML, cut between rows."""
    with archive.open(part) as stream:
        rest = b""
        while piece := stream.read(_PIECE):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield whole + end
            rest = rest[-_PIECE:]
        yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _place(letters: bytes, row: bytes) -> _Place:
    return int(row) - 1, _column_number(letters) - 1
