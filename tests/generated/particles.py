"""One site's life given its records, as weighted particles.

Cracks start and grow by the models' sampling side alone, as in the simulator. The chance of each
report is worked out here, from the POD curve, the sizing error and the memberships. So are growth
by a rate law, and the hazard that a path gathers under load.

The posterior already holds the site's own likelihood, so weights are normalised within each draw
of the unknowns: E[f] = Σ_j u_j (Σ_i w_ij f_ij / Σ_i w_ij), for draws j of weight u_j. The z of
the site's level, if it has one, is one more unknown.
"""

import re

import attrs
import numpy as np
from scipy import special

from fbframe._model import parameters
from fbframe._model.site import method_prefix
from fbframe._plugins.interfaces import is_deterministic

from . import instrument
from .fleet import inspections, is_find, reading, unrecorded
from .laws import RATE_LAWS, hazard, unit_clock
from .options import spread_column
from .unlike import Site, largest

RENEWALS = ("repair", "replace")
MOMENTS, SHARES = np.polynomial.legendre.leggauss(24)
"""The rule, on −1 to 1, for the hazard that a path gathers in one run."""


def from_new(study, rows):
    """A site's rows with its entry as one of them, so that nothing is merely given."""
    first = rows[0]
    rows = [{key: value for key, value in row.items() if key != "entry age"} for row in rows]
    if not (entry := first.get("entry age")):
        return rows
    sound = "not inspected" if study.model._site.fails else "none"
    return [rows[0] | {"time": entry, "finding": sound, "action": "leave"}, *rows]


def present_life(rows):
    """The rows since the site's last repair, with the life's age as their time."""
    repairs = [k for k, row in enumerate(rows) if row["action"] in RENEWALS]
    if not repairs:
        return rows
    born = rows[repairs[-1]]["time"]
    return [row | {"time": row["time"] - born} for row in rows[repairs[-1] + 1 :]]


@attrs.frozen
class Life:
    """All that a site's future rests on.

    ``rows`` are its present life's, after the inspections at the times ``lost``. ``level`` holds
    the rows of all the sites that share its z, with their entries, to be read with ``reading``.
    """

    site: Site
    rows: list
    repaired: bool
    lost: list
    level: list
    reading: dict

    @classmethod
    def of(cls, study, name):
        c, every = study.choices, study.sites[name]
        rows, first, lost = present_life(every), every[0], []
        renewals = [row["action"] for row in every if row["action"] in RENEWALS]
        if not renewals and c["start"] == "earlier":
            lost = unrecorded(c, study.draft, first["time"])
        if not renewals and (entry := first.get("entry age")):
            sound = "not inspected" if study.model._site.fails else "none"
            rows = [first | {"time": entry, "finding": sound}, *rows]
        per = spread_column(c)
        sites = (own for own in study.sites.values() if per and own[0][per] == first[per])
        level = [row for own in sites for row in from_new(study, own)]
        options = {key: value for key, value in study.reading.items() if key != "start"}
        repaired = renewals[-1:] == ["repair"] and study.model.repair is not None
        site = Site.of(study.model, first, instrument.recorded(study))
        return cls(site, rows, repaired, lost, level, options)

    @property
    def key(self):
        """Equal for lives with equal futures."""
        told = ("time", "finding", "method", *instrument.COLUMNS)
        rows = tuple(tuple(map(row.get, told)) for row in self.rows)
        own = (self.site.row.get(column) for column in ("location", "load", "use", "allowed"))
        return rows, *own, self.repaired, len(self.lost), *(row["site"] for row in self.level)


@attrs.define
class Particles:
    """Lives at the time ``now``. Every array has one entry for each particle.

    ``draw`` says which draw of the ``unknowns`` a particle belongs to, and rises. ``scores`` holds
    the normal score of each varying parameter. Times are in usage.
    """

    site: Site
    unknowns: dict
    rng: np.random.Generator
    draw: np.ndarray
    scores: dict
    onset: np.ndarray
    size: np.ndarray
    now: float = 0.0

    @classmethod
    def new(cls, site, unknowns, draw, rng, *, repaired):
        names = list(site.model._site.varying())
        if site.model.repair is not None:
            names += [f"repair.{field}" for field in parameters.varying(site.model.repair)]
        scores = {name: np.zeros(len(draw)) for name in names}
        particles = cls(site, site.own(unknowns), rng, draw, scores, *np.zeros((2, len(draw))))
        particles.renew(np.arange(len(draw)), repaired=repaired)
        return particles

    @property
    def model(self):
        return self.site.model

    @property
    def fails(self):
        return self.model.pod is None or getattr(self.model.size, "at_critical", "") == "fail"

    def take(self, which):
        return attrs.evolve(
            self,
            draw=self.draw[which],
            scores={name: score[which] for name, score in self.scores.items()},
            onset=self.onset[which],
            size=self.size[which],
        )

    def values(self, which, prefix):
        shared = {n: v[self.draw[which]] for n, v in self.unknowns.items() if n.startswith(prefix)}
        return shared | {n: v[which] for n, v in self.scores.items() if n.startswith(prefix)}

    def factors(self, which, prefix):
        """What multiplies each field of the model with this prefix."""
        names = [name for name in self.site.forms if name.rpartition(".")[0] == prefix[:-1]]
        values = {n: v[self.draw[which]] for n, v in self.unknowns.items()} if names else {}
        return {name.removeprefix(prefix): self.site.factor(name, values) for name in names}

    def scaled(self, model, which, prefix):
        factors = self.factors(which, prefix)
        if not factors or hasattr(model, "flaw"):
            return model
        fields = parameters.fields_of(model)
        return parameters.assemble(
            type(model), fields | {k: fields[k] * factors[k] for k in factors}
        )

    def bound(self, kind, which):
        model = parameters.bind(getattr(self.model, kind), self.values(which, kind), f"{kind}.")
        return self.scaled(model, which, f"{kind}.")

    def renew(self, which, *, repaired):
        sizes = self.model.size
        kind = "repair" if repaired and self.model.repair is not None else "initiation"
        while len(which):
            for score in self.scores.values():
                score[which] = self.rng.standard_normal(len(which))
            law = self.bound(kind, which)
            if not hasattr(law, "flaw"):
                self.onset[which] = self.now + law.sample(len(which), self.rng) / self.site.pace
                self.size[which] = sizes.initial if sizes else 0.0
                return
            flaw = law.flaw()
            flaw = flaw.isf(1 - self.rng.random(len(which))) if hasattr(flaw, "isf") else flaw
            flaw = flaw * self.factors(which, f"{kind}.").get("size", 1.0)
            self.onset[which], self.size[which] = self.now, np.maximum(flaw, sizes.initial)
            which = which[self.fails & (self.size[which] >= largest(sizes))]

    def run(self, span):
        start, self.now = self.now, self.now + span
        if self.model.growth is None or span <= 0:
            return
        sizes = self.model.size
        which = np.flatnonzero((self.onset < self.now) & (self.size < largest(sizes)))
        if not len(which):
            return
        grow, size = self.grower(which), self.size[which]
        aged = (self.now - np.maximum(self.onset[which], start)) * self.site.pace
        if self.model.failure is None:
            self.size[which] = np.minimum(grow(size, aged), largest(sizes))
            return
        failure, gathered = self.bound("failure", which), 0.0
        for step, share in zip(np.diff([-1, *MOMENTS, 1]) / 2, [*SHARES / 2, 0], strict=True):
            size = np.minimum(grow(size, step * aged), largest(sizes))
            gathered += share * aged * hazard(failure, size)
        broken = gathered > self.rng.standard_exponential(len(which))
        self.size[which] = np.where(broken, largest(sizes), size)

    def grower(self, which):
        """The sizes of these particles after some time, as a function of their sizes and that."""
        growth, sizes = self.bound("growth", which), self.model.size
        if name := RATE_LAWS.get(type(growth).__name__):
            points, clock = unit_clock(
                parameters.fields_of(growth) | {"model": name}, largest(sizes)
            )
            return lambda x, t: np.interp(np.interp(x, points, clock) + growth.c * t, clock, points)
        if is_deterministic(growth):
            return lambda x, t: growth.grow(x, t, sizes.initial)
        return lambda x, t: growth.sample(x, t, sizes.initial, self.rng)

    def critical(self):
        if self.model.growth is None:
            return self.onset <= self.now
        return self.size >= self.site.critical

    def detection(self, name, inspection):
        """The chance that this method detects a crack, and that of a false call if it does not."""
        method, cracked = self.method(name), np.flatnonzero(self.onset <= self.now)
        chance, prefix = np.zeros(len(self.draw)), method_prefix(name)
        values = self.values(cracked, prefix)
        pod = parameters.bind(method.pod, values, prefix)
        ceiling = values.get(f"{prefix}ceiling", method.ceiling or 1.0)
        fields = parameters.fields_of(self.scaled(pod, cracked, prefix))
        for key in fields:
            if form := self.site.by_inspection.get(prefix + key):
                unknowns, known = self.values(slice(None), prefix), self.site.row | inspection
                value = instrument.value_of(form, prefix + key, unknowns, known, self.rng)
                fields[key] = np.broadcast_to(value, chance.shape)[cracked]
        pod = parameters.assemble(type(pod), fields)
        chance[cracked] = ceiling * pod.detection(self.size[cracked])
        unknown = self.unknowns.get(f"{prefix}false_call")
        return chance, method.false_call if unknown is None else unknown[self.draw]

    def method(self, name):
        return self.model._site.methods[name]

    def instrument(self, name, unknowns, inspection):
        """A method's linear sizing at an inspection, with these values of the unknowns."""
        method = self.model.pod[name] if name else self.model.pod
        prefix, step = f"{method_prefix(name)}sizing.", self.model.size.resolution
        return instrument.Instrument.of(method.sizing, prefix, unknowns, inspection, step, self.rng)

    def found(self, method, above=None):
        """Inspect every particle, and say which have a find, or one that is worse than this."""
        inspection = instrument.future(self.site.recorded, len(self.draw), self.rng)
        if self.method(method).sizing is not None:
            return self.found_by_instrument(method, above, inspection)
        if above is not None:
            step = self.model.size.resolution
            worse = ["medium", "large"]
            if above != "small":
                worse = [f">{(np.floor(above / step + 1e-9) + 0.5) * step}"]
            rows = (inspection | {"finding": text, "method": method} for text in worse)
            return self.rng.random(len(self.draw)) < sum(map(self.chance_of, rows))
        detected, false_call = self.detection(method, inspection)
        return self.rng.random(len(detected)) < detected + (1 - detected) * false_call

    def found_by_instrument(self, method, above, inspection):
        """The same under linear sizing. Each particle has its own bias, so readings are drawn."""
        count, sizes = len(self.draw), self.model.size
        detected, false_call = self.detection(method, inspection)
        tool = self.instrument(method, self.values(slice(None), "pod."), inspection)
        seen = self.size.copy()
        read = tool.draw(seen, self.rng)
        reported = (self.rng.random(count) < detected) & (read >= tool.least)
        false = np.flatnonzero(~reported & (self.rng.random(count) < false_call))
        reported[false] = True
        while len(false):
            seen[false] = self.rng.uniform(sizes.initial, largest(sizes), len(false))
            read[false] = tool.take(false).draw(seen[false], self.rng)
            false = false[read[false] < tool.least]
        if above is None:
            return reported
        if above == "small":
            return reported & (self.rng.random(count) >= self.model._site.words[above].degree(seen))
        return reported & (np.rint(read / tool.step) > above / tool.step + 1e-9)

    def chance_of(self, row):
        """The chance that each particle's inspection is written down as this row."""
        if row["finding"] == "not inspected":
            return 1.0
        if self.method(row["method"]).sizing is not None:
            return self.chance_by_instrument(row)
        detected, false_call = self.detection(row["method"], row)
        if row["finding"] == "none":
            return (1 - detected) * (1 - false_call)
        if row["finding"] == "found":
            return detected + (1 - detected) * false_call
        chance, seen = np.zeros(len(detected)), detected > 0
        chance[seen] = detected[seen] * reads_as(self.model, row, self.size[seen])
        if np.any(false_call):  # It reads like a crack of any size in the range.
            spurious = reads_as(self.model, row, any_size(self.model.size, 20_000)).mean()
            chance += (1 - detected) * false_call * spurious
        return chance

    def chance_by_instrument(self, row):
        """The same under linear sizing, where a detection may fall below the threshold."""
        name, text, words = row["method"], row["finding"], self.model._site.words

        def described(tool, size):
            """The probability that a detection is reported, and in this way."""
            if text in words:
                return tool.between(-np.inf, np.inf, size) * words[text].degree(size)
            return tool.between(*limits(self.model, row), size)

        detected, false_call = self.detection(name, row)
        seen = np.flatnonzero(detected > 0)
        tool = self.instrument(name, self.values(seen, "pod."), row)
        reported, chance = np.zeros((2, len(detected)))
        reported[seen] = detected[seen] * tool.between(-np.inf, np.inf, self.size[seen])
        if text == "none":
            return (1 - reported) * (1 - false_call)
        if text == "found":
            return reported + (1 - reported) * false_call
        chance[seen] = detected[seen] * described(tool, self.size[seen])
        if np.any(false_call):  # It reads like a reported crack of any size in the range.
            tool = self.instrument(name, {n: v[:, None] for n, v in self.unknowns.items()}, row)
            sizes = any_size(self.model.size, 1000)
            share = described(tool, sizes).mean(-1) / tool.between(-np.inf, np.inf, sizes).mean(-1)
            chance += (1 - reported) * false_call * (share[self.draw] if share.ndim else share)
        return chance


def any_size(sizes, count):
    """The middles of so many equal parts of the size range."""
    edges = np.linspace(sizes.initial, largest(sizes), count + 1)
    return (edges[1:] + edges[:-1]) / 2


def limits(model, row):
    """The least and the greatest reading that a finding in numbers allows."""
    text = row["finding"]
    if text[0] in "<>":
        return (-np.inf, float(text[1:])) if text[0] == "<" else (float(text[1:]), np.inf)
    if np.isnan(reading(row)):
        return tuple(map(float, re.split(r"(?<!e)-", text)))
    return reading(row) + np.array([-0.5, 0.5]) * model.size.resolution


def reads_as(model, row, size):
    """The chance that a detected crack of each size is described as in this row."""
    text, method = row["finding"], model._site.methods[row["method"]]
    if text in (words := model._site.words):
        return words[text].degree(size)
    low, high = limits(model, row)
    if method.sizing_log_sd is not None:
        with np.errstate(divide="ignore"):
            low, high, size = np.log(max(low, 0.0)), np.log(high), np.log(size)
    if (error := method.sizing_sd or method.sizing_log_sd) is None:
        return ((size >= low) & (size < high)).astype(float)
    return special.ndtr((high - size) / error) - special.ndtr((low - size) / error)


def filtered(life, unknowns, *, draws, each, keep, rng):
    """Take ``each`` new lives for each draw through a life's rows.

    Return ``keep`` equally likely particles for each draw that has any, and each draw's effective
    sample size.
    """
    model, draw = life.site.model, np.repeat(np.arange(draws), each)
    particles = Particles.new(life.site, unknowns, draw, rng, repaired=life.repaired)
    for time in life.lost:
        particles.run(time - particles.now)
        particles.renew(np.flatnonzero(particles.found("")), repaired=True)
    weight, ancestor = np.ones(draws * each), np.arange(draws * each)
    effective = np.full(draws, float(each))
    copies_part = hasattr(model.growth, "sample")
    for inspection in inspections(life.rows):
        particles.run(inspection[0]["time"] - particles.now)
        if particles.fails:
            weight *= ~particles.critical()
        for row in inspection:
            weight *= particles.chance_of(row)
        alive = np.flatnonzero(weight > 1e-200)
        if not len(alive):
            return particles.take(alive), np.zeros(draws)
        if len(alive) < len(weight):
            particles, weight, ancestor = particles.take(alive), weight[alive], ancestor[alive]
        weight /= np.bincount(particles.draw, weight)[particles.draw]
        # Copies of a particle count as one if they share a varying parameter.
        shares = np.bincount(ancestor, weight, draws * each) if particles.scores else weight
        owners = np.arange(draws * each) // each if particles.scores else particles.draw
        squares = np.bincount(owners, shares**2, draws)
        effective = np.minimum(effective, np.where(squares > 0, 1 / np.maximum(squares, 1e-300), 0))
        if copies_part and any(map(is_find, inspection)):
            picks = resampled(particles.draw, weight, each, rng)
            particles, weight, ancestor = (
                particles.take(picks),
                np.ones(len(picks)),
                ancestor[picks],
            )
    return particles.take(resampled(particles.draw, weight, keep, rng)), effective


def resampled(draw, weight, each, rng):
    """Systematic resampling within each draw."""
    totals = np.bincount(draw, weight)
    alive = np.count_nonzero(totals)
    marks = (np.arange(alive * each) + np.repeat(rng.uniform(1e-3, 1 - 1e-3, alive), each)) / each
    return np.searchsorted(np.cumsum(weight / totals[draw]), marks)
