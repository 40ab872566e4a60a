"""The reading options of a draft, each with the reason for it."""

import shlex
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from .._base.errors import InputError
from .._io.tables.cells import fold_label
from .text import ANSWER, GUESSED, OPEN, YOURS, comment, key_of, toml


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """What ``--set`` gives: lines of TOML, in which text may go without its quotes."""
    given: dict[str, Any] = {}
    for setting in settings:
        try:
            values = tomllib.loads(setting)
        except tomllib.TOMLDecodeError:
            name, equals, value = (part.strip() for part in setting.partition("="))
            if not equals or value.startswith(("{", "[")):
                advice = f"Write KEY=VALUE, as in {flag('columns.time', 'Flight hours')}."
                raise InputError(f"{setting!r} will not do. {advice}", "--set") from None
            key, dot, inner = name.partition(".")
            values = {key: {inner: value} if dot else value}
        for key, new in values.items():
            old = given.get(key)
            given[key] = old | new if isinstance(old, dict) and isinstance(new, dict) else new
    return given


def flag(key: str, value: str) -> str:
    """The option that gives a key its value, as it is typed."""
    return f"--set {shlex.quote(f'{key}={value}')}"


@attrs.define
class Reading:
    """The table ``[records]`` in the making. What the user gave is never guessed again.

    ``options`` holds what the reader is tried with. For an open question that is a stand-in,
    which serves to find the scale of the data and never reaches the file.
    """

    given: Mapping[str, Any]
    options: dict[str, Any] = attrs.Factory(dict)
    _on_columns: list[str] = attrs.Factory(list)
    _lines: list[str] = attrs.Factory(list)
    _findings: list[str] = attrs.Factory(list)

    def __attrs_post_init__(self) -> None:
        for key, value in self.given.items():
            if isinstance(value, Mapping) and key in ("columns", "findings", "actions"):
                for name, each in value.items():
                    self._put((key, name), each, each)
            else:
                self._put((key,), value, value)

    def has(self, *key: str) -> bool:
        """Whether an option, or an entry of one, has been settled."""
        if len(key) == 1:
            return key[0] in self.options
        return fold_label(key[1]) in map(fold_label, self.options.get(key[0], ()))

    def guess(self, key: tuple[str, ...], value: Any, why: str = "") -> None:
        """Set an option, and say why unless the comment before it has."""
        if not self.has(*key):
            self._put(key, value, value, comment(why, GUESSED) if why else "")

    def ask(self, key: tuple[str, ...], stand_in: Any, question: str) -> None:
        """Leave an option open, so that the study does not run until it is answered."""
        if not self.has(*key):
            self._put(key, OPEN, stand_in, comment(question, ANSWER))

    @property
    def awaits_findings(self) -> bool:
        """Whether the meaning of some finding is still open."""
        own = [line for line in self._lines if line.startswith("blank = ")]
        return any(line.endswith(f" = {toml(OPEN)}") for line in (*self._findings, *own))

    def offer(self, text: str, choices: Sequence[str] = (), mark: str = YOURS) -> None:
        """Say something, above lines that the user may bring into use."""
        self._lines += [comment(text, mark), *(f"# {choice}" for choice in choices)]

    def records_table(self, file: str) -> str:
        """The text of ``[records]``. ``columns`` is one line, as the reader's remedies spell it."""
        columns = [*self._on_columns, f"columns = {toml(self.options['columns'])}"]
        return "\n".join(["[records]", f"file = {toml(file)}", *columns, *self._lines])

    def findings_table(self) -> str:
        """The text of ``[records.findings]``, which may be long and so stands last."""
        return "\n".join(["[records.findings]", *self._findings]) if self._findings else ""

    def _put(self, key: tuple[str, ...], written: Any, tried: Any, above: str = "") -> None:
        if len(key) == 1:
            self.options[key[0]] = tried
        else:
            self.options.setdefault(key[0], {})[key[1]] = tried
        if key[0] == "columns":
            self._on_columns += filter(None, [above])
            return
        own = key[0] == "findings" and len(key) > 1
        lines = self._findings if own else self._lines
        lines += filter(None, [above, f"{'.'.join(map(key_of, key[own:]))} = {toml(written)}"])
