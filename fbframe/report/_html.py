"""Blocks as a web page, or as a fragment for a notebook."""

import base64
import functools
import itertools
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import jinja2
import markupsafe

from ._blocks import Block, Chart, Heading, Table
from ._folder import GENERATOR
from ._format import format_column, is_numeric, printable

if TYPE_CHECKING:
    from ._result import Result

ROWS = 60
"""A table of more rows than this is cut to ``SHOWN`` of them."""
SHOWN = 40


def page(result: "Result") -> str:
    """The whole report, which asks for nothing outside itself."""
    summary, details = result._report
    numbers: Counter[str] = Counter()
    shown = [block for block in summary if isinstance(block, Table | Chart)]
    details = tuple(block for block in details if block not in shown)
    return _template("page.html").render(
        result=result,
        generator=markupsafe.Markup(GENERATOR),
        summary=_views(summary, numbers, ROWS),
        details=_views(details, numbers, ROWS),
    )


def fragment(
    blocks: Sequence[Block], *, title: str = "", warnings: Sequence[str] = (), most: int = ROWS
) -> str:
    """Blocks with styles that reach nothing else in a notebook."""
    views = _views(blocks, None, most)
    return _template("fragment.html").render(title=title, warnings=warnings, views=views)


def _views(
    blocks: Sequence[Block], numbers: Counter[str] | None, most: int
) -> list[dict[str, Any]]:
    """What the templates show. Tables and figures are numbered if ``numbers`` is given."""
    views: list[dict[str, Any]] = []
    for is_chart, run in itertools.groupby(blocks, lambda block: isinstance(block, Chart)):
        group = list(run)
        if is_chart:
            charts = [block for block in group if isinstance(block, Chart)]
            views += [_figures(row, numbers) for row in _chart_rows(charts)]
        for block in group:
            if isinstance(block, Table):
                views.append(_table(block, numbers, most))
            elif not isinstance(block, Chart):
                kind = "heading" if isinstance(block, Heading) else "text"
                views.append({"kind": kind, "text": block.text})
    return views


def _chart_rows(charts: Sequence[Chart]) -> list[list[Chart]]:
    """Charts in order, two to a row where both fit."""
    from ._plot import needs_width

    rows: list[list[Chart]] = []
    for chart in charts:
        if rows and len(rows[-1]) == 1 and not (needs_width(chart) or needs_width(rows[-1][0])):
            rows[-1].append(chart)
        else:
            rows.append([chart])
    return rows


def _figures(row: Sequence[Chart], numbers: Counter[str] | None) -> dict[str, Any]:
    from ._plot import NARROW, WIDE, page_picture

    figures = [
        {
            "chart": chart,
            "number": _next(numbers, "Figure"),
            "svg": base64.b64encode(page_picture(chart, NARROW if row[1:] else WIDE)).decode(),
        }
        for chart in row
    ]
    return {"kind": "figures", "figures": figures}


def _table(table: Table, numbers: Counter[str] | None, most: int) -> dict[str, Any]:
    rows = table.rows if len(table.rows) <= most else table.rows[:SHOWN]
    columns = [[row[place] for row in rows] for place in range(len(table.columns))]
    cut = ""
    if len(rows) < len(table.rows):
        whole = "to_dicts() gives" if numbers is None else f"The file tables/{table.name}.csv holds"
        cut = f"The first {len(rows)} of {len(table.rows):,} rows. {whole} them all."
    return {
        "kind": "table",
        "table": table,
        "number": _next(numbers, "Table"),
        "numeric": [is_numeric(column) for column in columns],
        "rows": list(zip(*map(format_column, columns), strict=True)),
        "cut": cut,
    }


def _next(numbers: Counter[str] | None, kind: str) -> str:
    if numbers is None:
        return ""
    numbers[kind] += 1
    return f"{kind} {numbers[kind]}."


@functools.cache
def _template(name: str) -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("fbframe.report", "_templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    ).get_template(name)
