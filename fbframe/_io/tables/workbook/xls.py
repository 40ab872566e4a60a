"""Excel's old xls workbooks, read by xlrd: calamine would hide their errors and formats."""

import datetime
import io
import re
from typing import Any

import xlrd  # type: ignore[import-untyped]

from ..cell_grid import Merge, RowGrid
from .formats import as_formatted, format_meaning
from .sheet import sheet_grid

_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)


class XlsBook:
    """An open xls workbook. Its sheets have at most 65,536 rows and 256 columns."""

    def __init__(self, data: bytes) -> None:
        try:
            self._book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except Exception as error:  # xlrd meets a damaged file with errors of many types.
            raise ValueError(error) from None
        self.visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        codes = {key: each.format_str or "" for key, each in self._book.format_map.items()}
        self._codes = [codes.get(style.format_key, "") for style in self._book.xf_list]
        self._meanings = list(map(format_meaning, self._codes))

    def sheet(self, name: str) -> RowGrid:
        sheet = self._book.sheet_by_name(name)
        rows = [list(map(self._value, row)) for row in sheet.get_rows()]
        while rows and all(cell == "" for cell in rows[-1]):
            rows.pop()
        merges = [Merge(top, left, low - 1, end - 1) for top, low, left, end in sheet.merged_cells]
        return sheet_grid(name, rows, merges)

    def _value(self, cell: Any) -> object:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return value
        dated = cell.ctype == xlrd.XL_CELL_DATE
        try:
            if _ELAPSED.search(self._codes[cell.xf_index]) or (dated and value < 1):
                return datetime.timedelta(days=value)
            if dated:
                value = xlrd.xldate_as_datetime(value, self._book.datemode)
        except OverflowError:
            pass  # The like of 20240331 under a date's format stays a number.
        meaning = self._meanings[cell.xf_index]
        return as_formatted(value, meaning) if meaning else value
