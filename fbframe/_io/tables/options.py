"""Reading options. A Python keyword and a study's key have the same name."""

import codecs
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Self, cast

import attrs

from ..._base.checks import is_number, refusal, require_choice, require_known, require_type
from ..._base.errors import InputError, located, suggest
from .cells import fold_label, in_toml
from .units import LENGTH, TIME, Dimension


def option(read: Callable[[Any], Any], default: Any = None) -> Any:
    """A field whose given value ``read`` checks and puts in its working form."""
    return attrs.field(factory=lambda: default, metadata={"read": read})


def text(value: Any) -> str:
    """Any text."""
    require_type(value, str, "text in quotes")
    return cast(str, value)


def choice(*choices: str) -> Callable[[Any], str]:
    """One of a few words."""

    def read(value: Any) -> str:
        require_choice(text(value), choices, folded=fold_label(value))
        return fold_label(value)

    return read


def positive(value: Any) -> float:
    """A finite number above 0."""
    if not (isinstance(value, int | float) and is_number(value) and value > 0):
        raise refusal(value, "a number above 0")
    return float(value)


def labelled(read: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    """A table from the user's labels, folded, to values that ``read`` checks."""

    def read_all(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise refusal(value, 'a table, such as { "yours" = "ours" }')
        table: dict[str, Any] = {}
        for label, given in value.items():
            with located(str(label)):
                meaning = read(given)
                if table.setdefault(fold_label(label), meaning) != meaning:
                    raise InputError("is given twice, in different letter case. Keep one.")
        return table

    return read_all


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _line(value: Any) -> int:
    wanted = "a whole number from 1"
    require_type(value, int, wanted)
    if value < 1:
        raise refusal(value, wanted)
    return int(value)


def _encoding(value: Any) -> str:
    name = text(value)
    try:
        b"x".decode(name, "ignore")
    except (LookupError, ValueError):
        raise refusal(value, 'an encoding, such as "cp1252" or "shift-jis"') from None
    # What Windows calls Shift-JIS has more characters than the standard.
    return "cp932" if codecs.lookup(name).name == "shift_jis" else name


def _separator(value: Any) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(text(value).casefold(), str(value))
    if len(mark) != 1 or mark in '"\r\n':
        raise refusal(value, 'one character, such as ";", or "tab"')
    return mark


def _unit(dimension: Dimension) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if (unit := dimension.named(fold_label(text(value)))) is None:
            raise InputError(f"unknown unit {value!r}. {suggest(value, dimension.factors)}")
        return unit

    return read


def _headings(value: Any) -> tuple[str, ...]:
    return tuple(heading for heading in map(text, _listed(value)) if heading.strip())


def toml(value: Any, *, quote_keys: bool = True) -> str:
    """A value as it is typed in a study."""
    if isinstance(value, Mapping):
        bare = {key for key in value if not quote_keys and re.fullmatch("[A-Za-z_]+", key)}
        pairs = (f"{k if k in bare else in_toml(k)} = {toml(v)}" for k, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if type(value) in (int, float) else in_toml(value)


@attrs.frozen(kw_only=True)
class TableOptions:
    """The options that every table takes."""

    columns: Mapping[str, tuple[str, ...]] = option(labelled(_headings), {})
    sheet: str | int | None = option(lambda v: v if isinstance(v, str) else _line(v))
    encoding: str | None = option(_encoding)
    separator: str | None = option(_separator)
    decimal: str | None = option(choice(".", ","))
    header_line: int | None = option(_line)
    skip_lines: Collection[int] = option(lambda v: tuple(map(_line, _listed(v))), ())
    keep_lines: Collection[int] = option(lambda v: tuple(map(_line, _listed(v))), ())
    fill_down: Collection[str] = option(_headings, ())
    ignore: Collection[str] = option(_headings, ())
    missing: Collection[str] = option(lambda v: frozenset(map(fold_label, _listed(v))), ())
    unit: str | None = option(_unit(LENGTH))
    time_unit: str | None = option(_unit(TIME))

    def advice(self, **settings: Any) -> str:
        """An option as TOML, for a remedy. It is to replace any that is there, so it keeps that."""
        ((name, value),) = settings.items()
        given = getattr(self, name)
        if name == "columns":
            given = {key: list(h) if len(h) > 1 else "".join(h) for key, h in given.items()}
        elif name == "hits":
            given = {key: "hit" if hit else "miss" for key, hit in given.items()}
        if isinstance(value, Mapping):
            new = set(map(fold_label, value))
            value = {key: old for key, old in given.items() if key not in new} | dict(value)
        elif isinstance(value, list):
            value = sorted({*given, *value})
        return f"{name} = {toml(value, quote_keys=name != 'columns')}"

    def ignores(self, heading: str) -> bool:
        """Whether the user has confirmed that a column is not wanted."""
        return fold_label(heading) in map(fold_label, self.ignore)

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """The options' names."""
        return tuple(field.name for field in attrs.fields(cls))

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """Check the options that a caller or a study gave. ``None`` leaves the default."""
        fields, values = attrs.fields_dict(cls), {}
        for name, value in given.items():
            require_known(name, fields, "option")
            if value is not None:
                with located(name):
                    values[name] = fields[name].metadata["read"](value)
        return cls(**values)
