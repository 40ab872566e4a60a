"""The records against the fitted model's predictions, in a report."""

import re
from collections.abc import Iterator

from ..._inference.checks.grades import MOVES
from ..._inference.checks.listing import Listing
from ..._inference.checks.records import MISFITS
from ..._inference.checks.tally import Tally
from ...report import Bars, Block, Chart, Heading, Table, Text, format_number
from .outcome import Outcome

CHARTS = {
    "time": ("finds-by-time", "Finds by time", "finds"),
    "size": ("finds-by-size", "Finds by size", "finds"),
    "word": ("finds-by-word", "Finds by word", "finds"),
    "failure": ("failures-by-time", "Failures by time", "failures"),
    "growth": ("readings-by-place", "Later readings of a crack", "readings"),
    "grade": ("grades-given", "Grades given", "grades"),
    "change": ("grades-by-change", "Changes from the grade before", "grades"),
}
"""For each kind of tally: its chart's name and title, and what it counts, which names its table."""

BASIS = "The fitted model predicts each record from the same site's earlier ones."
NO_MISFIT = ", but nowhere far enough to show a clear misfit."
WHISKERS = "Whiskers span 90% of the counts that the model gives."
PLACES = (
    " Each reading is placed in the range that the crack's earlier records predict. Too many at"
    " one end show a wrong speed of growth, and too many at both show too little scatter."
)
LOST = " A site's first life is left out where its earlier results are lost."
ABRIDGED = " Some lives seem to list only their last clean inspection, so "
SHARED = "a find is shared among the times at which it could first have been made."
LEFT_OUT = (
    "the first two inspections of a life are not compared by time, and the predicted failures "
    "are an upper bound."
)


def record_check(found: Outcome) -> Iterator[Block]:
    tallies = [tally for tally in found.check.tallies if tally.by in CHARTS]
    if not tallies:
        return
    kinds = {by: [t for t in tallies if t.by == by] for by in dict.fromkeys(t.by for t in tallies)}
    nouns = list(dict.fromkeys(CHARTS[by][2] for by in kinds))
    listed = " and ".join(filter(None, [", ".join(nouns[:-1]), nouns[-1]]))
    yield Heading(f"Predicted against observed {listed}")
    yield Text(f"{BASIS}{_scope(found)} {_verdict(tallies, found.check.warnings)}")
    for by, rows in kinds.items():
        # Where no failure was seen or expected, a lone bar of 1e-4 would fill the chart.
        if by != "failure" or any(t.observed or t.predicted >= 0.005 for t in rows):
            yield _chart(by, rows, found)
    for noun in nouns:
        yield Table(
            noun,
            f"{noun.capitalize()} by class",
            ["by", "class", "observed", "predicted", "5%", "95%"],
            [
                [t.by, _class(t), t.observed, round(t.predicted, 2), int(t.low), int(t.high)]
                for t in tallies
                if CHARTS[t.by][2] == noun
            ],
        )
    if found.check.least_probable:
        yield _least_probable(found)


def _least_probable(found: Outcome) -> Table:
    ranked = found.check.ranked
    return Table(
        "least-probable-rows",
        "The least probable rows",
        ["site", found.labels.timed("time"), "line", "finding", "finding before", "probability"],
        [
            [row.site, row.time, str(row.line), row.finding, row.previous, row.probability]
            for row in found.check.least_probable
        ],
        note="The probability is that of a report at least as extreme, given the site's earlier "
        f"rows. Of the {ranked:,} rows that were ranked, about one should lie below "
        f"{1 / ranked:.1g} by chance. Look into any that lie far below: a typing error, a wrong "
        "site, or a repair that was not recorded. All of them count in the fit.",
    )


def _scope(found: Outcome) -> str:
    prepared, records, sites = (
        found.posterior._evidence.prepared,
        found.posterior.records,
        found.check.sites,
    )
    assert records is not None
    scope = f" It covers a sample of {sites:,} sites." * (sites < records.sites)
    if records._columns.nominal is not None:
        scope += " Sizes are losses: the nominal value less the reading."
    if prepared.terms.lost is not None:
        scope += LOST
    elif records._columns.start.unknown or (found.grades and prepared.given.any()):
        scope += " Each site's first record is taken as given."
    if found.sudden:
        return scope
    if found.grades:
        return f"{scope} Grades that are in doubt are left out."
    if Listing.of(prepared.reports, prepared.lives, prepared.counts).abridged:
        scope += ABRIDGED + (LEFT_OUT if found.fails else SHARED)
    return scope


def _verdict(tallies: list[Tally], warnings: tuple[str, ...]) -> str:
    inside = [t.low <= round(t.observed) <= t.high for t in tallies]
    clear = any(warning.startswith(MISFITS) for warning in warnings)
    if all(inside) and not clear:
        return "Every count is within its 90% range."
    return (
        f"The count is outside its 90% range in {inside.count(False)} of {len(inside)} classes"
        + (". The misfit is clear: see the warnings." if clear else NO_MISFIT)
    )


def _chart(by: str, rows: list[Tally], found: Outcome) -> Chart:
    names = [_class(tally) for tally in rows]
    low, high = [tally.low for tally in rows], [tally.high for tally in rows]
    layers = [
        Bars(names, [tally.observed for tally in rows], "observed"),
        Bars(names, [tally.predicted for tally in rows], "predicted", low=low, high=high),
    ]
    x_label = {
        "size": found.labels.sized("size"),
        "word": "word",
        "grade": "grade",
        "change": "change",
        "growth": "place in the predicted range",
    }.get(by, found.labels.timed("time"))
    name, title, noun = CHARTS[by]
    note = WHISKERS + PLACES * (by == "growth")
    return Chart(name, title, layers, x_label=x_label, y_label=noun, note=note)


def _class(tally: Tally) -> str:
    """A class's name, short enough to stand under a bar."""
    if tally.by == "word":
        return tally.label
    if tally.by == "grade":
        return tally.label.removeprefix("grade ")
    if tally.by == "change":
        return dict(zip(MOVES, ("better", "same", "1 worse", "2+ worse"), strict=True))[tally.label]
    name = re.sub(r"^(time|size) ", "", tally.label).replace("% to ", "–").replace(" to ", "–")
    name = re.sub(r"[\d.]+e\+\d+", lambda number: format_number(float(number[0])), name)
    name = name.replace("the lowest 1%", "< 1%").replace("the highest 1%", "> 99%")
    return name.replace("below ", "< ").replace("above ", "> ")
