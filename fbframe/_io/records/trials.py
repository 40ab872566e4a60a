"""Reading detection trials."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ..._base.checks import refusal
from ..._base.types import Array
from ..._data.trials import Trials
from ..tables import capacity
from ..tables.cells import Cell, CellError, fold_label, text_of
from ..tables.delimited import too_many_rows
from ..tables.header import Shape, bare_heading
from ..tables.load import load
from ..tables.numbers import Notation
from ..tables.options import TableOptions, labelled, option
from ..tables.table import SourceTable
from ..tables.units import LENGTH, UnitConverter
from .ignored import note_alike
from .sites import read_count
from .typed_rows import TRUTH

_SINGLE = Shape(("size", "hit"), ("count",), labels=("hit",))
_HITS = {"hits": ("hit", "detections", "finds")}
_TRIALS = ("count", "n", "out of", "number of trials", "opportunities", "attempts", "inspections")
_OF_TRIALS = Shape(("size", "hits", "trials"), (), _HITS | {"trials": _TRIALS}, labels=())
_AND_MISSES = Shape(("size", "hits", "misses"), (), _HITS | {"misses": ("missed",)}, labels=())
_GROUPING = {"trials": "trials", "out of": "trials", "n": "trials", "misses": "misses"}
_OUT_OF = re.compile(r"([0-9]+) ?(?:/|of|out of) ?([0-9]+)")
_WHOLE = re.compile(r"[0-9]+(?:[.,]0)?")
_OUTCOMES = (
    TRUTH
    | dict.fromkeys(("hit", "found", "detected"), True)
    | dict.fromkeys(("miss", "missed", "none", "not found", "not detected"), False)
)


def _outcome(value: Any) -> bool:
    if fold_label(value) not in _OUTCOMES:
        raise refusal(value, '"hit" or "miss"')
    return _OUTCOMES[fold_label(value)]


@attrs.frozen(kw_only=True)
class TrialOptions(TableOptions):
    """The options of :func:`read_trials`."""

    hits: Mapping[str, bool] = option(labelled(_outcome), {})


def read_trials(source: Any, **options: Any) -> Trials:
    """Read hit-or-miss results on cracks of known size.

    Parameters
    ----------
    source
        As for :func:`read_records`, with the columns ``size`` and ``hit``, and optionally
        ``count`` for so many identical trials. A hit is 1, true, yes or hit; a miss is 0, false,
        no or miss. Grouped trials have ``size`` and ``hits``, with ``trials`` or ``misses``.
    **options
        The options for the file, ``columns`` and ``unit``, as for :func:`read_records`; and
        ``hits``, which maps your own labels to ``"hit"`` or ``"miss"``.

    Returns
    -------
    Trials
        For a :class:`Method`. Sizes are in ``unit``, if that is given.

    Raises
    ------
    InputError
        Lists the faulty rows together, each with its line and the remedy.
    """
    chosen = TrialOptions.read(options)
    named = {name for name, headings in chosen.columns.items() if headings}
    shapes = [_SINGLE, _AND_MISSES, _OF_TRIALS]
    shapes = [shape for shape in shapes if named <= set(shape.names)] or shapes
    # An option such as count = "" must stay known, whichever layout the rest has chosen.
    shapes[0] = attrs.evolve(shapes[0], deferred=("count",))
    table = load(source, shapes, chosen, label="trials", expected=chosen.hits)
    numeric = {name: column.values for name, column in table.columns.items() if name != "hit"}
    notation, sizes = table.notations(numeric), table.columns["size"]
    size = table.amounts(sizes, notation["size"], UnitConverter(LENGTH, chosen.unit, sizes.heading))
    table.reject(size == 0, f"{sizes.heading} is 0. Trials are on cracks: correct or delete it.")
    if "hit" in table.columns and _counts_hits(table, chosen):
        for old, new in (("hit", "hits"), ("count", "trials")):
            table.columns[new], table.headings[new] = (
                table.columns.pop(old),
                table.headings.pop(old),
            )
            notation[new] = notation["count"]
    single = "hit" in table.columns
    hits, misses = _single(table, chosen, notation) if single else _grouped(table, notation)
    table.leave_out(table.line[hits + misses == 0], "a count of 0")
    table.faults.add(table.line[:1] if not (hits + misses).any() else [], "there are no trials.")
    table.faults.check()
    if (hits + misses).sum() > capacity.ROWS:
        raise too_many_rows(table.faults.source)
    counts = np.column_stack([hits, misses]).astype(np.intp).ravel()
    rows, missed = np.divmod(np.repeat(np.arange(len(counts)), counts), 2)
    account = attrs.evolve(
        table.account("trials" if single else "grouped trials"),
        findings={"hit": int(hits.sum()), "missed": int(misses.sum())},
    )
    source, notes = table.faults.source, tuple(table.notes)
    return Trials(size[rows], missed == 0, table.line[rows], source, notes, account)


def _as_grouped(table: SourceTable, options: TrialOptions, name: str, heading: str) -> str:
    """The option by which the column ``hit`` holds numbers of hits."""
    others = {key: value for key, value in options.columns.items() if key not in ("hit", "count")}
    grouped = {"hits": table.headings["hit"][0], name: heading}
    return attrs.evolve(options, columns=others).advice(columns=grouped)


def _counts_hits(table: SourceTable, options: TrialOptions) -> bool:
    """Whether ``hit`` holds the hits out of ``count``. Only 1 and 2 may as well be two codes."""
    texts = {fold_label(cell) for cell in table.columns["hit"].values}
    if "count" not in table.columns or not all(map(_WHOLE.fullmatch, texts)):
        return False
    if not (many := {text for text in texts if float(text.replace(",", ".")) > 1}):
        return False
    hit, count = table.headings["hit"][0], table.headings["count"][0]
    grouped = _as_grouped(table, options, "trials", count)
    if many & options.hits.keys():
        if len(many) > 1:
            table.note(
                f"The numbers under {hit!r} were read as labels, by the option hits. If they are "
                f"hits out of {count!r}, remove that option and set {grouped}."
            )
        return False
    if len(texts) <= 2 and many <= {"2", "2.0", "2,0"}:
        return False
    table.note(f"{hit!r} was read as the number of hits out of {count!r}. Confirm with {grouped}.")
    return True


def _grouped(table: SourceTable, notation: Mapping[str, Notation]) -> tuple[Array, Array]:
    """Each row's numbers of hits and of misses."""

    def numbers(name: str) -> Array:
        return table.floats(table.columns[name], lambda cell: read_count(cell, notation[name], 0))

    hits = numbers("hits")
    if "misses" in table.columns:
        return hits, numbers("misses")
    trials = numbers("trials")
    table.reject(hits > trials, "there are more hits than trials. Correct one of them.")
    return hits, trials - hits


def _single(
    table: SourceTable, options: TrialOptions, notation: Mapping[str, Notation]
) -> tuple[Array, Array]:
    """The same from outcomes, each of which stands for ``count`` trials."""
    outcomes, column = _OUTCOMES | dict(options.hits), table.columns["hit"]

    def outcome(cell: Cell) -> tuple[int, int]:
        if cell == "":
            raise CellError("is empty. Write 1 for a hit or 0 for a miss.")
        text = fold_label(cell)
        for spelling in (text, text.removesuffix(".0").removesuffix(",0").rstrip(".")):
            if spelling in outcomes:
                return (1, 0) if outcomes[spelling] else (0, 1)
        share = _OUT_OF.fullmatch(text)
        if share and int(share[1]) <= int(share[2]) <= capacity.COUNT and not counts:
            return int(share[1]), int(share[2]) - int(share[1])
        raise CellError(f"is neither a hit nor a miss. {_meanings(table, options, cell)}")

    count, counts = np.ones(len(table.line)), table.columns.get("count")
    each = np.array(table.parse(column, outcome, (0, 1)), dtype=float)[column.codes]
    if counts:
        count = table.floats(
            counts, lambda c: 1 if c == "" else read_count(c, notation["count"], 0)
        )
    note_alike(table, ["count"])
    for heading in () if counts or not table.sound.all() else table.spare.values():
        name = _GROUPING.get(bare_heading(heading))
        if name and not options.ignores(heading):
            table.note(
                f"Each row was taken for one trial. If {heading!r} counts the row's {name}, set "
                f"{_as_grouped(table, options, name, heading)}. Otherwise confirm with "
                f"{options.advice(ignore=[heading])}."
            )
    return each[:, 0] * count, each[:, 1] * count


def _meanings(table: SourceTable, options: TrialOptions, cell: Cell) -> str:
    """The remedies for a cell that may be a label, a number of hits or a share of them."""
    text = text_of(cell)
    either = " or ".join(options.advice(hits={text: meaning}) for meaning in ("hit", "miss"))
    if not text[:1].isdigit():
        return f"Write 1 or 0, or say what it means: {either}."
    said = "Give numbers of hits in a column 'hits', beside a column 'trials'."
    for heading in [*table.headings.get("count", ()), *table.spare.values()]:
        name = "misses" if bare_heading(heading) in ("misses", "missed") else "trials"
        fits = name == "misses" or bare_heading(heading) in ("trials", *_TRIALS)
        if _WHOLE.fullmatch(text) and (fits or heading in table.headings.get("count", ())):
            said = f"If it is a number of hits, set {_as_grouped(table, options, name, heading)}."
            break
    return f"{said} If it is a code, say for what: {either}." if _WHOLE.fullmatch(text) else said
