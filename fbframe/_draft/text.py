"""The text of a draft: TOML values, and the marked comments that are also shown on the screen."""

import datetime
import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

GUESSED, YOURS, ANSWER = "GUESSED", "YOURS TO SAY", "TO ANSWER"
OPEN = "?"
"""The value of a key that awaits an answer. No key accepts it, so such a study does not run."""

_WIDTH = 100
_MARKED = re.compile(rf"^# ({GUESSED}|{YOURS}|{ANSWER}): (.*(?:\n#   .*)*)", re.MULTILINE)


def toml(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key_of(k)} = {toml(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False)


def key_of(name: str) -> str:
    """A key, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) else toml(name)


def comment(text: str, mark: str = "") -> str:
    """A paragraph as comment lines."""
    first, rest = (f"# {mark}: ", "#   ") if mark else ("# ", "# ")
    return wrapped(text, first, rest)


def wrapped(text: str, first: str, rest: str) -> str:
    """A paragraph whose first line and further lines start so."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def marked(text: str, mark: str) -> list[tuple[int, str]]:
    """The line number and the words of each comment that has this mark."""
    return [
        (text.count("\n", 0, found.start()) + 1, found[2].replace("\n#   ", " "))
        for found in _MARKED.finditer(text)
        if found[1] == mark
    ]


def listed(names: Any, joint: str = "and") -> str:
    """Some headings or cells, in quotes, for a sentence."""
    *others, last = map(toml, names)
    return f"{', '.join(others)} {joint} {last}" if others else last
