"""Workbooks: xlsx, xls and ods. Each gives its sheets as the same cells."""

import io
import zipfile
import zlib
from xml.etree import ElementTree

from ...._base.errors import InputError, suggest
from .. import capacity
from ..cell_grid import RowGrid
from ..cells import fold_label, in_toml
from .sheet import Book, TooWide


def workbook_grids(data: bytes, source: str, sheet: str | int | None) -> list[RowGrid]:
    """The sheet that was asked for, or else every visible sheet that holds anything."""
    kind = "xlsx" if data.startswith(b"PK") else "xls"
    try:
        if kind == "xls":
            from .xls import XlsBook

            return _grids(XlsBook(data), source, sheet)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _require_readable(archive, source)
            if "content.xml" in archive.namelist():
                from .ods import OdsBook

                kind = "ods"
                return _grids(OdsBook(archive), source, sheet)
            from .xlsx import XlsxBook

            return _grids(XlsxBook(archive, data), source, sheet)
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        KeyError,
        EOFError,
        RuntimeError,
        ValueError,
        OverflowError,
    ) as error:
        raise InputError(
            f"this cannot be read as an {kind} workbook ({error}). Save it again as xlsx or CSV, "
            "with no password.",
            source=source,
        ) from None


def _require_readable(archive: zipfile.ZipFile, source: str) -> None:
    if (size := sum(item.file_size for item in archive.infolist())) > capacity.UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
            f"{capacity.UNPACKED_BYTES / 1e6:,.0f} MB. Save the table alone, as CSV.",
            source=source,
        )
    if "xl/workbook.bin" in archive.namelist():
        raise InputError("this is an xlsb workbook. Save it as xlsx or CSV.", source=source)


def _grids(book: Book, source: str, sheet: str | int | None) -> list[RowGrid]:
    if sheet is None:
        names = [name for name, visible in book.visible.items() if visible]
    else:
        names = [_named(sheet, list(book.visible))]
    grids = []
    for name in names:
        try:
            grids.append(book.sheet(name))
        except TooWide as error:
            others = " or ".join(f"sheet = {in_toml(other)}" for other in names if other != name)
            choose = f" If the table is on another sheet, set {others}." if others else ""
            raise InputError(f"{error}{choose}", source=f"{source}, sheet {name!r}") from None
    return [grid for grid in grids if grid.rows]


def _named(sheet: str | int, names: list[str]) -> str:
    for number, name in enumerate(names, 1):
        if sheet == number or (isinstance(sheet, str) and fold_label(sheet) == fold_label(name)):
            return name
    raise InputError(f"there is no sheet {sheet!r}. {suggest(str(sheet), names)}", "sheet")
