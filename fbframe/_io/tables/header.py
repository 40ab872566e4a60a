"""Finding the header, and the wanted columns in it."""

import difflib
import functools
import re
from collections.abc import Callable, Mapping, Sequence

import attrs

from ..._base.errors import InputError, suggest
from .cells import Cell, fold_label, quoted, text_of
from .options import TableOptions

_BRACKET = re.compile(r" ?(?:\([^()]*\)|\[[^\[\]]*\])$")
_OTHER_WORDS = frozenset({"county", "fraction", "reaction", "traction"})
"""Spelt much like ``count`` or ``action``, but no slip for them."""


@attrs.frozen
class Shape:
    """The columns that a table has.

    ``aliases`` are tried in order where a column's own name is absent. With ``spread``, every
    other column is wanted too, and it says whether a row's other cells make it the header.

    A row with one of the headings ``without`` is not the header. ``deferred`` names columns that
    the caller looks for among the spare ones, and ``kept`` those that are read and spare as well.
    A ``spaced`` table is all numbers, and so may have its columns parted by spaces. ``labels``
    names the columns that hold text. With ``free_labels`` that may be any word, even "average".
    """

    required: Sequence[str]
    optional: Sequence[str] = ()
    aliases: Mapping[str, Sequence[str]] = attrs.Factory(dict)
    spread: Callable[[Sequence[Cell]], bool] | None = None
    order: Sequence[str] = ()
    without: Sequence[str] = ()
    deferred: Sequence[str] = ()
    kept: Sequence[str] = ()
    spaced: bool = False
    labels: Sequence[str] = ("site", "method", "action")
    free_labels: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """Every column's name, in the order of a row without names: ``order`` if it is given."""
        return tuple(self.order or (*self.required, *self.optional))


@attrs.frozen(slots=False)
class Header:
    """A row, tried as the header. ``places`` holds where each wanted heading occurs in it."""

    cells: Sequence[Cell]
    shape: Shape
    places: Mapping[str, Sequence[Sequence[int]]]
    absent: Mapping[str, str]

    @classmethod
    def match(cls, cells: Sequence[Cell], shape: Shape, options: TableOptions) -> "Header":
        """Look for each column, under the user's heading if there is one."""
        keys = [_key(cell) for cell in cells]
        bare = [bare_heading(cell) for cell in cells]
        claimed = {_key(heading) for headings in options.columns.values() for heading in headings}

        def find(heading: str) -> list[int]:
            return _places(_key(heading), keys, bare)

        places, absent = {}, {}
        for name in shape.names:
            if (headings := options.columns.get(fold_label(name))) is None:
                usual = [n for n in (name, *shape.aliases.get(name, ())) if _key(n) not in claimed]
                headings = tuple(filter(find, usual))[:1]
            found = [find(heading) for heading in headings]
            if not all(found):
                absent[name] = headings[found.index([])]
            elif found:
                places[name] = found
            elif name in shape.required:
                absent[name] = name
        return cls(cells, shape, places, absent)

    @property
    def used(self) -> list[int]:
        """The places of the named columns."""
        return sorted({found[0] for parts in self.places.values() for found in parts})

    @property
    def unused(self) -> list[int]:
        """The places of the other columns."""
        return sorted(set(range(len(self.cells))) - set(self.used))

    @functools.cached_property
    def inspections(self) -> list[int]:
        """The places of the other columns that would make a table of sites wide, were there two."""
        spread = self.shape.spread if "site" in self.shape.required else None
        return [place for place in self.unused if spread and spread([self.cells[place]] * 2)]

    @property
    def spare(self) -> list[int]:
        """The places of headed columns that may yet be asked for, such as a joined name's parts."""
        kept = [
            found[0]
            for name, parts in self.places.items()
            for found in parts
            if len(parts) > 1 or name in self.shape.kept
        ]
        return [place for place in sorted({*self.unused, *kept}) if self.cells[place] != ""]

    @property
    def fits(self) -> bool:
        """Whether this is the header."""
        if self.absent:
            return False
        spread, others = self.shape.spread, [self.cells[place] for place in self.unused]
        barred = any(bare_heading(cell) in self.shape.without for cell in others)
        return not barred and (not spread or spread(others))

    def require_distinct(self, place: str, source: str, options: TableOptions) -> None:
        """Refuse two columns under a wanted heading."""
        for name, parts in self.places.items():
            for found in parts:
                if len(found) > 1:
                    both = " and ".join(f"{p + 1} ({quoted(self.cells[p])})" for p in found)
                    texts = [text_of(self.cells[p]) for p in found]
                    choices = " or ".join(options.advice(columns={name: text}) for text in texts)
                    apart = len(set(map(_key, texts))) == len(texts) and len(parts) == 1
                    remedy = f"Rename one, or choose with {choices}." if apart else "Rename one."
                    raise InputError(f"columns {both} may be {name!r}. {remedy}", place, source)

    def complaint(self, options: TableOptions) -> str:
        """Why this is not the header, and what to do."""
        shown = [text_of(cell)[:40] for cell in self.cells if cell != ""]
        seen = f"The headings are: {', '.join(shown[:30])}{', ...' * (len(shown) > 30)}."
        if not self.absent and not self.shape.spread:
            barred = ", ".join(self.shape.without)
            return f"this layout has none of the columns {barred}. {seen} Rename or remove those."
        if not self.absent:
            return (
                f"no heading is a time or a date. {seen} Give the time of each inspection's "
                'column, as in times = { "First check" = 500 }.'
            )
        free = [text_of(self.cells[place]) for place in self.unused]
        guesses = {}
        for name, wanted in self.absent.items():
            guesses[name] = _nearest(wanted, free, 0.8) or "..."
            free = [heading for heading in free if heading != guesses[name]]
        return (
            f"there is no column {' or '.join(map(repr, self.absent.values()))}. {seen} Add or "
            f"rename the heading, or name your own with {options.advice(columns=guesses)}."
        )

    def near_misses(self, options: TableOptions) -> list[tuple[str, str]]:
        """Ignored columns that may be optional ones misspelt, each with its warning."""
        free, notes = [text_of(self.cells[place]) for place in self.unused], []
        free = [heading for heading in free if not options.ignores(heading)]
        for name in self.shape.optional:
            unclaimed = name not in self.places and fold_label(name) not in options.columns
            if unclaimed and (near := _nearest(name, free, 0.85)):
                read, confirm = (options.advice(columns={name: h}) for h in (near, ""))
                note = (
                    f"The column {near!r} was ignored. To read it, set {read}; to confirm that it "
                    f"is not wanted, {confirm}."
                )
                notes.append((near, note))
        return notes


def require_known_columns(shapes: Sequence[Shape], options: TableOptions) -> None:
    """Refuse a mapping for a column that this kind of table does not have."""
    known = {fold_label(name) for shape in shapes for name in (*shape.names, *shape.deferred)}
    for name in options.columns:
        if name not in known:
            raise InputError(
                f'unknown column. Write it as {{ {min(known)} = "your heading" }}. '
                + suggest(name, known),
                f"columns.{name}",
            )


def places_of(heading: str, cells: Sequence[Cell]) -> list[int]:
    """Where a heading stands: as it is, or else with a unit in brackets."""
    return _places(_key(heading), [*map(_key, cells)], [*map(bare_heading, cells)])


def _places(key: str, keys: Sequence[str], bare: Sequence[str]) -> list[int]:
    return [place for place, other in enumerate(keys if key in keys else bare) if other == key]


def bare_heading(heading: Cell) -> str:
    """A heading as it is matched: folded, and without its unit in brackets."""
    return _BRACKET.sub("", _key(heading))


@functools.lru_cache(maxsize=1024, typed=True)  # Each row that is tried asks for the same names.
def _key(heading: Cell) -> str:
    folded = fold_label(heading)
    return " ".join(folded.replace("_", " ").split()).strip("#*: ") or folded


def _nearest(name: str, headings: Sequence[str], cutoff: float) -> str | None:
    """The heading that has the name as one of its words, or is spelt much like it."""
    keys = {_key(heading): heading for heading in headings}
    near = [key for key in keys if f" {_key(name)} " in f" {key} "]
    near = near or difflib.get_close_matches(_key(name), keys.keys() - _OTHER_WORDS, 1, cutoff)
    return keys[near[0]] if near else None
