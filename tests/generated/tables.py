"""The tables of a generated study file, in real units.

Every time is a multiple of the *window*, the typical time for a crack to grow from the size that
is found half the time to the critical size. That keeps a study sensible whatever is crossed: some
sites crack, some cracks are found, and a plan needs a few inspections.
"""

import copy
import math

import attrs
import numpy as np
from scipy import special

from . import instrument
from .laws import unit_clock
from .options import burden, fails, grows, loaded, random_growth, spread_column, starts_later
from .unlike import fleet_name

UNITS = {  # Critical sizes, their resolution, and a window.
    "m, hours": ((0.02, 0.03, 0.05), 0.0005, 5000.0),
    "m, cycles": ((0.02, 0.04), 0.0002, 4e5),
    "mm, flights": ((12.0, 25.0, 40.0), 0.1, 3000.0),
    "in, hours": ((0.5, 1.0, 1.5), 0.01, 1500.0),
    "mm, years": ((10.0, 20.0, 50.0), 0.5, 4.0),
}


def figures(value, count=3):
    return float(f"{value:.{count}g}")


def between(rng, low, high):
    """A log-uniform number."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@attrs.frozen
class Scales:
    initial: float
    flaw: float
    a50: float
    critical: float
    resolution: float
    window: float

    @classmethod
    def of(cls, c):
        rng = c.stream("units")
        criticals, resolution, window = UNITS[c["units"]]
        critical = float(rng.choice(criticals))
        small = figures(critical * rng.uniform(0.015, 0.04), 2)
        a50 = figures(critical * rng.uniform(0.07, 0.16), 2)
        window = figures(window * between(rng, 0.5, 2), 2)
        return cls(small if starts_later(c) else 0.0, small, a50, critical, resolution, window)


@attrs.frozen
class Learnable:
    """A true value that a study may leave unknown, under a prior whose ends differ by the factor
    ``spread``. ``odds`` says how often users do. A ``log`` is written as its logarithm."""

    value: float
    spread: float
    odds: float = 1.0
    log: bool = False


@attrs.frozen
class Draft:
    """A study file without its records, the true unknowns, and the age of the oldest site."""

    tables: dict
    truth: dict
    scales: Scales
    age: float


def draft(c):
    s = Scales.of(c)
    size_unit, time_unit = c["units"].split(", ")
    tables = {"seed": c.seed, "labels": {"size": size_unit, "time": time_unit}}
    hidden = 0.0
    if grows(c):
        tables["size"] = {
            "initial": s.initial,
            "critical": s.critical,
            "resolution": s.resolution,
            "at_critical": c["at critical"],
        }
        tables["growth"], hidden = growth(c, s)
    if loaded(c):
        tables["failure"] = fracture(c, s)
    served = c.stream("age").uniform(*((1.5, 3.0) if starts_later(c) else (0.2, 1.0))) * s.window
    tables["initiation"], hazard = initiation(c, s, served)
    tables["pod"] = methods(c, s)
    if c["own words"]:
        low, middle, high = s.a50, figures(2.5 * s.a50), figures(5 * s.a50)
        tables["words"] = {
            "hairline": {"family": "z", "points": [low, middle]},
            "clear": {"family": "pi", "points": [low, middle, high]},
            "gaping": {"family": "s", "points": [middle, high]},
        }
    tables |= ahead(c, s, hazard)
    tell_apart(c, s, served, tables)
    biases = describe_instrument(c, s, tables)
    if c["largest"]:
        continue_beyond_critical(c, tables)
    truth = settle_unknowns(c, tables) | biases
    return Draft(tables, truth, s, hidden + served)


def tell_apart(c, s, served, tables):
    """Change the tables for a fleet whose sites or lives are not all alike."""
    if c["plain lives"]:
        del tables["pod"]
    if c["severity"]:
        tables["severity"] = "use"
    if c["repair law"] == "weibull":
        scale = Learnable(served * c.stream("repair law").uniform(0.5, 0.9), 2.5, 3)
        tables["repair"] = {"model": "weibull", "shape": 2.0, "scale": scale}
    elif c["repair law"] == "flaw":
        # No flaw may lie below the initial size, so a law of flaws needs that to be 0.
        size = varying("lognormal", 1.2 * s.flaw, 0.4, 2.0, 2)
        size = Learnable(2 * s.flaw, 1.8, 2) if s.initial else size
        tables["repair"] = {"model": "flaw", "size": size}
    tough = c["toughness differs"]
    if c["levels"] == "initiation":
        key = main_key(table := tables["failure" if tough else "initiation"])
        values = {"spar": table[key], "skin": scaled(table[key], 1.3)}
        table[key] = {"by": "location", "values": values}
    elif c["levels"] == "models":
        critical = figures(round(0.8 * s.critical / s.resolution) * s.resolution, 6)
        other = copy.copy(c)
        other["growth"] = "curve" if c["growth"] != "curve" else "curve with scatter"
        skin = {"growth": growth(other, attrs.evolve(s, critical=critical))[0]}
        skin["size"] = tables["size"] | {"critical": critical}
        for key, table in skin.items():
            tables[key] = {"by": "location", "values": {"spar": tables[key], "skin": table}}
    if c["effect"] != "no":
        rng = c.stream("effect")
        log, slope = bool(rng.integers(2)), Learnable(rng.uniform(0.5, 1.0), 3.0, 2)
        effects = {"load": {"at": 1.0, "log": log, "slope": scaled(slope, 0.5 if tough else 1)}}
        add_factor(tables, "failure" if tough else c["effect"], effects=effects)
    if c["spread"] != "no":
        role, log_sd = c["spread"].split()[0], c.stream("spread").uniform(0.2, 0.35)
        log_sd /= 2 if tough or (role == "growth" and c["level"] == "tiny") else 1
        role = "failure" if tough else role
        add_factor(
            tables, role, spread={"per": spread_column(c), "log_sd": Learnable(log_sd, 2.0, 2)}
        )


def describe_instrument(c, s, tables):
    """Change the tables for linear sizing and for inspections that differ. Return the true value
    of each run's bias, if those are unknowns."""
    if not grows(c):
        return {}
    named = {"pod.": tables["pod"]}
    if c["methods"] != "one":
        named = {f"pod.{name}.": table for name, table in tables["pod"].items()}
    for table in named.values() if c["linear sizing"] != "no" else ():
        table.pop(c["sizing error"], None)
        table["sizing"] = linear_sizing(c, s)
    if columns := instrument.columns(c):
        tables["inspection_attributes"] = columns
    prefix, pod = next(iter(named.items()))
    rng, biases = c.stream("by run"), {}
    bias_sd = figures(0.3 * s.a50, 2)
    by_run = {run: figures(bias_sd * rng.uniform(-1.5, 1.5)) for run in instrument.RUNS}
    if c["by run"] == "learnt bias":
        pod["sizing"]["offset"] = {"by": "run", "prior": "normal", "mean": 0.0, "sd": bias_sd}
        biases = {f"{prefix}sizing.offset[{run}]": bias for run, bias in by_run.items()}
    elif c["by run"] == "listed bias":
        pod["sizing"]["offset"] = {"by": "run", "values": by_run}
    elif c["by run"] == "pod":
        table, key = pod, main_key(pod)
        if isinstance(table[key], dict):  # It has an effect of the site, on this base.
            table, key = table[key], "base"
        values = dict(zip(instrument.RUNS, (scaled(table[key], 1.6), table[key]), strict=True))
        table[key] = {"by": "run", "values": values}
    if c["inspection effect"] != "no":
        table, key = (
            (pod, main_key(pod)) if c["inspection effect"] == "pod" else (pod["sizing"], "sd")
        )
        rng = c.stream("inspection effect")
        log, slope = bool(rng.integers(2)), Learnable(rng.uniform(0.7, 1.2), 2.5, 1)
        if not (isinstance(table[key], dict) and "base" in table[key]):
            table[key] = {"base": table[key], "effects": {}}
        table[key]["effects"]["speed"] = {"at": 1.0, "log": log, "slope": slope}
    return biases


def linear_sizing(c, s):
    rng = c.stream("linear sizing")
    table = {
        "model": "linear",
        "offset": figures(s.a50 * rng.uniform(-0.3, 0.3), 2),
        "gain": Learnable(rng.uniform(0.85, 1.15), 1.3, 0.5),
        "sd": Learnable(s.a50 * rng.uniform(0.1, 0.3), 2.0, 1),
        "sd_slope": figures(rng.uniform(0.02, 0.1), 2),
    }
    if c["linear sizing"] == "heavy tails":
        table["df"] = figures(rng.uniform(3, 8), 2)
    if c["threshold"]:
        steps = max(round(s.a50 * c.stream("threshold").uniform(0.8, 1.5) / s.resolution), 1)
        table["threshold"] = figures(steps * s.resolution, 6)
    return table


def continue_beyond_critical(c, tables):
    """Keep the size range, and put the critical size within it."""
    share = c.stream("largest").uniform(0.55, 0.85)
    for table in tables["size"]["values"].values() if "by" in tables["size"] else [tables["size"]]:
        table["largest"] = table["critical"]
        table["critical"] = figures(share * table["largest"])
        if c["own critical size"]:
            table["critical"] = {"column": "allowed"}


def main_key(table):
    """The parameter that sets a model's scale."""
    keys = ("scale", "median", "size", "rate", "c", "speed", "a50", "exponent", "toughness")
    return next(key for key in keys if key in table)


def scaled(value, factor):
    if isinstance(value, Learnable):
        return attrs.evolve(value, value=factor * value.value)
    keys = value.keys() & {"mean", "log_mean", "scale"}
    return value | {key: scaled(value[key], factor) for key in keys}


def add_factor(tables, role, **factor):
    table = tables[role].get("eddy", tables[role])
    for each in table["values"].values() if "by" in table else [table]:
        value = each[key := main_key(each)]
        has_base = isinstance(value, dict) and "base" in value
        each[key] = (value if has_base else {"base": value}) | copy.deepcopy(factor)


def varying(law, value, scatter, spread, odds):
    if law == "normal":
        return {"varies": law, "mean": Learnable(value, 1.3, odds), "sd": figures(0.1 * value)}
    return {
        "varies": "lognormal",
        "log_mean": Learnable(value, spread, odds, log=True),
        "log_sd": Learnable(scatter, 1.8, odds / 5),
    }


def growth(c, s):
    """The growth table, and how long a new crack typically takes to reach a50."""
    rng, tiny = c.stream("growth"), c["level"] == "tiny"

    def speed(value):
        # Unknown growth is slow beside many unknowns or a varying speed, or where random growth is
        # monitored, so it is rarer there.
        if c["growth varies"] == "no":
            slow = c["unknowns"] > 2 or (random_growth(c) and c["monitored"] != "none")
            return Learnable(value, 2.0, 0.4 if slow else 2)
        scatter = c.stream("growth varies").uniform(0.12, 0.2 if tiny else 0.35)
        return varying(c["growth varies"], value, scatter, 1.8, 0.4)

    sizes = np.array([s.flaw, s.a50, s.critical])
    if c["growth"] == "poisson":
        d, jumps = figures(rng.uniform(0.3, 2) / s.critical), rng.uniform(12, 25) + 25 * tiny
        limit = figures(jumps / -math.expm1(-d * (s.critical - s.initial)))
        clock = limit * -np.expm1(-d * (sizes - s.initial))
        table = {"model": "poisson", "s": limit, "d": d}
        table["rate"] = speed((clock[2] - clock[1]) / s.window)
    elif c["growth"] == "paris":
        exponent = float(rng.choice([2.0, 2.5, 3.0, 3.0, 3.5]))
        stress, power = float(rng.integers(40, 120)), 1 - exponent / 2
        cycles = {"cycles": 1.0, "years": 1e6}.get(c["units"].split(", ")[1], 200.0)
        clock = sizes**power / power if power else np.log(sizes)
        drive = cycles * (1.12 * stress * math.sqrt(math.pi)) ** exponent
        table = {"model": "paris", "exponent": exponent, "stress": stress, "geometry": 1.12}
        table["cycles"] = cycles
        if c["rate law"] != "no":
            table |= rate_law(c, s, stress)
            clock, drive = np.interp(sizes, *unit_clock(table, s.critical)), 1.0
        table["c"] = speed((clock[2] - clock[1]) / s.window / drive)
    else:
        points = [figures(x * s.critical) for x in (0, 0.01, 0.03, 0.08, 0.2, 0.5, 1)]
        times = np.log1p(np.array(points) / (s.critical * between(rng, 0.005, 0.05)))
        times *= s.window / (times[-1] - np.interp(s.a50, points, times))
        clock = np.interp(sizes, points, times)
        table = {"model": "curve", "sizes": points, "times": [figures(t, 4) for t in times]}
        table["speed"] = speed(1.0)
        if c["growth"] == "curve with scatter":
            scatter = s.window * rng.uniform(0.03, 0.09) / (3 if tiny else 1)
            table["scatter"] = Learnable(scatter, 2.0, 0.2)
    return table, s.window * (clock[1] - clock[0]) / (clock[2] - clock[1])


def rate_law(c, s, stress):
    """The keys that make the Paris law into one with no closed form."""
    rng, table = c.stream("rate law"), {"model": c["rate law"]}
    if c["rate law"] == "paris-table":
        table["sizes"] = [figures(x * s.critical) for x in (0, 0.05, 0.3, 1)]
        table["factors"] = [
            figures(rng.uniform(1.2, 1.8)),
            1.2,
            1.0,
            figures(rng.uniform(0.8, 1.4)),
        ]
        return table
    table["ratio"] = figures(rng.uniform(0.05, 0.5), 2)
    if c["rate law"] == "walker":
        return table | {"gamma": figures(rng.uniform(0.3, 0.8), 2)}
    runaway = s.critical * rng.uniform(0.7, 1.5)
    intensity = 1.12 * stress * math.sqrt(math.pi * runaway)
    return table | {"toughness": figures(intensity / (1 - table["ratio"]))}


def fracture(c, s):
    """Loads that break a typical part at some share of the critical size."""
    rng, flights = c.stream("loads"), 500
    scale, breaking = figures(rng.uniform(4, 12), 2), s.critical * rng.uniform(0.4, 0.9)
    table = {"model": "fracture", "load_location": 100.0, "load_scale": scale}
    table["flight"] = figures(s.window / flights)
    if rng.integers(3):
        table["geometry"] = 1.12
    else:
        table["sizes"] = [figures(x * s.critical) for x in (0.05, 0.2, 0.5, 1)]
        table["k_over_sigma"] = [figures(1.12 * math.sqrt(math.pi * a)) for a in table["sizes"]]
    toughness = (100 + scale * math.log(flights / 20)) * 1.12 * math.sqrt(math.pi * breaking)
    if c["loads"] == "fixed toughness":
        return table | {"toughness": Learnable(toughness, 1.4, 3)}
    law = str(rng.choice(["normal", "lognormal"]))
    return table | {"toughness": varying(law, toughness, rng.uniform(0.06, 0.15), 1.4, 3)}


def initiation(c, s, served):
    """The initiation table, and roughly how often the oldest sites start cracks."""
    rng, kind = c.stream("initiation"), c["initiation"]
    if kind == "fixed flaw":
        return {"model": "flaw", "size": Learnable(s.flaw, 2.0, 2)}, None
    if kind == "exponential flaws":
        law = {"varies": "exponential", "mean": Learnable(0.7 * s.flaw, 3.0, 4)}
        return {"model": "flaw", "size": law}, None
    if c["weibull flaws"]:
        shape = Learnable(c.stream("weibull flaws").uniform(0.7, 2.0), 1.8, 0.8)
        law = {"varies": "weibull", "shape": shape, "scale": Learnable(0.7 * s.flaw, 3.0, 4)}
        return {"model": "flaw", "size": law}, None
    if kind == "lognormal flaws":
        law = varying("lognormal", 0.6 * s.flaw, rng.uniform(0.4, 0.8), 3.0, 4)
        return {"model": "flaw", "size": law}, None

    def life(value):
        if c["initiation varies"]:
            return varying(
                "lognormal", value, c.stream("initiation varies").uniform(0.15, 0.3), 2.5, 4
            )
        return Learnable(value, 2.5, 4)

    cracked = rng.uniform(0.2, 0.5)
    if kind == "weibull":
        shape, exposure = rng.uniform(1.2, 4.5), -math.log1p(-cracked)
        table = {"shape": Learnable(shape, 2.0), "scale": life(served / exposure ** (1 / shape))}
        return {"model": kind, **table}, shape * exposure / served
    log_sd, score = rng.uniform(0.3, 0.9), special.ndtri(cracked)
    table = {"median": life(served / math.exp(log_sd * score)), "log_sd": Learnable(log_sd, 2.0)}
    density = math.exp(-(score**2) / 2) / (math.sqrt(2 * math.pi) * log_sd * served)
    return {"model": kind, **table}, density / (1 - cracked)


def methods(c, s):
    rng, kind = c.stream("pod"), c["pod"]

    def place(value):
        if c["pod varies"]:
            return varying("lognormal", value, c.stream("pod varies").uniform(0.15, 0.3), 2.0, 2)
        return Learnable(value, 2.5, 2)

    main = {"model": kind}
    if kind in ("lognormal", "log-logistic"):
        sigma = rng.uniform(0.3, 0.6) * (1 if kind == "lognormal" else 0.55)
        main |= {"a50": place(s.a50), "sigma": Learnable(sigma, 2.0, 0.7)}
    elif kind == "exponential":
        main["scale"] = place(s.a50)
    elif kind == "power":
        main |= {"threshold": figures(0.4 * s.a50), "saturation": figures(3.5 * s.a50)}
        main["exponent"] = place(rng.uniform(0.3, 0.6))
    elif kind == "table":
        main["sizes"] = [figures(x * s.a50) for x in (0.4, 1, 2, 4)]
        main["probabilities"] = [0.0, 0.5, 0.9, 1.0 if c["level"] == "tiny" else 0.99]
    if c["false calls"]:
        main["false_call"] = Learnable(c.stream("false calls").uniform(0.005, 0.04), 4.0, 0.5)
    if c["ceiling"]:
        main["ceiling"] = Learnable(c.stream("ceiling").uniform(0.65, 0.8), 1.24, 0.5)
    sizing = {}
    if (error := c["sizing error"]) != "none":
        share = c.stream("sizing error").uniform(0.08, 0.25)
        sizing[error] = figures(share * (s.a50 if error == "sizing_sd" else 1), 2)
    if c["methods"] == "one":
        return main | sizing
    a50 = Learnable(s.a50 * c.stream("methods").uniform(2, 3), 2.0, 0.5)
    return {
        "eddy": main | sizing,
        "visual": {"model": "lognormal", "a50": a50, "sigma": 0.5} | sizing,
    }


def on_find(c, when):
    action = c[f"{when} finds"]
    return "replace" if action == "repair" and c["new parts"] == when else action


def ahead(c, s, hazard):
    """The forecast and the plan."""
    rng = c.stream("forecast")
    intervals = [figures(s.window * rng.uniform(0.7, 1.6), 2) for _ in range(rng.integers(1, 4))]
    forecast = {"intervals": intervals, "on_find": on_find(c, "future")}
    if c["on failure"] != "as finds":
        forecast["on_failure"] = c["on failure"]
    if c["methods"] != "one":
        forecast["method"] = "eddy"
    rng, tiny, slow = c.stream("level"), c["level"] == "tiny", burden(c) >= 4
    horizon = s.window * rng.uniform(*((0.7, 1.3) if tiny or slow else (1.6, 3.0)))
    limit = 1e-7 if tiny else between(rng, 1e-3, 0.05)
    rate = 3 * limit / s.window
    if not grows(c):  # Inspections cannot lower the rate at which cracks start.
        limit = rng.uniform(0.03, 0.1)
        horizon, rate = rng.uniform(1.5, 4) * limit / hazard, hazard * rng.uniform(1.5, 4)
    plan = {"horizon": figures(horizon, 2)}
    key = "rate_limit" if fails(c) else c["limit"]
    plan[key] = figures(limit if key == "limit" else rate, 2)
    if c["finds left"] == "all":
        plan["on_find"], forecast["on_find"] = forecast["on_find"], "leave"
    elif c["finds left"] != "none":
        forecast["repair_above"] = (
            "small" if c["finds left"] == "by word" else figures(2 * s.a50, 2)
        )
    if "step" in c["spacing"]:
        plan["step"] = figures(horizon / 40, 1)
    if "shortest" in c["spacing"]:
        plan["shortest"] = figures(horizon / 20, 1)
    if c["costs"]:
        plan["costs"] = {"inspection": 1.0, "repair": 10.0}
        plan["costs"]["critical"] = figures(between(c.stream("costs"), 30, 300), 1)
        plan["costs"]["discount_rate"] = figures(0.05 / s.window, 1)
    return {"forecast": forecast, "plan": plan}


def learnables(table, prefix="", form=None):
    form = table if "base" in table else form or {}
    for key, value in table.items():
        if isinstance(value, Learnable):
            yield fleet_name(prefix + key, form), table, key
        elif isinstance(value, dict):
            yield from learnables(value, f"{prefix}{key}.", form)


def settle_unknowns(c, tables):
    """Put a prior or the true value in place of each ``Learnable``. Return the true unknowns."""
    places = list(learnables(tables))
    # A race of exponential clocks picks by the odds, with one stream for each parameter.
    clock = {n: c.stream(f"unknown {n}").exponential() / t[key].odds for n, t, key in places}
    unknown, truth = sorted(clock, key=clock.get)[: c["unknowns"]], {}
    for name, table, key in places:
        number = table[key]
        value = round(math.log(number.value), 3) if number.log else figures(number.value)
        table[key] = value
        if name in unknown:
            truth[name] = value
            table[key] = prior(c["priors"], number, c.stream(f"prior {name}").uniform(0.15, 0.85))
    return truth


def prior(kind, number, place):
    """A prior that has the truth at this share of its range."""
    low = number.value / number.spread**place
    high = low * number.spread
    if number.log:
        low, high = round(math.log(low), 3), round(math.log(high), 3)
        kind = {"log-uniform": "uniform", "lognormal": "normal"}.get(kind, kind)
    else:
        low, high = figures(low), figures(high)
    table = {"prior": kind, "low": low, "high": high}
    if kind == "normal":
        table |= {"mean": figures((low + high) / 2, 5), "sd": figures((high - low) / 4)}
    if kind == "lognormal":
        table["log_mean"] = round(math.log(low * high) / 2, 3)
        table["log_sd"] = figures(math.log(high / low) / 4)
    return table
