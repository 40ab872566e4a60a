"""The paper's Tables 2, 5, 6 and 7, recomputed."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from fbframe.report import Comparison, Reproduction

from . import _published as published
from ._distributions import Law, distribution
from ._example import FACTORS
from ._margin import Margin
from ._methods import Corrections, Densities, Event, Spread, whole
from ._ratings import TARGETS, Composer, Factor

_WINDOW = (
    "The paper's indices follow only if each normal density is cut at three standard deviations, "
    "which it does not say. That overstates safety, so studies use the exact mode."
)
_PROBABILITY = (
    "Not reproducible. The published probabilities contradict the published indices: an index of "
    "4.007 means 3.1e-5. Only their order agrees."
)
_MISPRINT = (
    "Evidently a misprint for 2.750: elsewhere the size of N_g moves the index by under 0.01."
)
_CELLS = {
    "margin": "These cells match if the third factor's weight is large to the fourth power.",
    "resistance": "Apparent misprints: 0.80 for 0.08, and a last row displaced by one column.",
    "load": "These cells match if one medium factor has a small weight.",
}
_SYMBOLS = {"margin": "N_g", "resistance": "N_R", "load": "N_S"}
_NOTES = (
    "R is normal (2600, 260) and S normal (1200, 240). Three letters give every size of the "
    "factors on the margin, resistance and load (N_g, N_R, N_S); the weights stay the example's.",
    "An index agrees if within 0.001 in Table 2, and in Table 7 within 0.003 (normal) or 0.002 "
    "(uniform); a moment within 0.0005; a membership within 0.005; a probability within 5%.",
    "Inferred from Tables 5 and 6: the shapes of the words and kernels, and a grid of 21 points. "
    "Inferred from Tables 2 and 7: the window. The cells of Table 6 that differ leave its kernels "
    "as they are.",
    "Fitted: the uniform prior's range, 1 ± 0.19, to its unadjusted index. The other four uniform "
    "results follow from it.",
    "The paper gives no shapes or figures for the fuzzy failure event. Its widths are ours.",
)


def case(name: str) -> list[Factor]:
    """The example's factors, none of them, or all with the sizes that three letters give."""
    if name in ("unadjusted", "example"):
        return list(FACTORS) if name == "example" else []
    sizes = dict(zip(("margin", "resistance", "load"), name, strict=True))
    return [attrs.evolve(factor, size=sizes[factor.on]) for factor in FACTORS]


def reproduce() -> Reproduction:
    """The published figures beside ours."""
    composer = Composer()
    r, s = (Law.of(distribution("normal", *moments)) for moments in ((2600, 260), (1200, 240)))
    rows = [*_table_2(composer, r, s), *_table_7(composer, r, s), *_tables_5_and_6(composer)]
    event = Event(composer, Margin(r, s), math.hypot(r.sd, s.sd))
    for size, weight in ("SL", "SS", "MM", "LL"):
        found = event.estimate(event.footprint(Factor("", "margin", size, weight)))
        name = f"fuzzy failure event, size {size}, weight {weight}: probability"
        rows.append(Comparison(name, found.failure_probability, None, None))
    return Reproduction("Shiraishi, Furuta and Ikejima (1982)", rows, _NOTES)


def _row(name: str, ours: float | None, theirs: float, within: float, why: str = "") -> Comparison:
    agrees = ours is not None and abs(ours - theirs) <= within
    return Comparison(name, ours, theirs, agrees, note="" if agrees else why)


def _table_2(composer: Composer, r: Law, s: Law) -> Iterator[Comparison]:
    for mode in ("windowed", "exact"):
        laws = {"resistance": r, "load": s}
        spreads = {t: Spread(law, law.sd / 2, mode == "windowed") for t, law in laws.items()}
        method = Densities(composer, spreads, Margin(r, s))
        for name, index, chance in published.TABLE_2:
            found = method.estimate(whole(method, case(name)))
            yield _row(f"Table 2, {name}: index, {mode}", found.safety_index, index, 1e-3, _WINDOW)
            if mode == "exact":
                label, ours = f"Table 2, {name}: probability", found.failure_probability
                yield _row(label, ours, chance, 0.05 * chance, _PROBABILITY)


def _table_7(composer: Composer, r: Law, s: Law) -> Iterator[Comparison]:
    for family, sd, mode, within in (
        ("normal", 0.1, "windowed", 0.003),
        ("normal", 0.1, "exact", 0.003),
        ("uniform", 0.19 / math.sqrt(3), "exact", 0.002),
    ):
        spread = Spread(Law.of(distribution(family, 1.0, sd)), 0.1, mode == "windowed")
        method = Corrections(composer, dict.fromkeys(TARGETS, spread), r, s)
        for name, index in published.TABLE_7[family].items():
            ours = method.estimate(whole(method, case(name))).safety_index
            label = f"Table 7, {family}, {name}: index, {mode}"
            yield _row(label, ours, index, within, _MISPRINT if name == "SLL" else _WINDOW)
        if mode == "windowed":
            moments = method.moments(whole(method, FACTORS))
            for target, (mean, cov) in published.MOMENTS.items():
                (centre, scatter), label = moments[target], f"{_SYMBOLS[target]}, windowed"
                yield _row(f"{label}: mean", centre, mean, 5e-4)
                yield _row(f"{label}: coefficient of variation", scatter / centre, cov, 5e-4)


def _tables_5_and_6(composer: Composer) -> Iterator[Comparison]:
    def count(name: str, gaps: np.ndarray, why: str = "") -> Comparison:
        return _row(
            f"{name}: cells that agree", int((np.abs(gaps) <= 0.005).sum()), gaps.size, 0, why
        )

    for size, column in published.TABLE_5_SIZES.items():
        ours = composer.pooled([f for f in case(size * 3) if f.on == "margin"])[::2, ::2]
        yield count(f"Table 5, {size}", ours - np.minimum.outer(published.TABLE_5_WEIGHTS, column))
    for target, table in published.TABLE_6.items():
        theirs, name = np.array(table) / 100, f"Table 6, {_SYMBOLS[target]}"
        yield count(f"{name}, kernel", composer.kernel(FACTORS, target)[::2] - theirs[-1])
        ours = composer.composition(FACTORS, target)[::2, ::2]
        yield count(f"{name}, composition", ours - theirs[:-1], _CELLS[target])
