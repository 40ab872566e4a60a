"""Whether findings are grades, and which end of their scale is the good one."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .._base.errors import InputError
from .._data.findings import Kind
from .._data.records import Columns
from .._io.tables.cells import fold_label, text_of
from .findings import kind_of
from .headings import role_of
from .layout import Layout
from .reading import Reading, flag
from .sheet import number_in, tally
from .text import listed, toml

Label = int | float | str

MOST_GRADES = 12
_GOOD = ("new", "excellent", "very good", "good", "satisfactory", "fair")
_WORDS = (*_GOOD, "poor", "very poor", "serious", "severe", "critical", "failed")
_SERIES = (["i", "ii", "iii", "iv", "v", "vi"], list("abcdef"))
_SEVERAL = re.compile(r" or | to |(?<=\w)[-–/](?=\w)")
_CLEAR = 3.0
"""The standard errors by which a trend must show before it settles the direction of a scale."""


def are_grades(layout: Layout, kind: str | None) -> bool:
    """Tell grades from cracks. A few whole numbers under a silent heading may be either."""
    if kind is not None or not layout.findings:
        return kind == "grades" and bool(layout.findings)
    cells = [cell for cell, _ in tally(layout.findings) if cell != ""]
    role = "" if layout.wide else role_of(layout.findings[0].heading)
    if role == "size" or any(kind_of(c) in (Kind.NONE, Kind.FOUND) for c in cells[:MOST_GRADES]):
        return False
    if role == "grade" or sum(fold_label(cell) in _WORDS[:-1] for cell in cells) > 1:
        return True
    numbers = [number for number in map(number_in, cells) if number is not None]
    whole = all(n.is_integer() and 0 <= n <= MOST_GRADES for n in numbers)
    if (whole and len(numbers) > 1 and set(numbers) != {0, 1}) or any(
        len(cells) > 2 and set(map(fold_label, cells)) <= set(series) for series in _SERIES
    ):
        raise InputError(
            f"cannot tell whether the findings {listed(sorted(map(text_of, cells)))} are grades of "
            f"condition or tell of cracks. Add one of these:\n  {flag('kind', 'grades')}\n  "
            f"{flag('kind', 'cracks')}"
        )
    return False


def settle_scale(
    reading: Reading, layout: Layout, given: Sequence[Label]
) -> tuple[list[Label], str]:
    """The grades, and what is known of their order: "given", "words", "line" or "none".

    On a line, such as 1 to 5 or A to E, the order is known but for its direction.
    """
    counts = dict(tally(layout.findings))
    if "" in counts:
        why = f"An empty grade ({counts.pop(''):,} in the sheet) is no inspection."
        reading.guess(("blank",), "not inspected", why)
    meant = {fold_label(k): v for k, v in reading.options.get("findings", {}).items()}
    texts = [text_of(meant.get(fold_label(cell), cell)) for cell in counts]
    texts = [text for text in dict.fromkeys(texts) if kind_of(text) is not Kind.SKIPPED]
    labels, order = (list(given), "given") if given else _scale(texts)
    if not 1 < len(labels) <= MOST_GRADES and not given:
        remedy = (
            "Band them in the sheet first, as 90 to 100 into 5."
            if labels[1:]
            else f"Give the whole scale, best first, as in {flag('grades', '[5,4,3,2,1]')}."
        )
        raise InputError(
            f"a draft takes from 2 to {MOST_GRADES} grades, and these findings make {len(labels)}. "
            f"{remedy} If they tell of cracks, add {flag('kind', 'cracks')}."
        )
    known = {_same(label) for label in labels}
    for cell, count in counts.items():
        parts = set(map(_same, _SEVERAL.split(text := text_of(cell))))
        if _same(text) not in known and not parts <= known and kind_of(cell) is Kind.WORDS:
            question = (
                f"What does {toml(text)} ({count:,} in the sheet) mean? Write one of the grades, "
                'or "not inspected". A site that has nothing to grade should leave the sheet.'
            )
            reading.ask(("findings", text), "not inspected", question)
    return labels, order


def _same(label: Label) -> float | str:
    number = number_in(label)
    return fold_label(label) if number is None else number


def _scale(texts: Sequence[str]) -> tuple[list[Label], str]:
    """A scale that holds most of the texts. Steps that no site happened to have are filled in."""
    numbers = sorted({number for number in map(number_in, texts) if number is not None})
    if len(numbers) > 1:
        whole = all(number.is_integer() for number in numbers)
        if whole and numbers[-1] - numbers[0] < MOST_GRADES:
            return list(range(int(numbers[0]), int(numbers[-1]) + 1)), "line"
        return [int(number) if whole else number for number in numbers], "line"
    spelt = {fold_label(text): text for text in texts}
    single = [text for text in spelt if not _SEVERAL.search(text)]
    # Beside whole words, the like of "N" or "-" is no grade, and is asked about.
    if (words := {text for text in single if len(text) > 2}) and words <= set(_WORDS):
        return [spelt[word] for word in _WORDS if word in spelt], "words"
    for series in _SERIES:
        if len(places := [place for place, step in enumerate(series) if step in spelt]) > 1:
            return [step.upper() for step in series[places[0] : places[-1] + 1]], "line"
    return [spelt[text] for text in single], "none"


def direction(rows: Columns, labels: Sequence[Label]) -> tuple[int, str]:
    """1 if sites move along the labels as they age, -1 if against, 0 if it does not show; and why.

    Two signs are weighed, each as a normal score. One is the sign test on the sites' changes from
    one grade to the next, (a - b) / sqrt(a + b). The other is the correlation r of first grade and
    age among n sites, r sqrt(n - 1). Repairs can outnumber falls, so the two must not disagree.
    """
    places = {fold_label(label): place for place, label in enumerate(labels)}
    place = np.array([places.get(fold_label(f.text), -1) for f in rows.findings])[rows.finding]
    site, time, place = rows.site[place >= 0], rows.time[place >= 0], place[place >= 0]
    steps = np.diff(place)[np.diff(site) == 0]
    along, against = int((steps > 0).sum()), int((steps < 0).sum())
    change = (along - against) / math.sqrt(max(along + against, 1))
    first = np.diff(site, prepend=-1) != 0
    age = 0.0
    if first.any() and np.ptp(time[first]) and np.ptp(place[first]):
        age = np.corrcoef(time[first], place[first])[0, 1] * math.sqrt(first.sum() - 1)
    ends = toml(labels[0]), toml(labels[-1])
    seen = f"{along:,} changes went towards {ends[1]}, and {against:,} towards {ends[0]}"
    if abs(age) >= _CLEAR:
        seen += f"; older sites are nearer {ends[int(age > 0)]}"
    signs = {int(np.sign(score)) for score in (change, age) if abs(score) >= _CLEAR}
    return signs.pop() if len(signs) == 1 else 0, f"{seen}."
