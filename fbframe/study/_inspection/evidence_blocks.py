"""What each source of evidence adds to a result: its summary, its report and its JSON."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from ..._base.errors import InputError, located
from ..._inference.evidence.points import ParameterPoints
from ..._inference.evidence.records import RecordsEvidence
from ..._inference.evidence.trials import TrialsEvidence
from ...report import Block
from ...report._json import not_numbers, plain
from .outcome import Outcome
from .record_check import record_check
from .trial_check import a90_answer, handbook_answer, trial_check


def evidence_blocks(found: Outcome) -> Iterator[Block]:
    for key, source, points in _sources(found):
        with located(key):
            yield from _blocks(source, points, found)


def evidence_summary(found: Outcome) -> Iterator[Block]:
    """Evidence in a POD table follows the posterior's a90, so that the two can be compared."""
    said: dict[str | None, list[Block]] = {}
    for key, source, points in _sources(found):
        if isinstance(source, TrialsEvidence):
            for name in source.trials:
                said[name] = [handbook_answer(found, name, source.handbook(name, points))]
            continue
        # Such a source is named evidence.KEY, or evidence.KEY.METHOD.
        in_pod = str(getattr(source, "study_key", "")).startswith("pod.")
        method = "".join(key.split(".", 2)[2:]) if in_pod else None
        with located(key):
            said.setdefault(method, []).extend(blocks_of(source, points, "summary"))
    for method, blocks in said.items():
        yield from () if method is None else a90_answer(found, method)
        yield from blocks


def evidence_figures(found: Outcome) -> dict[str, Any]:
    """By each source's name. Hit/miss trials are named after their key, as a plugin's would be."""
    figures: dict[str, Any] = {}
    for key, source, points in _sources(found):
        if isinstance(source, TrialsEvidence):
            for name in source.trials:
                fit = attrs.asdict(source.handbook(name, points))
                figures[f"trials.{name}" if name else "trials"] = {"handbook": fit}
            continue
        with located(key):
            if own := figures_of(source, points):
                if (name := key.removeprefix("evidence.")) in figures:
                    raise InputError("is the name of the hit/miss trials. Choose another.")
                figures[name] = own
    return figures


def figures_of(source: Any, points: ParameterPoints) -> dict[str, Any]:
    """The figures of a source that is bound to these points, as JSON's own types."""
    found = source.figures(points) if hasattr(source, "figures") else {}
    if not isinstance(found, Mapping):
        raise InputError(f"figures returned {type(found).__name__}. Return a dict.")
    if lost := not_numbers(found):
        raise InputError(f"figures gave NaN for {lost[0]}. Give None where there is no figure.")
    try:
        return dict(plain(found))
    except TypeError as error:
        raise InputError(f"figures: {error}") from None


def blocks_of(source: Any, points: ParameterPoints, member: str = "blocks") -> list[Block]:
    """The blocks of a source that is bound to these points, if it brings any."""
    found = getattr(source, member)(points) if hasattr(source, member) else []
    blocks = list(found) if isinstance(found, Iterable) else None
    if blocks is None or not all(isinstance(block, Block) for block in blocks):
        raise InputError(
            f"{member} did not return a list of blocks. Return a list of fbframe.report's "
            "Heading, Text, Table and Chart."
        )
    return blocks


def _sources(found: Outcome) -> Iterator[tuple[str, Any, ParameterPoints]]:
    return found.posterior._evidence.at_draws(found.posterior, found.posterior._refinement)


@functools.singledispatch
def _blocks(source: Any, points: ParameterPoints, found: Outcome) -> Iterable[Block]:
    """A plugin's source brings its own. The built-in ones lie below the report's layer."""
    return blocks_of(source, points)


@_blocks.register
def _(source: RecordsEvidence, points: ParameterPoints, found: Outcome) -> Iterable[Block]:
    return record_check(found)


@_blocks.register
def _(source: TrialsEvidence, points: ParameterPoints, found: Outcome) -> Iterable[Block]:
    return trial_check(found.site, found.check.tallies, found.labels)
