"""Finds that lie beyond the size range, or below an instrument's reporting threshold.

The models stop at the upper end of the range, so a longer reading is censored there: it says
"beyond that size", and its distance from that size is not put down to sizing error.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from .._base.checks import is_real
from .._base.errors import InputError
from .._base.types import Index
from .._data.findings import Finding, Kind
from .._data.records import Columns
from .._engines.sizing import least_reported
from .._model import parameters
from .._model.method import Method
from .._model.site import SiteModel
from .._model.sizes import resolution

MISREAD = float(special.ndtr(-6.0))
"""The least probability with which a site that has not failed can be read so far beyond critical.
For a normal error, that is six standard deviations."""


def censored(model: SiteModel, finding: Finding, method: Method) -> Finding:
    """The finding as the model can hold it.

    It becomes an open range if all the sizes that it allows are beyond the size range, and
    ``none`` if they are all below the method's reporting threshold.
    """
    if model.size is None:
        return finding
    upper, step, sizing = model.size._upper, resolution(model.size), method._sizing_model
    if _is_below_threshold(finding, sizing, step):
        return Finding(Kind.NONE)
    if (least := _least_size(model, finding)) <= upper:
        return finding
    if model.fails and not _may_be_misread(least, upper, sizing):
        raise InputError(
            f"the finding {str(finding)!r} exceeds size.critical, {upper:g}, at which a site "
            "fails. If this site did fail, record it as 'failed'. If it did not, raise "
            "size.critical above this size. Check too that both are in the same unit."
        )
    if sizing is None:
        return Finding(Kind.RANGE, upper, math.inf)
    # The range begins where the upper size's own step ends. An overlap would count some
    # readings twice, and bias the sizing error.
    edge = float(f"{(math.ceil(upper / step - 0.5 - 1e-9) + 0.5) * step:.12g}")
    return Finding(Kind.RANGE, min(edge, float(f"{least:.11g}")), math.inf)


def oversize_note(model: SiteModel, table: Columns, rows: Index, read_as: Finding) -> str:
    """A sentence on the rows that were read as beyond the range, with what the first became."""
    size = model.size
    assert size is not None
    meaning, checked = "a critical crack", "the critical size"
    if model.fails:
        meaning = "a crack close to failure that was read too long"
    elif size.largest is not None:
        meaning, checked = "damage of the largest size", "the largest size"
    return (
        f"{_named(table, rows)} went beyond {size._upper_key}, {size._upper:g}. Each "
        f"was read as {str(read_as)!r}, which stands for {meaning}. Check the units and "
        f"{checked}; to confirm the reading, write {str(read_as)!r}."
    )


def threshold_note(table: Columns, rows: Index) -> str:
    """A sentence on the rows that were read as ``none``."""
    return (
        f"{_named(table, rows)} lay below the sizing model's threshold. Each was read as 'none'. "
        "If the instrument does report such sizes, lower the threshold; to confirm the reading, "
        "write 'none'."
    )


def _named(table: Columns, rows: Index) -> str:
    more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
    finding = table.findings[table.finding[rows[0]]]
    return f"{table.source}: The finding {str(finding)!r} on {table.place(rows[0])}{more}"


def _is_below_threshold(finding: Finding, sizing: Any, step: float) -> bool:
    """Only a known threshold counts. An unknown one must lie below every reading."""
    threshold = getattr(sizing, "threshold", None)
    if not is_real(threshold) or finding.kind not in (Kind.SIZE, Kind.RANGE):
        return False
    cut = float(least_reported(threshold, step))
    return finding.high < cut if finding.kind is Kind.SIZE else finding.high <= cut


def _least_size(model: SiteModel, finding: Finding) -> float:
    """The lowest size that a finding allows. For a word, only whether it is beyond critical."""
    size = model.size
    assert size is not None
    # A step or a triangle that begins exactly at the critical size counts as beyond it.
    if finding.kind is Kind.SIZE:
        return (finding.low - resolution(size) / 2) * (1 + 1e-12)
    if finding.kind is Kind.ABOUT:
        return finding.low * (1 - size.about) * (1 + 1e-12)
    if finding.kind is Kind.WORDS and model.learnt_words is None:
        meaning = model.meaning(finding.text)
        corners = np.ravel(getattr(meaning, "points", ()))
        sizes = np.union1d(np.linspace(size.initial, 10 * size._upper, 4097), corners)
        sizes = np.union1d(sizes[sizes >= size.initial], [size._upper])
        allowed = sizes[meaning.degree(sizes) > 0]
        return float(allowed[0]) if len(allowed) else -math.inf
    return finding.low if finding.kind is Kind.RANGE else -math.inf


def _may_be_misread(reading: float, size: float, sizing: Any) -> bool:
    corners = () if sizing is None else parameters.corners(sizing)
    return any(corner.sf(np.array(reading), np.array(size)) >= MISREAD for corner in corners)
