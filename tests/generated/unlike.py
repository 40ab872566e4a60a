"""How a generated study's sites differ: the attributes, and the model of one site.

The second part is worked out here from the public forms, apart from the product's strata.
"""

import re

import attrs
import numpy as np

import fbframe as fb
from fbframe._model import parameters
from fbframe.bayes import Uniform

from .instrument import depends_on_inspection
from .options import spread_column

COLUMNS = ("location", "load", "aircraft", "use", "allowed")
NODES = np.linspace(-4.2, 4.2, 43)
"""The values of z at which a level's records are weighed."""


def attributes(c, scales, count):
    """The columns that the study names, for so many sites."""
    rng, columns = c.stream("attributes"), {}
    drawn = rng.integers(6, size=(3, count))
    if c["levels"] != "no":
        columns["location"] = np.array(["spar", "skin"])[drawn[0] % 2]
    if c["effect"] != "no":
        columns["load"] = np.array([0.8, 1.25])[drawn[1] % 2]
    if c["severity"]:
        columns["use"] = np.array([0.7, 1.3])[drawn[2] % 2]
    if spread_column(c) == "aircraft":
        columns["aircraft"] = np.char.add("A", (np.arange(count) // 5).astype(str))
    if c["own critical size"]:
        shares = c.stream("own critical size").choice([0.45, 0.6, 0.75], count)
        columns["allowed"] = np.round(shares * scales.critical, 6)
    return {name: values.tolist() for name, values in columns.items()}


def remade(value, change, name):
    """A model, a method or a table of them, with ``change(field, name)`` for each field."""
    if isinstance(value, dict):
        return {key: change(each, f"{name}.{key}") for key, each in value.items()}
    if isinstance(value, fb.Method):
        return attrs.evolve(value, pod=change(value.pod, name))
    if not type(value).__module__.startswith("fbframe_defaults"):
        return value
    fields = {key: change(v, f"{name}.{key}") for key, v in parameters.fields_of(value).items()}
    return parameters.build(type(value), fields)


def largest(sizes):
    """The size at which growth ends."""
    return sizes.critical if sizes.largest is None else sizes.largest


def with_parts(model, change, **others):
    parts = ("initiation", "growth", "failure", "pod", "repair", "size")
    return attrs.evolve(model, **{k: change(getattr(model, k), k) for k in parts}, **others)


def log_sd_name(name, form):
    base = form.base.values["spar"] if isinstance(form.base, fb.By) else form.base
    taken = isinstance(base, fb.Varies) and base.law == "lognormal"
    return f"{name}{'.spread' * taken}.log_sd"


@attrs.frozen
class Site:
    """One site's ``model``, at its levels and without the ``forms`` that scale its parameters.

    ``row`` is any of its records, and ``fleet`` the model of all the sites. A parameter of a POD
    curve that depends on the inspection is 1 in the model, and its form is in ``by_inspection``.
    ``recorded`` holds the attributes of the fleet's inspections.
    """

    fleet: fb.FleetModel
    model: fb.FleetModel
    forms: dict
    row: dict
    by_inspection: dict
    recorded: dict

    @classmethod
    def of(cls, fleet, row, recorded):
        forms, by_inspection = {}, {}

        def plain(value, name):
            if depends_on_inspection(value):
                by_inspection[name] = value
                return 1.0
            if isinstance(value, fb.By):
                return plain(value.values[row[value.column]], name)
            if isinstance(value, fb.Depends):
                forms[name] = value
                return plain(value.base, name)
            return remade(value, plain, name)

        model = with_parts(fleet, plain, severity=None, inspection_attributes=())
        return cls(fleet, model, forms, row, by_inspection, recorded)

    @property
    def critical(self):
        critical = self.model.size.critical
        return self.row[critical] if isinstance(critical, str) else critical

    @property
    def pace(self):
        return self.row[self.fleet.severity] if self.fleet.severity else 1.0

    def own(self, unknowns):
        """The unknowns that act on this site, by their names without a level."""
        mine = f"[{self.row.get('location')}]"
        named = {name.replace(mine, ""): values for name, values in unknowns.items()}
        return {name: values for name, values in named.items() if "[" not in name or "pod." in name}

    def factor(self, name, values):
        """What multiplies a parameter. ``values`` holds the site's own unknowns and ``z``."""
        form, factor = self.forms[name], 1.0
        for column, effect in form.effects.items():
            slope, x = values.get(f"{name}.{column}", effect.slope), self.row[column]
            factor *= (x / effect.at) ** slope if effect.log else np.exp(slope * (x - effect.at))
        if form.spread:
            log_sd = values.get(log_sd_name(name, form), form.spread.log_sd)
            factor = factor * np.exp(log_sd * values["z"])
        return factor


def drawn_z(model, rows, reading, unknowns, draws, rng):
    """A z for each draw of the unknowns, given the rows of one level, and a weight for each.

    The likelihood at a given z is the product's, but of a model that has no spread: in it,
    log_sd × z is the slope of a column that is 1 everywhere. The tails get more than their share.
    """
    values = {name: v[:, None] for name, v in unknowns.items()}

    def as_effect(value, name):
        if isinstance(value, fb.By):
            each = {k: as_effect(v, f"{name}[{k}]") for k, v in value.values.items()}
            return fb.By(value.column, each)
        if not isinstance(value, fb.Depends) or value.spread is None:
            return remade(value, as_effect, name)
        values[f"{name}.one"] = values.pop(log_sd_name(name, value), value.spread.log_sd) * NODES
        return fb.Depends(value.base, effects={**value.effects, "one": fb.Effect(Uniform(-9, 9))})

    fixed = with_parts(model, as_effect)
    records = fb.read_records([row | {"one": 1.0} for row in rows], words=model.words, **reading)
    log = np.broadcast_to(fb.log_likelihood(fixed, records, values), (draws, len(NODES)))
    log = log - NODES**2 / 2
    density = np.exp(log - log.max(axis=1, keepdims=True))
    density /= density.sum(axis=1, keepdims=True)
    wider = np.sqrt(density) / np.sqrt(density).sum(axis=1, keepdims=True)
    marks = (rng.random() + np.arange(draws) * (np.sqrt(5) - 1) / 2) % 1
    picks = np.arange(draws), (wider.cumsum(axis=1)[:, :-1] < marks[:, None]).sum(axis=1)
    return NODES[picks[1]], density[picks] / wider[picks]


def fleet_name(path, table):
    """The name of the unknown at a dotted path of the study, whose parameter's table is given."""
    base = table.get("base")
    if isinstance(base, dict) and "by" in base:
        base = next(iter(base["values"].values()))
    if not (isinstance(base, dict) and base.get("varies") == "lognormal"):
        path = path.replace(".spread.", ".")
    return re.sub(r"\.base|\.effects|\.slope", "", re.sub(r"\.values\.(\w+)", r"[\1]", path))
