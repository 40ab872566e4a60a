"""What each source of evidence adds to a report."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

from ..._base.errors import InputError, located
from ..._inference.evidence.points import ParameterPoints
from ..._inference.evidence.records import RecordsEvidence
from ..._inference.evidence.trials import TrialsEvidence
from ...report import Block
from .outcome import Outcome
from .record_check import record_check
from .trial_check import trial_check


def evidence_blocks(found: Outcome) -> Iterator[Block]:
    posterior = found.posterior
    for key, source, points in posterior._evidence.at_draws(posterior, posterior._refinement):
        with located(key):
            yield from _blocks(source, points, found)


def blocks_of(source: Any, points: ParameterPoints) -> list[Block]:
    """The blocks of a source that is bound to these points, if it brings any."""
    found = source.blocks(points) if hasattr(source, "blocks") else []
    blocks = list(found) if isinstance(found, Iterable) else None
    if blocks is None or not all(isinstance(block, Block) for block in blocks):
        raise InputError(
            "blocks did not return a list of blocks. Return a list of fbframe.report's Heading, "
            "Text, Table and Chart."
        )
    return blocks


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
