"""Finds that lie beyond the size range, or below an instrument's reporting threshold.

The models stop at the upper end of the range, so a longer reading is censored there: it says
"beyond that size", and its distance from that size is not put down to sizing error.

A reading of what remains may give a size of 0 or less. That is a find only if the method's sizing
error can give such a size, and no threshold hides it.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from .._base.checks import is_real
from .._base.errors import InputError, counted
from .._base.types import Index
from .._data.findings import Finding, Kind
from .._data.nominal import shows_no_loss
from .._data.records import Columns
from .._engines.sizing import least_reported
from .._model import parameters
from .._model.method import Method
from .._model.site import SiteModel
from .._model.sizes import Sizes, resolution

MISREAD = float(special.ndtr(-6.0))
"""The least probability with which a site that has not failed can be read so far beyond critical.
For a normal error, that is six standard deviations."""


def censored(model: SiteModel, finding: Finding, method: Method, written: str) -> Finding:
    """The finding as the model can hold it. ``written`` names it in an error.

    It becomes an open range if all the sizes that it allows are beyond the size range, and
    ``none`` if they are all below the method's reporting threshold, or if they show no
    loss and the method cannot read that.
    """
    if model.size is None:
        return finding
    upper, step, sizing = model.size._upper, resolution(model.size), method._sizing_model
    if is_below_threshold(model, finding, method):
        return Finding(Kind.NONE)
    if shows_no_loss(finding) and (
        finding.kind is Kind.ABOUT or not _may_read_no_loss(model.size, sizing)
    ):
        return Finding(Kind.NONE)
    if (least := _least_size(model, finding)) <= upper:
        return finding
    if model.fails and not _may_be_misread(least, upper, sizing):
        raise InputError(
            f"the finding {written!r} exceeds size.critical, {upper:g}, at which a site "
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
    spelling = table.spelling(read_as, table.site[rows[0]])
    if table.nominal is not None:
        return (
            f"{_named(table, rows)} showed a loss beyond {size._upper_key}, {size._upper:g}. Each "
            f"was read as a loss of {str(read_as)!r}, which stands for {meaning}. Check the units, "
            f"the nominal value and {checked}; to confirm that reading, write {spelling!r}."
        )
    return (
        f"{_named(table, rows)} went beyond {size._upper_key}, {size._upper:g}. Each "
        f"was read as {str(read_as)!r}, which stands for {meaning}. Check the units and "
        f"{checked}; to confirm the reading, write {spelling!r}."
    )


def threshold_note(table: Columns, rows: Index) -> str:
    """A sentence on the rows that were read as ``none``."""
    return (
        f"{_named(table, rows)} lay below the sizing model's threshold. Each was read as 'none'. "
        "If the instrument does report such sizes, lower the threshold; to confirm the reading, "
        "write 'none'."
    )


def no_loss_note(table: Columns, rows: Index) -> str:
    """A sentence on the rows that show no loss, and were read as ``none`` without a threshold."""
    return (
        f"{_named(table, rows)} lay at or above the nominal value. Each was read as 'none', since "
        "the model cannot give a size of 0 or less. If the instrument scatters to both sides of "
        "the true value, give a sizing model with an additive error, such as linear, and a "
        "threshold; to confirm the reading, write 'none'."
    )


def initiation_note(table: Columns, rows: Index) -> str:
    """A sentence on the rows that show no loss, and yet count as finds of damage."""
    return (
        f"{table.source}: The reading is at or above the nominal value in "
        f"{counted(len(rows), 'row')}, such as {table.written(rows[0])!r} on "
        f"{table.place(rows[0])}. Each counts as a find, and so is taken as proof that damage has "
        "started. Initiation will then seem too early. Give the sizing model a threshold above 0, "
        "such as twice its sd: a smaller loss is then read as 'none'."
    )


def _named(table: Columns, rows: Index) -> str:
    more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
    return f"{table.source}: The finding {table.written(rows[0])!r} on {table.place(rows[0])}{more}"


def is_below_threshold(model: SiteModel, finding: Finding, method: Method) -> bool:
    """An unknown threshold is above 0, and must lie below every reading that shows a loss."""
    threshold = getattr(method._sizing_model, "threshold", None)
    if threshold is None or model.size is None:
        return False
    if not is_real(threshold) or finding.kind not in (Kind.SIZE, Kind.RANGE):
        return shows_no_loss(finding)
    cut = float(least_reported(threshold, resolution(model.size)))
    return finding.high < cut if finding.kind is Kind.SIZE else finding.high <= cut


def _may_read_no_loss(size: Sizes, sizing: Any) -> bool:
    """Whether a true size above 0 can be read as 0 or less, as it can with an additive error."""
    corners = () if sizing is None else parameters.corners(sizing)
    sizes = np.array([max(size.initial, 1e-9 * size._upper), size._upper])
    return any(corner.cdf(np.zeros(2), sizes).any() for corner in corners)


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
