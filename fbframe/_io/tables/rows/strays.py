"""Rows that are not records: totals and averages, notes and signatures, and headings of blocks.

A total is a number like any other and would pass for one more record, so it is known by its label.
No such row is dropped unasked, since a site may have any name.
"""

import functools
import re
import statistics
from collections.abc import Callable, Mapping

import numpy as np

from ...._base.types import Index, Mask
from ..cells import Cell, Column, fold_label, quoted, text_of
from .body import Body

_TOTAL = r"(?:(?:grand|sub)[ -]?)?totals?|sum|summe|gesamt|[合小総]?計"
_SURE = r"(?:sub-?)?totals?|averages?|avg|[合小総]計|平均"
_FIGURE = (
    rf"{_TOTAL}|{_SURE}|mean|median|max(?:imum)?|min(?:imum)?|count|st(?:an)?d(?:ard)?\.? ?dev\w*"
    "|std|mittelwert|最大値?|最小値?|平均値"
)
_OF = (
    r"(?:of|all|the|grand|overall|fleet|no|number|crack(?:s|ed)?|find(?:ing)?s?|defects?|sizes?"
    r"|lengths?|depth|hours|time|age|sites|holes|parts|units|inspect\w+|values?|grade|found|\W)"
)
_ONLY_TOTAL = re.compile(rf"(?:{_TOTAL}) ?:?")
_SUMMARY = re.compile(rf"{_OF}*(?:{_FIGURE}){_OF}*|(?:{_SURE})\b.*|.*\b(?:{_SURE})\W*")
_SUBTOTAL = re.compile(rf"(.+) (?:{_FIGURE})")
_NOTE = re.compile(
    r"(?:(?:foot)?notes?|n\.?b\.?|remarks?|comments?|sources?|key|legend|signed|signature|date"
    r"|inspector)(?: ?\d* ?:.*)?|(?:foot)?note \d+\b.*|(?:注記?|備考)(?:\W.*|\d.*)?|[*†‡※]+ ?\w+ .+"
    r"|(?:sign|check|inspect|approv|prepar|review|verifi|compil|record)ed(?: off)? by\b.*"
    r"|page \d+(?: of \d+)?|end of (?:report|table|data|list|records)\W*"
)
_SIGNS = (
    *("total", "sum", "gesamt", "average", "avg", "mean", "median", "max", "min", "count", "std"),
    *("dev", "mittel", "note", "nb", "n.b", "remark", "comment", "source", "key", "legend", "sign"),
    *("date", "inspector", " by", "page", "end of", "計", "平均", "最", "注", "備考", *"*†‡※"),
)
"""Whatever the patterns match holds one of these, which are far quicker to look for."""
_NUMERIC = re.compile(r"[-+<>~≤≥]? ?[.,]?\d")
_PLAIN_FINDINGS = ("none", "found", "failed")
_SENTENCE = 4
"""The fewest words that may be taken for a sentence."""


def sort_out_strays(body: Body, margin: Callable[[], Column | None]) -> None:
    """List the rows that are not records as faults, unless ``skip_lines`` has them.

    ``margin`` gives the table's first column if that is not among those read.
    """
    live = body.keep & ~np.isin(body.line, list(body.options.keep_lines))
    summary, note = _labelled(body, live, margin)
    lone, prose = _lone(body, live & ~summary & ~note)
    heading = _headings(body, lone & ~prose)
    body.unseen |= note
    body.breaks |= summary | prose
    other = lone & ~heading & (prose | _needs_more(body))
    kinds = {
        "this looks like a row of totals or averages": summary,
        "this looks like a note or a signature": note | prose,
        "this has only one cell filled in, and looks like a note": other & ~prose,
    }
    strays = summary | note | other
    remedy = body.skipping(body.line[strays & ~body.skipped])
    for problem, rows in kinds.items():
        lines = body.line[rows & ~body.skipped]
        sound = body.settable and (rows is summary or not _needs_more(body))
        stay = f"set {body.options.advice(keep_lines=lines.tolist())}" if sound else "complete it"
        body.faults.add(lines, f"{problem}. {remedy} If it is a record, {stay}.")
    body.leave_out(strays, "notes or totals")
    _name_blocks(body, heading & ~body.skipped)


def _needs_more(body: Body) -> bool:
    """Whether a name alone is no record. It is one in a wide sheet and in a table of sites."""
    return len(body.header.shape.required) > 1


def _labelled(body: Body, live: Mask, margin: Callable[[], Column | None]) -> tuple[Mask, Mask]:
    """The rows whose labels are those of a summary, and of a note."""
    summary, note = np.zeros_like(live), np.zeros_like(live)
    first, shape, gaps = min(body.columns), body.header.shape, body.gaps()
    if shape.free_labels and body.roles.get(first) in shape.labels:
        return _rows(body.columns[first], _ONLY_TOTAL.fullmatch) & live, note
    sites = body.places("site")
    worded = body.places("finding", *set(shape.labels) - {"site"})
    columns = [(body.columns[p], p in body.roles) for p in {*sites, first} - {*worded}]
    if (gaps & live).any():
        columns += [(body.columns[p], True) for p in body.roles.keys() - {*sites, first, *worded}]
    if (beside := margin()) is not None:
        columns.append((beside, False))
    for column, is_read in columns:
        if not (texts := _suspects(column)):
            continue
        totals = _among(column, texts, lambda text: "total" in text or _ONLY_TOTAL.fullmatch(text))
        names = set(map(fold_label, column.values))
        figures = _among(column, texts, functools.partial(_is_summary, names=names))
        notes = _among(column, texts, _NOTE.fullmatch)
        real = _like_records(body, (figures | notes) & live, gaps)
        # A site's rows follow each other, which subtotals do not.
        real[1:] |= (column.codes[1:] == column.codes[:-1]) & ~(totals | gaps | notes)[1:]
        real |= notes & ~gaps & _all_numbers(body, notes & ~gaps)
        doubtful = live & ~np.isin(column.codes, column.codes[real])
        if not is_read:  # It may be an attribute, with a level called "average".
            doubtful &= totals | gaps | (np.bincount(column.codes)[column.codes] == 1)
        summary |= figures & doubtful
        note |= notes & doubtful
    return summary, note & ~summary


def _is_summary(text: str, names: set[str]) -> bool:
    """A spreadsheet labels the subtotals of ``A1`` as ``A1 Max``, ``A1 Count`` and so on."""
    part = _SUBTOTAL.fullmatch(text)
    return bool(_SUMMARY.fullmatch(text) or (part and part[1] in names))


def _suspects(column: Column) -> dict[int, str]:
    """The folded texts, by their codes, that may be such labels."""
    try:
        whole = "\n".join(column.values)  # type: ignore[arg-type]
    except TypeError:
        whole = "\n".join([cell if isinstance(cell, str) else "" for cell in column.values])
    whole = whole.casefold()
    has = functools.cache(whole.__contains__)  # One letter is found faster than a word.
    if not (signs := [sign for sign in _SIGNS if all(map(has, sign)) and sign in whole]):
        return {}
    texts = whole.split("\n")
    return {code: text for sign in signs for code, text in enumerate(texts) if sign in text}


def _among(column: Column, texts: Mapping[int, str], test: Callable[[str], object]) -> Mask:
    return np.isin(column.codes, [code for code, text in texts.items() if test(text)])


def _rows(column: Column, test: Callable[[str], object], among: Mask | None = None) -> Mask:
    """The rows whose folded cell passes a test. Only the cells of ``among`` are tried."""
    codes = np.unique(column.codes if among is None else column.codes[among]).tolist()
    return _among(column, {code: fold_label(column.values[code]) for code in codes}, test)


def _like_records(body: Body, rows: Mask, gaps: Mask) -> Mask:
    """Those of some rows that have a finding in words, such as other rows have."""
    real = np.zeros_like(rows)
    for place in body.places("finding") if rows.any() else ():
        column = body.columns[place]
        others = np.unique(column.codes[body.keep & ~rows]).tolist()
        usual = {*_PLAIN_FINDINGS, *(fold_label(column.values[code]) for code in others)}
        words = {text for text in usual if text[:1].isalpha()}
        real |= _rows(column, words.__contains__, rows)
    return real & rows & ~gaps


def _all_numbers(body: Body, rows: Mask) -> Mask:
    places = body.places("time", "finding")
    numbers = [_rows(body.columns[place], _NUMERIC.match, rows) for place in places]
    return np.logical_and.reduce(numbers) & rows if numbers else np.zeros_like(rows)


def _lone(body: Body, live: Mask) -> tuple[Mask, Mask]:
    """The rows that hold one text and nothing else, and those of them that read like a remark."""
    lone, prose = np.zeros_like(live), np.zeros_like(live)
    if body.header.shape.free_labels and not _needs_more(body):
        return lone, prose
    filled = np.add.reduce([~blank for blank in body.blank.values()], dtype=np.int16)
    texts = {}
    for row in np.flatnonzero(live & ((filled == 1) | _merged_across(body))).tolist():
        cell = next(
            column.cell(row) for p, column in body.columns.items() if not body.blank[p][row]
        )
        if isinstance(cell, str) and (not _NUMERIC.match(cell) or _words(cell) >= _SENTENCE):
            texts[row] = cell
    if not texts:
        return lone, prose
    sites = body.places("site")
    names = body.columns[sites[0]].values if sites else ()
    usual = statistics.median_low([_words(name) for name in names if name != ""] or [1])
    forms = [_form(name) for name in names]
    shared = {form for form, n in zip(*np.unique(forms, return_counts=True), strict=True) if n > 1}
    foot = _foot(body, filled)
    for row, text in texts.items():
        long = _words(text) >= max(_SENTENCE, 2 * usual + 1)
        apart = row > foot and _words(text) > usual
        lone[row], prose[row] = True, (long or apart) and _form(text) not in shared
    return lone, prose


def _merged_across(body: Body) -> Mask:
    """The rows of a wide sheet whose name fills an inspection too, as a merged note does."""
    same = np.zeros_like(body.keep)
    for place in body.header.inspections[:1]:
        sites, found = body.columns[body.places("site")[0]], body.columns[place]
        for text in {c for c in found.values if _words(c) > 1}.intersection(sites.values):
            rows = [np.array([c == text for c in k.values])[k.codes] for k in (sites, found)]
            same |= rows[0] & rows[1]
    return same


def _foot(body: Body, filled: Index) -> int:
    """The first empty row below the last that is surely a record."""
    last = np.flatnonzero(body.keep & (filled > 1))[-1:].sum()
    empty = np.flatnonzero(body.breaks[last:])
    return int(last + empty[0]) if len(empty) else len(filled)


def _words(cell: Cell) -> int:
    return text_of(cell).count(" ") + 1


def _form(cell: Cell) -> str:
    return re.sub(r"\d+", "0", fold_label(cell))


def _headings(body: Body, lone: Mask) -> Mask:
    """The rows that hold only a site's name, above rows that hold none."""
    heading = np.zeros_like(lone)
    for place in body.places("site") if _needs_more(body) and lone.any() else ():
        unnamed = body.blank[place] & body.keep
        heading[:-1] |= (lone & ~body.blank[place])[:-1] & unnamed[1:]
    return heading


def _name_blocks(body: Body, heading: Mask) -> None:
    if not heading.any():
        return
    if not body.options.fill_down:
        row = int(heading.argmax())
        name = next(c.cell(row) for p, c in body.columns.items() if not body.blank[p][row])
        body.faults.add(
            body.line[heading],
            f"this holds only a name, such as {quoted(name)}. If it names the site of the rows "
            f"below, set {body.options.advice(fill_down=['site'])}.",
        )
    body.leave_out(heading, "a site's name alone")
