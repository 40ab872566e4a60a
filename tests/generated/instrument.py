"""The ``linear`` sizing model and the attributes of inspections, worked out here from their
formulas and apart from the product.

    reading = offset + gain × size + (sd + sd_slope × size) × error

An *inspection* is a dict with a value for each of its attributes: one for all particles, or an
array with one for each. A past inspection is a row of the records.
"""

import attrs
import numpy as np
from scipy import special

import fbframe as fb
from fbframe.bayes import Prior

COLUMNS = ("run", "speed")
RUNS = ("A", "B")
SPEEDS = (0.7, 1.0, 1.4)
NEW_RUN = "new"
FIELDS = ("offset", "gain", "sd", "sd_slope", "df", "threshold")


def columns(c):
    """The attributes of the inspections that the study names."""
    named = (c["by run"] != "no", c["inspection effect"] != "no")
    return [column for column, is_named in zip(COLUMNS, named, strict=True) if is_named]


def attributes(c, count):
    """Their values at one site's inspections. The later half of those are of the second run."""
    values = {
        "run": [RUNS[k >= count // 2] for k in range(count)],
        "speed": [SPEEDS[k % len(SPEEDS)] for k in range(count)],
    }
    return {column: values[column] for column in columns(c)}


def recorded(study):
    """Every recorded inspection, as many times as its count, by column."""
    rows = [row for own in study.sites.values() for row in own]
    rows = [row for row in rows if row["finding"] not in ("not inspected", "failed")]
    counts = [row["count"] for row in rows]
    values = {
        name: np.repeat([row[name] for row in rows], counts) for name in columns(study.choices)
    }
    if study.choices["by run"] == "learnt bias":
        values["run"] = np.full(sum(counts), NEW_RUN)
    return values


def future(recorded, count, rng):
    """For each particle, a recorded inspection at random. Its run is new if runs have a prior."""
    if not recorded:
        return {}
    picks = rng.integers(len(next(iter(recorded.values()))), size=count)
    return {name: values[picks] for name, values in recorded.items()}


def depends_on_inspection(form):
    if isinstance(form, fb.Depends):
        return "speed" in form.effects or depends_on_inspection(form.base)
    return isinstance(form, fb.By) and form.column == "run"


def value_of(form, name, unknowns, known, rng):
    """A parameter at an inspection. ``known`` holds its attributes, and those of the site."""
    if isinstance(form, fb.Depends):
        value = value_of(form.base, name, unknowns, known, rng)
        for column, effect in form.effects.items():
            slope, x = unknowns.get(f"{name}.{column}", effect.slope), known[column]
            value = value * (
                (x / effect.at) ** slope if effect.log else np.exp(slope * (x - effect.at))
            )
        return value
    if not isinstance(form, fb.By):
        return unknowns[name] if isinstance(form, Prior) else form
    run = known["run"]
    if np.ndim(run) == 0:
        return value_of(form.values[run], f"{name}[{run}]", unknowns, known, rng)
    if run[0] == NEW_RUN:
        return form.values[RUNS[0]].ppf(rng.random(len(run)))
    # A run that the records lack has no unknown, and no future inspection is of that run.
    present = np.unique(run).tolist()
    each = [value_of(form, name, unknowns, known | {"run": level}, rng) for level in present]
    return np.select([run == level for level in present], each)


@attrs.frozen
class Instrument:
    """Each parameter is a number, or an array that broadcasts against the sizes."""

    offset: object
    gain: object
    sd: object
    sd_slope: object
    df: object
    threshold: object
    step: float

    @classmethod
    def of(cls, sizing, prefix, unknowns, known, step, rng):
        values = (value_of(getattr(sizing, f), prefix + f, unknowns, known, rng) for f in FIELDS)
        return cls(*values, step)

    def take(self, which):
        arrays = {f: getattr(self, f)[which] for f in FIELDS if np.ndim(getattr(self, f))}
        return attrs.evolve(self, **arrays)

    @property
    def least(self):
        """The least reading that is reported. A study's threshold is a whole number of steps."""
        return -np.inf if self.threshold is None else self.threshold - self.step / 2

    def between(self, low, high, size):
        """The probability of a reading between two limits that is also reported."""
        low, high = max(low, self.least), max(high, self.least)
        return self._below(high, size) - self._below(low, size)

    def draw(self, size, rng):
        count = len(size)
        error = rng.standard_normal(count)
        if self.df is not None:
            error /= np.sqrt(rng.chisquare(self.df, count) / self.df)
        return self.offset + self.gain * size + (self.sd + self.sd_slope * size) * error

    def _below(self, reading, size):
        score = (reading - self.offset - self.gain * size) / (self.sd + self.sd_slope * size)
        if np.isinf(reading):
            return np.full(np.shape(score), float(reading > 0))
        return special.ndtr(score) if self.df is None else special.stdtr(self.df, score)
