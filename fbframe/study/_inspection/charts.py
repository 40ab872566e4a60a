"""The body of an inspection report."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import attrs
import numpy as np

from ..._base.points import Values
from ..._base.roots import time_until
from ..._base.types import Array
from ..._data.findings import Kind
from ..._inference.curves import Curve, detection_curve, distinct_models, initiation_curve
from ..._model.strata import GroupModel
from ...report import Block, Chart, Heading, Line, Points, Text
from .evidence_blocks import evidence_blocks
from .graded import stays_chart
from .levels import level_details
from .outcome import Outcome
from .posterior_charts import posterior_charts
from .risk_charts import risk_charts
from .trial_check import SHARES, hit_shares
from .work.capacity import load_blocks

T = TypeVar("T")
MOST_LINES = 6
DRAWS = 512
POINTS = 121
RAREST_FLAW = 1e-6
BAND = "The median, with the 90% credible band."


def details(found: Outcome) -> list[Block]:
    return [
        *load_blocks(found),
        *risk_charts(found),
        *level_details(found),
        *posterior_charts(found),
        *(stays_chart(found) if found.grades else _curves(found)),
        *evidence_blocks(found),
    ]


def _banded(x: Array, chances: Array, label: str) -> Line:
    if chances.shape[1] == 1 or not np.ptp(chances, axis=1).any():
        return Line(x, chances[:, 0], label)
    low, middle, high = np.quantile(chances, [0.05, 0.5, 0.95], axis=1)
    return Line(x, middle, label, low=low, high=high)


def _curves(found: Outcome) -> Iterator[Block]:
    draws = found.posterior.sample(DRAWS)
    if found.sudden:
        yield Heading("Time to failure")
        yield from _initiation(found, draws)
        return
    blocks = [*_detection(found, draws), *_words(found, draws)]
    if found.site.initiation is not None:
        yield from (Heading("Initiation and detection"), *_initiation(found, draws))
    elif blocks:
        yield Heading("Detection")
    yield from blocks


def _level(group: GroupModel, role: str) -> str:
    return ", ".join(group.levels.get(role, {}).values())


def _batches(name: str, items: Sequence[T]) -> Iterator[tuple[str, Sequence[T]]]:
    """As many as one chart can tell apart, with that chart's name."""
    for number, first in enumerate(range(0, len(items), MOST_LINES), 1):
        yield name + f"-{number}" * (number > 1), items[first : first + MOST_LINES]


def _note(found: Outcome, role: str, lines: Sequence[Line]) -> str:
    return f"{BAND * any(line.low for line in lines)} {found.reference(role)}".strip()


def _initiation(found: Outcome, draws: Values) -> Iterator[Block]:
    """Laws of age share a chart, and so do laws of a flaw's size."""
    models, labels = distinct_models(found.strata, "initiation").values(), found.labels
    kinds = dict.fromkeys(sorted(group.site.flawed for group in models))
    for flawed in kinds:
        texts = "When cracks start", labels.timed("age"), "share of sites with a crack"
        if flawed:
            texts = "The initial flaw", labels.sized("size"), "share of flaws below this size"
        elif found.sudden:
            texts = "When sites fail", labels.timed("age"), "share of sites that have failed"
        chosen = [group for group in models if group.site.flawed == flawed]
        for name, groups in _batches("flaw" if flawed and len(kinds) > 1 else "initiation", chosen):
            curves = [initiation_curve(g, draws, found.posterior._refinement) for g in groups]
            at = np.linspace(0, 1.1 * max(map(_end, curves)), POINTS)
            lines = [
                _banded(at, curve(at[:, None]), _life(group, found))
                for group, curve in zip(groups, curves, strict=True)
            ]
            note = _note(found, "initiation", lines)
            yield Chart(name, texts[0], lines, x_label=texts[1], y_label=texts[2], note=note)
    yield from _updated_flaws(found, draws, [group for group in models if group.site.flawed])


def _updated_flaws(found: Outcome, draws: Values, groups: Sequence[GroupModel]) -> Iterator[Block]:
    """The tail of each flaw law that was learnt, since the risk comes from there."""
    posterior, rng = found.posterior, np.random.default_rng(0)
    if not (groups and posterior.names and posterior._has_evidence):
        return
    ranks = (np.arange(DRAWS) + 0.5) / DRAWS
    before = {name: prior.ppf(rng.permutation(ranks)) for name, prior in posterior.priors.items()}
    charts = 0
    for group in groups:
        curves = [initiation_curve(group, at, posterior._refinement) for at in (draws, before)]
        ends = [_end(curve, 1 - RAREST_FLAW) for curve in curves]
        at = np.geomspace(max(ends) / 1000, max(ends), POINTS)
        updated, prior = (
            _banded(at, 1 - curve(at[:, None]), label)
            for curve, label in zip(curves, ("updated", "prior"), strict=True)
        )
        if not updated.low:
            continue
        charts, life = charts + 1, _life(group, found)
        yield Chart(
            "updated-flaw" + f"-{charts}" * (charts > 1),
            "The initial flaw, prior and updated" + f" ({life})" * bool(life),
            [updated, attrs.evolve(prior, dashed=True)],
            x_label=found.labels.sized("size"),
            y_label="share of flaws above this size",
            log_x=True,
            log_y=True,
            note=f"Medians, with 90% credible bands. {found.reference('initiation')}".strip(),
        )


def _life(group: GroupModel, found: Outcome) -> str:
    origin = ("repaired" if group.repaired else "new") * (found.model.repair is not None)
    return ", ".join(filter(None, (_level(group, "initiation"), origin)))


def _end(curve: Curve, share: float = 0.99) -> float:
    end = time_until(lambda at: np.median(curve(at), axis=1, keepdims=True) >= share, (1, 1), 20)
    return min(float(end.item()), 1e20)


def _detection(found: Outcome, draws: Values) -> Iterator[Block]:
    trials = {name: method.trials for name, method in found.site.methods.items() if method.trials}
    ranges = [model.size for model in found.strata.models if model.size is not None]
    if not ranges and not trials:
        # Without sizes, a model of cracks has perfect detection. Other evidence draws its own.
        if found.site.initiation is not None:
            yield Text(
                "Detection is taken as perfect: every crack is found at the next inspection."
            )
        return
    largest = max([t.size.max() for t in trials.values()] + [size._upper for size in ranges])
    smallest = 0.0 if trials else min(size.initial for size in ranges)
    sizes = smallest + (largest - smallest) * np.linspace(0, 1, POINTS) ** 2
    curves = [
        (
            method,
            ", ".join(filter(None, (method, _level(group, "pod")))),
            detection_curve(group, method, draws, found.posterior._refinement),
        )
        for group in distinct_models(found.strata, "pod").values()
        for method in group.site.methods
    ]
    if found.site.failure is not None and not trials:
        # The critical size is then far beyond the sizes at which detection changes.
        chances = np.hstack([curve(sizes[:, None]) for *_, curve in curves])
        changing = sizes[(np.abs(chances - chances[-1]) > 0.005).any(axis=1)]
        if changing.any():
            sizes = np.linspace(smallest, min(1.5 * changing[-1], largest), POINTS)
    for name, batch in _batches("pod", curves):
        lines = [_banded(sizes, curve(sizes[:, None]), label) for _, label, curve in batch]
        dots = [hit_shares(trials[m], f"{m} trials".strip()) for m, *_ in batch if m in trials]
        note = f"{_note(found, 'pod', lines)} {SHARES * bool(dots)}".strip()
        title, x_label = "Probability of detection", found.labels.sized("size")
        layers: list[Line | Points] = [*lines, *dots]
        yield Chart(name, title, layers, x_label=x_label, y_label="chance of a find", note=note)


def _words(found: Outcome, draws: Values) -> Iterator[Block]:
    """The default words span the range of sizes, so each range has a chart."""
    reports = found.posterior._evidence.prepared.reports.each
    if not any(report.finding.kind is Kind.WORDS for report in reports):
        return
    for group in distinct_models(found.strata, "size").values():
        if (size := group.site.size) is not None:
            sizes, level = (
                np.linspace(size.initial, size._upper, 2 * POINTS),
                _level(group, "size"),
            )
            learnt = group.site.learnt_words
            words = group.site.words if learnt is None else learnt._at(draws)
            lines = [_banded(sizes, word.degree(sizes[:, None]), n) for n, word in words.items()]
            yield Chart(
                f"words-{level}" if level else "words",
                "What the words mean" + f": {level}" * bool(level),
                lines,
                x_label=found.labels.sized("size"),
                y_label="membership",
                note=BAND * any(line.low for line in lines),
            )
