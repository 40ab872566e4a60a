"""What the findings of cracks and failures mean, as far as the sheet itself says."""

import re
from collections.abc import Sequence

from .._base.errors import InputError
from .._data.findings import Kind
from .._io.records.inspections import read_records
from .._io.tables.cells import Cell, Unusable, fold_label, text_of
from .headings import role_of, words_of
from .layout import Layout, repeats
from .reading import Reading
from .sheet import number_in, tally
from .text import listed, toml

SIZES = (Kind.SIZE, Kind.RANGE, Kind.ABOUT)
_SIZE_WORD = "(?:very )*(?:small|medium|large)"
_SIZE_WORDS = re.compile(rf"{_SIZE_WORD}(?: or {_SIZE_WORD})*")
_SURVIVED = re.compile("suspended|suspension|censored|surviv(?:ed|or)|(?:still )?running|run-?out")
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")
_MILD = re.compile(r"ok|pass(?:ed)?|sat\w*|accept\w*|good|clear|no|n|false|0|n/?a|\W*")
_CHOICES = '"none" (no crack), "found" (a crack) or "not inspected"'


def kind_of(cell: Cell) -> Kind | None:
    """What the reader makes of a finding. ``WORDS`` if it takes the user's word for it.

    None is for a cell that the reader refuses with a remedy of its own, such as an error value.
    """
    if isinstance(cell, Unusable):
        return None
    if (number := number_in(cell)) is not None and number >= 0:
        return Kind.SIZE if number else Kind.WORDS
    if _SIZE_WORDS.fullmatch(fold_label(cell)):
        return Kind.ABOUT
    try:
        return read_records([("site", 1, cell)], unit="mm")._columns.findings[0].kind
    except InputError as error:
        return Kind.WORDS if "findings = " in error.message and text_of(cell)[0] != "#" else None


def seems_clean(cell: Cell) -> bool:
    """Whether a cell is likely to mean no crack. That is a hint, and never settles a meaning."""
    return bool(_MILD.fullmatch(fold_label(cell))) or kind_of(cell) is Kind.NONE


def settle_findings(reading: Reading, layout: Layout) -> tuple[str, list[str]]:
    """Give each cell a meaning or a question. Return the kind of records, and their sizes."""
    cells = tally(layout.findings)
    given = {fold_label(k): v for k, v in reading.options.get("findings", {}).items()}
    kinds = {cell: kind_of(given.get(fold_label(cell), cell)) for cell, _ in cells if cell != ""}
    counts = dict(cells)
    once = layout.site is None or not repeats(layout.site)
    lives = once and not layout.wide and _speaks_of_lives(layout, list(kinds))
    for cell, (meaning, why) in _plain_meanings(layout, list(kinds), lives=lives).items():
        if not reading.has("findings", text_of(cell)):
            reading.guess(("findings", text_of(cell)), meaning, why)
            kinds[cell] = Kind(meaning)
    coded = {fold_label(cell) for cell in kinds} <= {"0", "1"}
    for cell, kind in kinds.items():
        text = text_of(cell)
        seen = f"{toml(text)} ({counts[cell]:,} in the sheet)"
        if kind is Kind.FAILED and not lives:
            question = (
                f'Does {seen} mean that the part broke at that very time? Then write "failed". If '
                'it failed an inspection, for a crack that began earlier, write "found".'
            )
            reading.ask(("findings", text), "found", question)
        elif kind is Kind.WORDS or (coded and not reading.has("findings", text)):
            choices = '"failed", or "none" for a survivor' if lives else _CHOICES
            stand_in = "none" if seems_clean(cell) else "found"
            reading.ask(("findings", text), stand_in, f"What does {seen} mean? Write {choices}.")
            kinds[cell] = Kind.WORDS
    if "" in counts:
        question = (
            f"What does an empty finding ({counts['']:,} in the sheet) mean? Write "
            '"none" if no crack was found, or "not inspected".'
        )
        reading.ask(("blank",), "none", question)
    sizes = [text_of(cell) for cell, kind in kinds.items() if kind in SIZES]
    _read_as_finds(reading, [size for size in sizes if not reading.has("findings", size)])
    if lives:
        why = "Each row is a unit that lived once: it failed at that age, or survives."
        reading.guess(("layout",), "lives", why)
    if lives or Kind.FAILED in kinds.values():
        return "failures", sizes
    return "sizes" if sizes else "finds", sizes


def _speaks_of_lives(layout: Layout, cells: Sequence[Cell]) -> bool:
    """Whether "failed" means that a life ended. On an inspection sheet it may mean "rejected"."""
    texts, heading = set(map(fold_label, cells)), words_of(layout.findings[0].heading)
    if any(text.startswith(("pass", "accept")) for text in texts):
        return False
    return bool(
        role_of(layout.time_heading) == "life"
        or any(map(_SURVIVED.fullmatch, texts))
        or re.fullmatch(r"event|censor\w*|f s", heading)
        or (texts == {"f", "s"} and layout.site is None)
    )


def _plain_meanings(
    layout: Layout, cells: Sequence[Cell], *, lives: bool
) -> dict[Cell, tuple[str, str]]:
    """The usual terms of life data, and a yes or a no under a heading that asks a question."""
    heading = layout.findings[0].heading
    asked = re.search(r"\b(?:crack|defect|indication|found|detected)", words_of(heading))
    yes = "found" if asked and role_of(heading) == "result" else ""
    if lives and re.fullmatch("fail(?:ed|ure)|event", words_of(heading)):
        yes = "failed"
    texts = set(map(fold_label, cells))
    meanings = {}
    for cell in cells:
        text, name = fold_label(cell), toml(text_of(cell))
        if lives and (_SURVIVED.fullmatch(text) or (text == "s" and "f" in texts)):
            meanings[cell] = "none", f"{name} marks a unit that had not failed by then."
        elif lives and text == "f" and "s" in texts:
            meanings[cell] = "failed", f"{name} marks a failure."
        elif yes and texts <= {*_YES, *_NO}:
            meaning = yes if text in _YES else "none"
            meanings[cell] = meaning, f"{name} under {toml(heading)} means {toml(meaning)}."
    return meanings


def _read_as_finds(reading: Reading, sizes: Sequence[str]) -> None:
    why = (
        "Each size is read as a plain find, since a size tells nothing until the study says how "
        "cracks grow. Add any new size here; delete the lines from here on once it does say."
    )
    for size in sorted(sizes, key=lambda size: (number_in(size) or 0.0, size)):
        reading.guess(("findings", size), "found", why)
        why = ""


def ask_actions(reading: Reading, layout: Layout) -> None:
    """Ask what the actions mean that the reader does not know."""
    for cell, count in tally(layout.actions):
        try:
            read_records([{"site": "site", "time": 1, "finding": "found", "action": cell}])
        except InputError:
            choices = listed(("repair", "replace", "retire", "leave"), "or")
            name = toml(text_of(cell))
            question = f"What is the action {name} ({count:,} in the sheet)? Write {choices}."
            reading.ask(("actions", text_of(cell)), "repair", question)
