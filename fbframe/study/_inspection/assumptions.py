"""What an inspection study's answer rests on, in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from ..._base.errors import counted
from ..._base.types import Array
from ..._inference.checks.confounding import prior_shares
from ..._inference.reading import below_threshold, critical_against_nominal
from ..._model.ordered_words import OrderedWords
from ..._model.parameters import fields_of
from ..._model.sizes import Sizes, resolution
from .._fleet_tables import LAWS
from .._section import Section
from . import graded
from .model_text import at_levels, described, listed
from .outcome import Outcome
from .work.premises import work_premises


def assumptions(found: Outcome, study: Section) -> list[str]:
    model, records = found.model, found.posterior.records
    said = [*_laws(found, study), *(() if found.sudden else _detection(found, study))]
    for name in model.evidence or ():
        kind = study.section("evidence").section(name).text("source", "")
        kind = kind and f", of the kind {kind},"
        said.append(f"The evidence {name!r}{kind} is independent of all the rest.")
    said += () if found.sudden else _sizes(found, study)
    said += _losses(found)
    if isinstance(words := model.words, OrderedWords):
        ends = {f"{word} up to": end for word, end in zip(words, words._ends, strict=False)}
        said.append(
            f"The words {', '.join(words)} share out the sizes, alike for every inspector and "
            f"method: {listed({**ends, 'blur': words._blur})}."
        )
    if not found.site.ages:
        tried = any(method.trials for method in found.site.methods.values())
        return said + ["The trials are independent, and like inspections in service."] * tried
    said += _sites(found)
    said += graded.premises(found, found.grades) if found.grades else _start(found)
    learns_pod = any(name.startswith(("pod.", "pod[")) for name in model.unknowns)
    if records is not None and model.growth is not None and learns_pod:
        said.append(
            "Field records never show a miss directly. What they teach about detection is "
            "inferred through the growth model, and is only as good as that model."
        )
    said += policies(found)
    if found.terms is not None:
        terms = {key: value for key, value in attrs.asdict(found.terms).items() if value}
        costs = attrs.asdict(found.costs) if found.costs else {}
        costs = {key: value for key, value in costs.items() if value or key != "visit"}
        said.append(
            f"The plan's terms: {listed(terms)}." + f" Costs: {listed(costs)}." * bool(costs)
        )
    return [*said, *work_premises(found)]


def policies(found: Outcome) -> list[str]:
    """How future inspections are made, and what follows a find."""
    futures = {"forecast": found.future, "plan": found.planned}
    if found.work is not None:
        futures = {"forecast": found.future, "list of work": found.planned}
    elif found.future == found.planned:
        futures = {"forecast and the plan": found.future}
    times = dict.fromkeys(futures, "each time") | {"list of work": "when it is due"}
    if (grades := found.grades) is not None:
        return [graded.policy(label, times[label], f, grades) for label, f in futures.items() if f]
    repaired = "repaired as new" if found.model.repair is None else "repaired under the repair law"
    fates = {"repair": repaired, "replace": "replaced by a new part", "retire": "retired"}
    fates["leave"] = repaired  # A failure is never left.
    said = []
    for label, future in futures.items():
        if future and found.sudden:
            fate = future["on_failure"] or future["on_find"]
            when = " at the end of that interval" * (fate != "retire")
            said.append(f"In the {label}, a site that fails is {fates[fate]}{when}.")
        elif future:
            by = f" by {future['method']}" if future["method"] else ""
            sequel = _sequel(found, future, fates)
            said.append(
                f"In the {label}, every site is inspected{by} {times[label]}, and {sequel}."
            )
    return said


def _sequel(found: Outcome, future: Mapping[str, Any], fates: Mapping[str, str]) -> str:
    above, fate = future["repair_above"], fates[future["on_find"]]
    failed = fates[future["on_failure"] or future["on_find"]]
    alike, apart = found.fails and failed == fate, f". A failure is {failed}" * (failed != fate)
    if future["on_find"] == "leave":
        return "stays in service whatever is reported" + f". A failure is {failed}" * found.fails
    if above is not None:
        shown = above if isinstance(above, str) else f"{above:g} {found.labels.size}".strip()
        failure = " or a failure" * alike
        return f"{fate} on a report worse than {shown}{failure}. Other sites stay in service{apart}"
    return f"{fate} on {'a find or a failure' if alike else 'any find'}{apart}"


def _laws(found: Outcome, study: Section) -> Iterator[str]:
    first = "Time to failure" if found.sudden else "Initiation"
    titles = {"initiation": first, "repair": f"{first} after a repair"}
    for key in LAWS:
        for where, part, table in at_levels(getattr(found.model, key), study.section(key)):
            if part is not None and key == "condition":
                yield from graded.law(where, table)
            elif part is not None:
                yield f"{titles.get(key, key.capitalize())}{where}: {described(table, part)}."
    if found.model.failure is not None:
        yield (
            "A rate of failure is that of a part which has survived so far. Lincoln's form, which "
            "keeps broken parts in service, would give higher rates."
        )


def _detection(found: Outcome, study: Section) -> Iterator[str]:
    if found.model.pod is None:
        return
    for outer, pod, tables in at_levels(found.model.pod, study.section("pod")):
        for name, levels in (pod if isinstance(pod, Mapping) else {"": pod}).items():
            own = tables.section(name) if name else tables
            for where, method, table in at_levels(levels, own, outer):
                fields = fields_of(method).items()
                errors = {k: v for k, v in fields if v and k not in ("pod", "trials", "sizing")}
                exact = "" if method.sizing else ", and no sizing error"
                besides = listed(errors) or f"no false calls{exact}"
                curve, by = described(table, method.pod), f" by {name}" if name else ""
                yield f"Detection{by}{where}: {curve}; {besides}."
                if method.sizing is not None:
                    for level, sizing, keys in at_levels(
                        method.sizing, table.section("sizing"), where
                    ):
                        yield f"Sizing{by}{level}: {described(keys, sizing)}."
    if columns := " and ".join(found.model.inspection_attributes):
        yield (
            f"Each inspection has its own {columns}. A future one draws a new value from the prior "
            "of each parameter that has one prior for all levels. Risks and expected finds are "
            "averaged over those draws, and their bands leave that variation out."
        )
    for name, share in prior_shares(found.strata, found.posterior).items():
        yield (
            f"{name} is partly confounded with the biases of sizing. About {share:.0%} of its "
            "posterior variance comes from their priors and its own."
        )


def _sizes(found: Outcome, study: Section) -> Iterator[str]:
    for where, size, _ in at_levels(found.model.size, study.section("size")):
        if size is not None:
            cracks = f"At sites{where}, cracks" if where else "Cracks"
            step = f"A measured size stands for a step of {resolution(size):g}."
            yield f"{cracks} grow from {size.initial:g} to {_range_end(found, size)}. {step}"


def _range_end(found: Outcome, size: Sizes) -> str:
    unit = f" {found.labels.size}" if found.labels.size else ""
    if size.largest is None:
        fate = "the site fails" if found.fails else "they stay until they are found"
        return f"the critical size, {size.critical:g}{unit}, where {fate}"
    critical = f"in the column {size._column!r}" if size._column else f"{size.critical:g}{unit}"
    return f"{size.largest:g}{unit}. The critical size is {critical}, and defines only the risk"


def _losses(found: Outcome) -> Iterator[str]:
    """What follows from readings of what remains."""
    prepared = found.posterior._evidence.prepared
    if prepared.history is None or found.site.size is None:
        return
    table, labels = prepared.history.table, prepared.engine.strata
    if table.nominal is None:
        return
    unit = f" {found.labels.size}" if found.labels.size else ""
    column = f" in the column {table.nominal.column!r}" if table.nominal.column else ""
    critical, remaining = critical_against_nominal(labels, table)
    yield (
        f"The readings are what remains. A size is a loss: the nominal value{column}, "
        f"{_span(table.nominal.values)}{unit}, less the reading. The critical size is a loss of "
        f"{_span(critical)}{unit}, which leaves {_span(remaining)}{unit}."
    )
    hidden = below_threshold(labels, prepared.reports, prepared.history)
    if count := int(table.counts[table.site[hidden]].sum()):
        yield (
            "A loss below the sizing model's threshold is read as 'none', and so is a reading "
            f"above the nominal value. That applies to {counted(count, 'reading')}."
        )


def _span(values: Array) -> str:
    low, high = f"{values.min():g}", f"{values.max():g}"
    return low if low == high else f"{low} to {high}"


def _sites(found: Outcome) -> Iterator[str]:
    model, shared_by = found.model, found.strata.shared_by
    differ = " and ".join(column for column in model._columns if column != shared_by)
    given = f"given the unknowns{' and z' * bool(shared_by)}"
    alike = f"Sites are alike and independent {given}"
    if differ:
        alike = f"Sites of the same {differ} are alike. All are independent {given}"
    repair = "A repair makes a site as new."
    if model.repair is not None:
        repair = "A repair starts a life under the repair law, and a replacement one as new."
    if found.grades:
        yield f"{alike}."
    elif found.sudden:
        yield f"{alike}. A failure comes without warning, and none goes unseen. {repair}"
    else:
        yield (
            f"{alike}, and each holds one crack at most. {repair} Inspections miss a crack "
            "independently of each other."
        )
    if shared_by:
        yield f"z is a standard normal, drawn once for each {shared_by} and kept through repairs."
    if model.severity:
        yield (
            f"A unit of usage ages a site by its value in the column {model.severity!r}, in the "
            "future as in the past."
        )


def _start(found: Outcome) -> Iterator[str]:
    if found.posterior.records is None:
        return
    start = found.posterior.records._columns.start
    if start.unknown:
        yield (
            "Each site's first record is taken as given, and only the later ones are evidence. "
            "Ages still count from new."
        )
    elif start.every is not None:
        yield (
            f"Before its first record, each site was inspected every "
            f"{found.labels.usage(start.every)}{' by ' + start.method if start.method else ''} and "
            f"repaired on any {'failure' if found.sudden else 'find'}. Those results are lost, "
            "and every possible one is allowed for."
        )
    elif start.entry is not None and start.entry.any():
        sound = "it had not failed by" if found.fails else "an inspection found nothing at"
        yield f"A site with an entry age is listed only because {sound} that age."
    elif found.sudden:
        yield "Each site is counted from new, and is listed whatever became of it."
    else:
        yield (
            "Each site went uninspected from new to its first record, and is listed whatever "
            "became of it."
        )
