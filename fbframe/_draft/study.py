"""From a sheet to the text of a study, and what to tell its owner."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import attrs

from .._base.checks import require_choice
from .._base.errors import InputError, counted, located
from .._data.records import Action, Records
from .._io.records.inspections import read_records
from .._io.records.options import RecordOptions
from .._io.tables.cells import Column, text_of
from . import grades, history
from .clock import settle_clock
from .findings import SIZES, ask_actions, kind_of, seems_clean, settle_findings
from .headings import role_of
from .layout import Layout, as_read, changes_within, choose_layout, unused
from .reading import Reading, flag, parse_settings
from .sheet import Sheet, number_in, tally
from .text import ANSWER, GUESSED, OPEN, YOURS, comment, listed, marked, toml, wrapped

_SHOWN = 12
_KEY = (
    f"A comment marked {GUESSED} is to be checked. One marked {YOURS} is of something that only "
    f"you can know. A study with a {toml(OPEN)} does not run until that is replaced."
)
_HOW = (
    "\nNothing was written. Mend the sheet, or give any reading option as it is spelt here, in "
    "single quotes after --set, as in --set 'skip_lines = [2]'."
)


@attrs.frozen
class Draft:
    """A study's text, what was met in its sheet, and the reader's warnings."""

    text: str
    met: Sequence[str]
    warnings: Sequence[str]

    @property
    def questions(self) -> int:
        """How many answers the study needs before it runs."""
        return len(marked(self.text, ANSWER))

    def account(self) -> str:
        """All that was met, guessed and left open, with the lines of the study that say so."""
        parts = ["\n".join(wrapped(line, "", "  ") for line in self.met)]
        for mark in (GUESSED, YOURS, ANSWER):
            said = [wrapped(t, f"  line {n:<3} ", " " * 11) for n, t in marked(self.text, mark)]
            parts += ["\n".join([mark.capitalize(), *said])] * bool(said)
        return "\n\n".join(parts)


def draft(
    path: Path,
    folder: Path,
    settings: Sequence[str],
    models: Callable[[Mapping[str, Any]], str],
    analysis: str,
) -> Draft:
    """Draft a study that is to stand in ``folder``. ``models`` is the analysis's ``draft``."""
    given = parse_settings(settings)
    with located("--set"):
        kind = given.pop("kind", "grades" if "grades" in given else None)
        with located("kind"):
            require_choice(kind or "grades", ("grades", "cracks"))
        RecordOptions.read(given)
        if "sites" in given:
            raise InputError("is not drafted. Add it to the study afterwards.", "sites")
    scale = given.pop("grades", ())
    reading = Reading(given)
    try:
        with located(source=str(path)):
            found, met = _survey(path, reading, kind, scale)
    except InputError as error:
        how = _HOW if " = " in error.message else ""
        raise InputError(error.message + how, error.key, error.source) from None
    parts = [
        "\n".join(map(comment, [f"Drafted from {toml(path.name)}. {_KEY}", *met])),
        f"analysis = {toml(analysis)}\ntitle = {toml(path.stem)}",
        reading.records_table(_seen_from(folder, path)),
        models(found).strip(),
        reading.findings_table(),
    ]
    return Draft("\n\n".join(filter(None, parts)) + "\n", met, found["records"].notes)


def _survey(
    path: Path, reading: Reading, kind: str | None, scale: Sequence[grades.Label]
) -> tuple[dict[str, Any], list[str]]:
    """Settle the reading options. Return what the analysis is told, and what was met."""

    def read(**changes: Any) -> Records:
        return read_records(path, **reading.options | changes)

    sheet = Sheet.read(path, reading.given)
    chosen = choose_layout(sheet, reading)
    layout = as_read(path, reading, chosen)
    graded = grades.are_grades(layout, kind)
    found: dict[str, Any] = {"time_unit": settle_clock(sheet, reading, layout, graded=graded)}
    sizes: list[str] = []
    if graded:
        found["kind"] = "grades"
        labels, order = grades.settle_scale(reading, layout, scale)
    elif layout.findings:
        found["kind"], sizes = settle_findings(reading, layout)
    else:
        found["kind"] = "failures"
    ask_actions(reading, layout)
    if layout.findings and layout.site is None and not reading.has("layout"):
        _ask_for_site(sheet, reading, chosen)
    records = read(grades=labels) if graded else read()
    rows = records._columns
    if graded:
        found |= _ordered(labels, order, records)
    elif rows.on_find is not Action.RETIRE and not reading.has("on_find"):
        history.settle_on_find(reading, rows, read(on_find="leave")._columns)
    history.advise_on_start(reading, rows, found["kind"])
    spare = unused(sheet, reading, chosen)
    if measured := [c for c in spare if role_of(c.heading) == "size" and not graded]:
        _compare_sizes(reading, chosen, measured[0])
    found |= {
        "records": records,
        "gap": history.usual_gap(rows),
        "attributes": [c.heading for c in spare if _tells_sites_apart(c, chosen)],
    }
    met = [f"Read: {counted(records.sites, 'site')}, from {counted(len(records), 'record')}."]
    met += [f"Findings met: {_findings_met(layout, sizes)}."] * bool(layout.findings)
    met += [f"Columns not used: {listed(c.heading for c in spare)}."] if spare else []
    return found, met


def _ask_for_site(sheet: Sheet, reading: Reading, layout: Layout) -> NoReturn:
    flags = [flag("columns.site", column.heading) for column in unused(sheet, reading, layout)]
    alone = f"If each row is a unit of its own, add {flag('layout', 'lives')}."
    other = "Otherwise add one of these:" if flags else "Otherwise add a column of sites."
    raise InputError(
        "\n  ".join([f"cannot tell which column names the site. {alone} {other}", *flags])
    )


def _ordered(labels: list[grades.Label], order: str, records: Records) -> dict[str, Any]:
    """The grades with the best first if that is known, and the grounds."""
    if order == "line":
        sign, why = grades.direction(records._columns, labels)
        return {"grades": labels[:: sign or 1], "ordered": bool(sign), "order_grounds": why}
    why = {
        "given": "You gave this order.",
        "words": "These are the usual words for condition.",
        "none": "The order of these words is not known, and may be neither of those offered.",
    }[order]
    return {"grades": labels, "ordered": order != "none", "order_grounds": why}


def _compare_sizes(reading: Reading, layout: Layout, sizes: Column) -> None:
    """Say that a column of sizes goes unused, and whether it contradicts the findings."""
    finding = layout.findings[0]
    pairs = set(zip(finding.codes.tolist(), sizes.codes.tolist(), strict=True))
    clean = {n for n, cell in enumerate(finding.values) if seems_clean(cell)}
    clash = any(f in clean and kind_of(sizes.values[s] or 0) in SIZES for f, s in pairs)
    name = toml(sizes.heading)
    reading.offer(
        f"Some rows seem to have no crack under {toml(finding.heading)}, yet a size under {name}. "
        "The size goes unused: if they are cracks, correct them in the sheet."
        if clash
        else f"{name} goes unused. If it holds the sizes of cracks, they can serve once the study "
        'says how cracks grow: name it as the finding, with blank = "none".',
        mark=YOURS if clash else "",
    )


def _tells_sites_apart(column: Column, layout: Layout) -> bool:
    """Whether a column sorts the sites into a few kinds."""
    site = layout.site
    few = 1 < len(column.values) <= min(_SHOWN, len(column.codes) // 2)
    return few and not column.blank().any() and not (site and changes_within(column, site))


def _findings_met(layout: Layout, sizes: Sequence[str]) -> str:
    counts = {text_of(cell): count for cell, count in tally(layout.findings)}
    parts = []
    if numbers := sorted((n, s) for s in sizes if (n := number_in(s)) is not None):
        total = sum(counts.pop(size) for _, size in numbers)
        ends = dict.fromkeys([numbers[0][1], numbers[-1][1]])
        parts = [f"{'sizes from' if len(ends) > 1 else 'the size'} {' to '.join(ends)} ({total:,})"]
    each = [f"{toml(text) if text else 'empty'} ({count:,})" for text, count in counts.items()]
    more = [f"and {len(each) - _SHOWN:,} more"] * (len(each) > _SHOWN)
    return ", ".join([*each[:_SHOWN], *parts, *more])


def _seen_from(folder: Path, path: Path) -> str:
    """The sheet's path for the study: from its folder, unless they share no folder but the root."""
    path, folder = path.expanduser().resolve(), folder.resolve()
    near = any(parent in path.parents for parent in (folder, *folder.parents)[:-1])
    return Path(os.path.relpath(path, folder) if near else path).as_posix()
