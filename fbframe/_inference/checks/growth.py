"""Growth between readings of one crack.

Each later reading is placed in the distribution that the life's earlier reports give it. Under a
right model these places are uniform and independent. Growth that is too slow or too fast fills
one tail, and too little scatter fills both.

A reading is a range of sizes, so its place is a range of chances. It is shared evenly over that:
the non-randomised probability integral transform of Czado, Gneiting and Held (2009).
"""

import numpy as np

from ..._data.findings import Finding, Kind
from ..._model.sizes import resolution
from .predictive import Predictor, mean_shares
from .rows import Rows
from .tally import Tally, binomial_tally, clear_misfits

EDGES = np.array([0.0, 0.01, 0.1, 0.5, 0.9, 0.99, 1.0])
LABELS = (
    "the lowest 1%",
    "1% to 10%",
    "10% to 50%",
    "50% to 90%",
    "90% to 99%",
    "the highest 1%",
)
POOLS = {
    "the lower half": (0, 1, 2),
    "the lowest 10%": (0, 1),
    "the highest 10%": (4, 5),
    "the outer 20%": (0, 1, 4, 5),
    "the outer 2%": (0, 5),
}
"""Classes that are also tested together, since a misfit of speed or scatter moves them alike."""


def by_growth(predictor: Predictor, rows: Rows) -> list[Tally]:
    known, lives = predictor.reports, predictor.lives
    first_read = np.full(len(lives), np.inf)
    sized = known.sized[lives.report]
    first = sized & (lives.so_far(sized) == 0)
    first_read[predictor.life[first]] = lives.age[first]
    later = rows.age > first_read[predictor.life[rows.step]]
    rows = rows[later & known.crisp[rows.report] & (rows.finds > 0)]
    if not len(rows):
        return []

    used, place = np.unique(rows.report, return_inverse=True)
    rivals, steps = [], np.zeros(len(used))
    for _, model, mine in predictor.by_size_range(rows.step):
        steps[place[mine]] = resolution(model.size) if model.size else 0.0
    for report, step in zip((known.each[number] for number in used), steps.tolist(), strict=True):
        half = step / 2 * (report.finding.kind is Kind.SIZE)
        low, high = report.finding.low - half, report.finding.high + half
        # An open range has nothing beyond it. It stands in for that rival, which is dropped below.
        ranges = [(-np.inf, low), (low, high), (high, np.inf)]
        ranges = [(a, b) if a < b else (low, high) for a, b in ranges]
        rivals += [report.setup.report(Finding(Kind.RANGE, a, b)) for a, b in ranges]
    report_of = 3 * place + np.arange(3)[:, None]
    logs = predictor.log_likelihoods(
        np.tile(rows.step, 3), np.tile(rows.age, 3), rivals, report_of.ravel()
    ).reshape(3, len(rows), -1)
    empty = np.array([k % 3 != 1 and r == rivals[k - k % 3 + 1] for k, r in enumerate(rivals)])
    logs[empty[report_of]] = -np.inf
    below, within, above = mean_shares(logs)

    finds = rows.finds * (below + within + above > 0)
    width = within.clip(1e-12)
    under = ((EDGES[:, None] - np.minimum(below, 1 - width)) / width).clip(0.0, 1.0)
    under[0], under[-1] = 0.0, 1.0
    sums = zip(LABELS, np.diff(under, axis=0) @ finds, np.diff(EDGES) * finds.sum(), strict=True)
    return [binomial_tally("growth", *row, finds.sum()) for row in sums]


def growth_misfits(tallies: list[Tally]) -> list[Tally]:
    """The clear misfits among the classes and their pools."""
    readings = sum(tally.predicted for tally in tallies)
    pools = [
        binomial_tally(
            "growth",
            label,
            sum(tallies[k].observed for k in members),
            sum(tallies[k].predicted for k in members),
            readings,
        )
        for label, members in (POOLS.items() if tallies else ())
    ]
    return clear_misfits([*tallies, *pools])


def diagnosis(tallies: list[Tally]) -> str:
    """What the tails of a growth that misfits say about it, and what to try."""
    slow, fast = (
        any(t.observed > t.high for t in tail) and sum(t.observed - t.predicted for t in tail) > 0
        for tail in (tallies[:2], tallies[-2:])
    )
    scatter = "let a growth parameter vary from site to site, use random growth"
    if slow and fast:
        return f"Cracks differ more than the model allows: {scatter}, or raise the sizing error."
    if slow or fast:
        return (
            f"Some cracks grow {'faster' if fast else 'more slowly'} than the model allows: make "
            f"the growth rate unknown, {scatter}, or raise the sizing error."
        )
    return "Make the growth rate, its scatter or the sizing error unknown."
