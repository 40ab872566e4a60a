"""What an inspection study's answer rests on, in sentences."""

from typing import Any

import attrs

from ..._experts import Experts
from ..._fleet.model import methods, resolution
from ..._parameters import fields_of
from ..._varies import Varies
from ...bayes import Prior
from .findings import Findings


def assumptions(found: Findings) -> list[str]:
    model, records = found.model, found.posterior.records
    said = [
        f"{label}: {_described(part)}."
        for label, part in (("Initiation", model.initiation), ("Growth", model.growth))
        if part is not None
    ]
    for name, method in methods(model).items():
        errors = {k: v for k, v in fields_of(method).items() if v and k not in ("pod", "trials")}
        besides = f"; {_listed(errors)}" if errors else "; no false calls, and no sizing error"
        said.append(f"Detection{' by ' + name if name else ''}: {_described(method.pod)}{besides}.")
    if (size := model.size) is not None:
        fate = "the site fails" if size.at_critical == "fail" else "it stays until it is found"
        said.append(
            f"Cracks grow from {size.initial:g} to the critical size, {size.critical:g}"
            f"{' ' + found.labels.size if found.labels.size else ''}, where {fate}. A measured "
            f"size stands for a step of {resolution(size):g}."
        )
    if model.initiation is None:
        return [*said, "The trials are independent, and like inspections in service."]
    said.append(
        "Sites are alike and independent given the unknowns, and each holds one crack at most. "
        "A repair makes a site as new. Inspections miss a crack independently of each other."
    )
    if (
        records is not None
        and model.growth is not None
        and any("pod." in n for n in model.unknowns)
    ):
        said.append(
            "Field records never show a miss directly. What they teach about detection is "
            "inferred through the growth model, and is only as good as that model."
        )
    for label, future in (("forecast", found.future), ("plan", found.planned)):
        if future:
            by = f" by {future['method']}" if future["method"] else ""
            fate = "repaired" if future["on_find"] == "repair" else "retired"
            said.append(
                f"In the {label}, every site is inspected{by} each time, and {fate} on a find."
            )
    if found.terms is not None:
        terms = {key: value for key, value in attrs.asdict(found.terms).items() if value}
        costs = f" Costs: {_listed(attrs.asdict(found.costs))}." if found.costs else ""
        said.append(f"The plan's terms: {_listed(terms)}.{costs}")
    return said


def _described(part: Any) -> str:
    values = {key: value for key, value in fields_of(part).items() if value is not None}
    return type(part).__name__ + (f", with {_listed(values)}" if values else "")


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} {_value(value)}" for key, value in values.items())


def _value(value: Any) -> str:
    if isinstance(value, Experts):
        return "unknown (from opinions, {:g} to {:g})".format(*value.bounds)
    if isinstance(value, Prior):
        return f"unknown ({_described(value) if attrs.has(type(value)) else value})".replace(
            ", with", ":"
        )
    if isinstance(value, Varies):
        law = {key: item for key, item in fields_of(value).items() if item is not None}
        return f"varying ({law.pop('law')}: {_listed(law)})"
    if isinstance(value, tuple):
        return (
            f"a table of {len(value)}" if len(value) > 8 else f"[{', '.join(map(_value, value))}]"
        )
    return f"{value:g}" if isinstance(value, float) else str(value)
