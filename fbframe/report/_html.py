"""Blocks as a web page, or as a fragment for a notebook."""

import base64
import functools
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jinja2
import markupsafe

from ._content import ChartContent, Content, Document, Heading, TableContent
from ._folder import GENERATOR
from ._format import format_column, is_numeric, printable

ROWS = 60
"""A table of more rows than this is cut to ``SHOWN`` of them."""
SHOWN = 40

Draw: TypeAlias = Callable[[ChartContent, float], bytes]
"""Gives a chart as SVG, at a width in inches."""


def page(document: Document, draw: Draw) -> str:
    """The whole report, which asks for nothing outside itself."""
    numbers: Counter[str] = Counter()
    shown = [block for block in document.summary if isinstance(block, TableContent | ChartContent)]
    details = tuple(block for block in document.details if block not in shown)
    return _template("page.html").render(
        document=document,
        generator=markupsafe.Markup(GENERATOR),
        summary=_views(document.summary, numbers, ROWS, draw),
        details=_views(details, numbers, ROWS, draw),
    )


def fragment(
    blocks: Sequence[Content], *, title: str = "", warnings: Sequence[str] = (), most: int = ROWS
) -> str:
    """Blocks with styles that reach nothing else in a notebook."""
    views = _views(blocks, None, most, _picture)
    return _template("fragment.html").render(title=title, warnings=warnings, views=views)


def _views(
    blocks: Sequence[Content], numbers: Counter[str] | None, most: int, draw: Draw
) -> list[dict[str, Any]]:
    """What the templates show. Tables and figures are numbered if ``numbers`` is given."""
    views: list[dict[str, Any]] = []
    for is_chart, run in itertools.groupby(blocks, lambda block: isinstance(block, ChartContent)):
        group = list(run)
        if is_chart:
            charts = [block for block in group if isinstance(block, ChartContent)]
            views += [_figures(row, numbers, draw) for row in _chart_rows(charts)]
        for block in group:
            if isinstance(block, TableContent):
                views.append(_table(block, numbers, most))
            elif not isinstance(block, ChartContent):
                kind = "heading" if isinstance(block, Heading) else "text"
                views.append({"kind": kind, "text": block.text})
    return views


def _chart_rows(charts: Sequence[ChartContent]) -> list[list[ChartContent]]:
    """Charts in order, two to a row where both fit."""
    from ._plot import needs_width

    rows: list[list[ChartContent]] = []
    for chart in charts:
        if rows and len(rows[-1]) == 1 and not (needs_width(chart) or needs_width(rows[-1][0])):
            rows[-1].append(chart)
        else:
            rows.append([chart])
    return rows


def _picture(chart: ChartContent, width: float) -> bytes:
    from ._plot import page_picture

    return page_picture(chart, width)


def _figures(
    row: Sequence[ChartContent], numbers: Counter[str] | None, draw: Draw
) -> dict[str, Any]:
    from ._plot import NARROW, WIDE

    figures = [
        {
            "chart": chart,
            "number": _next(numbers, "Figure"),
            "svg": base64.b64encode(draw(chart, NARROW if row[1:] else WIDE)).decode(),
        }
        for chart in row
    ]
    return {"kind": "figures", "figures": figures}


def _table(table: TableContent, numbers: Counter[str] | None, most: int) -> dict[str, Any]:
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
