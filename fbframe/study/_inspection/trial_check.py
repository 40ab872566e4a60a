"""Detection trials in a result: what they say of a90, and how their curve fits them."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ..._data.trials import Trials
from ..._inference.checks.tally import Tally
from ..._inference.checks.trials import SizeClasses
from ..._inference.evidence.handbook import HandbookFit
from ..._model.site import SiteModel, method_prefix
from ...report import Block, Heading, Points, Table, Text, format_number
from .outcome import Labels, Outcome

SHARES = "Each dot is the share of hits in a size class of the trials, with its 90% interval."


def _size(value: float, labels: Labels, figures: int = 3) -> str:
    return f"{format_number(value, figures=figures)} {labels.size}".rstrip()


def a90_answer(found: Outcome, method: str) -> Iterator[Block]:
    """What the posterior says of a method's a90."""
    if (mark := found.landmarks.get(f"{method_prefix(method)}a90")) is None:
        return
    by = f" by {method}" if method else ""
    if mark.q50 is None:
        said = f"There is no a90: by the median, no size is found nine times in ten{by}. "
        said += "So do not rely on any a90/95."
    else:
        said = f"The size found nine times in ten{by}, a90, is {_size(mark.q50, found.labels)}. "
        if mark.q95 is None:
            said += "It has no 95% upper bound, since the curve may well stay below 90%."
        else:
            said += f"Its 95% upper bound is {_size(mark.q95, found.labels)}."
    yield Text(said + " This comes from the model that misfits." * bool(found.check.warnings))


def handbook_answer(found: Outcome, method: str, fit: HandbookFit) -> Text:
    subject = f"a90/95 of MIL-HDBK-1823A from the hit/miss trials{method and ' of '}{method} alone"
    if fit.a90_95 is None:
        return Text(f"There is no {subject}: {fit.reason}.")
    own = found.site.methods[method]
    assert own.trials is not None
    lacking = ["ceiling"] * own._capped + ["false calls"] * bool(own.false_call)
    bound = _size(fit.a90_95, found.labels, figures=4)
    said = [
        f"The {subject} is {bound} (likelihood ratio, {fit.link} link).",
        f"Its curve has no {' and no '.join(lacking)}, unlike this study's." * bool(lacking),
        "It lies beyond the largest size tried." * bool(fit.a90_95 > own.trials.size.max()),
        "It holds only if its curve fits: see the warnings." * bool(found.check.warnings),
    ]
    return Text(" ".join(filter(None, said)))


def hit_shares(trials: Trials, label: str) -> Points:
    """The share of hits at each class's mean size, with its Clopper–Pearson interval."""
    classes = SizeClasses.of(trials)
    hits, misses = classes.hits, classes.trials - classes.hits
    low = np.where(hits > 0, special.betaincinv(hits.clip(1), misses + 1, 0.05), 0.0)
    high = np.where(misses > 0, special.betaincinv(hits + 1, misses.clip(1), 0.95), 1.0)
    return Points(classes.mean, hits / classes.trials, label, low=low, high=high)


def trial_check(model: SiteModel, tallies: Sequence[Tally], labels: Labels) -> Iterator[Block]:
    own = [tally for tally in tallies if tally.by == "trial"]
    if not own:
        return
    classes = [SizeClasses.of(m.trials) for m in model.methods.values() if m.trials is not None]
    counts = np.concatenate([each.trials for each in classes])
    yield Heading("Predicted against observed hits")
    yield Table(
        "hits",
        "Hits in the detection trials",
        [labels.sized("class"), "trials", "observed", "predicted", "5%", "95%"],
        [
            [t.label, int(count), int(t.observed), round(t.predicted, 2), int(t.low), int(t.high)]
            for t, count in zip(own, counts, strict=True)
        ],
        note="The predicted hits include false calls.",
    )
