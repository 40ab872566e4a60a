"""The options that generated studies cross.

Each option deals its values from its own shuffled deck, so even a rare value turns up in every few
dozen consecutive seeds. Options are independent, except that a value gives way where it has no
meaning, and mostly where it would make the study slow. The numbers that go with an option come
from its own stream too.

To add a capability, append an option whose first value leaves it out, and act on it in ``tables``
or ``fleet`` with numbers from ``choices.stream(name)``. No other choice or number moves, so each
study that is dealt that first value stays exactly as it was.
"""

import zlib
from collections.abc import Callable

import attrs
import numpy as np


def stream(number, name):
    """The random numbers of this name, which no other name's use can disturb."""
    return np.random.default_rng([number, zlib.crc32(name.encode())])


@attrs.frozen
class Option:
    """``cards`` holds how many of each value are in the deck. A value that ``fits`` rules out,
    given the options before it, gives way to the first that fits."""

    name: str
    cards: dict
    fits: Callable = lambda value, chosen: True

    def deal(self, seed, chosen):
        deck = [value for value, count in self.cards.items() for _ in range(count)]
        number, place = divmod(seed, len(deck))
        dealt = deck[stream(number, f"deck of {self.name}").permutation(len(deck))[place]]
        return next(value for value in (dealt, *self.cards) if self.fits(value, chosen))


def only_if(name, cards, condition):
    """An option that keeps to its first value unless the condition holds."""
    return Option(name, cards, lambda value, c: value == next(iter(cards)) or condition(c))


def grows(c):
    return c["growth"] != "none"


def starts_later(c):
    return c["initiation"] in ("weibull", "lognormal")


def random_growth(c):
    return c["growth"] in ("poisson", "curve with scatter")


def measured(c):
    return c["report"] in ("sizes", "ranges")


def fails(c):
    return c["at critical"] == "fail" or c.get("plain lives", False)


def spread_column(c):
    return None if c["spread"] == "no" else c["spread"].split(" per ")[1]


def has_place(value, c):
    """Whether the study has the parameter that this value of an option acts on."""
    role = value.split()[0]
    there = {"growth": grows(c), "models": grows(c), "pod": c["pod"] not in ("perfect", "table")}
    return there.get(role, True)


def may_repair(value, c):
    return starts_later(c) if value == "weibull" else grows(c)


def may_start(value, c):
    """The simulator treats unrecorded inspections like the later ones, and that must be what the
    product assumes of them: one method, and, if they are lost, repairs and no failures."""
    if value in ("entry", "earlier") and c["methods"] != "one":
        return False
    if value == "earlier":
        repairs = c["past finds"] == "repair" and c["new parts"] != "past"
        return repairs and c["monitored"] == "none" and not fails(c)
    return True


def may_leave(value, c):
    return not value.startswith("by") or (grows(c) and not (value == "by word" and c["own words"]))


def may_follow_failure(value, c):
    """Where finds are replaced, a failure is replaced too, or retired."""
    return value == "as finds" or (fails(c) and (value == "retire" or c["new parts"] == "never"))


def loaded(c):
    return c["loads"] != "no"


def told_apart(c):
    return c["levels"] == "initiation" or c["effect"] != "no" or c["spread"] != "no"


def may_follow_inspection(value, c):
    """Whether the study has the parameter that is to depend on the inspection.

    An unrecorded inspection takes its attributes from the recorded ones. One history, read alone,
    would then not have the probability that the simulator gives it.
    """
    if value == "no":
        return True
    if c["start"] in ("entry", "earlier"):
        return False
    if value == "pod":
        return has_place(value, c) and not c["pod varies"]
    if value == "learnt bias" and not c["may be slow"] and (c["unknowns"] > 1 or burden(c) > 3):
        return False  # It brings two more unknowns.
    return c["linear sizing"] != "no"


def burden(c):
    """Points for the choices so far that slow the product. Each about doubles its time."""
    points = (0, 1, 2, 4, 5)[c["unknowns"]]
    points += 3 * c.get("costs", 0) + 2 * c.get("pod varies", 0) + c.get("initiation varies", 0)
    if c.get("growth varies", "no") != "no":
        points += 4 if random_growth(c) else 2 + c["initiation"].endswith("flaws")
    if c.get("monitored") == "many":
        points += 1 + random_growth(c)
    if c.get("at critical") == "fail" or c.get("limit") == "rate_limit":
        unknown_flaws = c["initiation"].endswith("flaws") and c["unknowns"] > 0
        points += 1 + (c["growth"] in ("paris", "curve")) + 2 * unknown_flaws
    # A threshold brings many more inspections, and these points also shorten the horizon.
    points += 4 * c.get("finds left", "none").startswith("by")
    return points + (c.get("ages") == "own schedules") + (grows(c) and unlike_burden(c))


def unlike_burden(c):
    """The same for sites that differ. Without growth they cost next to nothing."""
    points = sum(c.get(name, "no") != "no" for name in ("levels", "effect", "repair law"))
    points += c.get("severity", False) + (c.get("start") == "earlier")
    if (spread := c.get("spread", "no")) != "no":
        points += 2 + 2 * (spread.startswith("growth") and random_growth(c))
    return points + (points > 0) * (c["initiation"].endswith("flaws") + (c.get("sites", 0) > 40))


def bearable(name, value, c):
    """Whether a study stays quick with this value. A few studies are let off, so that no
    combination is left out."""
    return burden({**c, name: value}) <= max(4, burden(c)) or c["may be slow"]


def slow(name, cards, condition=lambda c: True):
    """An option that also keeps to its first value where the study would be slow."""

    def fits(value, c):
        return value == next(iter(cards)) or (condition(c) and bearable(name, value, c))

    return Option(name, cards, fits)


def unlike(name, cards, possible=lambda value, c: True):
    """An option of a real fleet, which gives way where it is impossible or would be slow."""

    def fits(value, c):
        allowed = c["real fleet"] and possible(value, c) and bearable(name, value, c)
        return value == next(iter(cards)) or allowed

    return Option(name, cards, fits)


OPTIONS = (
    Option(
        "units", {"m, hours": 1, "m, cycles": 1, "mm, flights": 1, "in, hours": 1, "mm, years": 1}
    ),
    Option("growth", {"none": 1, "poisson": 2, "paris": 4, "curve": 2, "curve with scatter": 3}),
    Option(
        "initiation",
        {
            "weibull": 5,
            "lognormal": 3,
            "fixed flaw": 1,
            "lognormal flaws": 2,
            "exponential flaws": 1,
        },
        lambda value, c: grows(c) or "flaw" not in value,
    ),
    only_if(
        "pod",
        {"perfect": 1, "lognormal": 4, "log-logistic": 3, "exponential": 1, "power": 2, "table": 1},
        grows,
    ),
    Option("may be slow", {False: 17, True: 1}),
    Option("costs", {False: 17, True: 1}),
    Option(
        "unknowns",
        {0: 11, 1: 14, 2: 8, 3: 2, 4: 1},
        lambda value, c: value < 2 or not c["costs"] or c["may be slow"],
    ),
    slow("at critical", {"arrest": 2, "fail": 1}, grows),
    Option(
        "limit",
        {"rate_limit": 1, "limit": 3},
        lambda value, c: (
            value == "rate_limit" if c["at critical"] == "fail" else bearable("limit", value, c)
        ),
    ),
    slow("growth varies", {"no": 8, "lognormal": 3, "normal": 1}, grows),
    slow("pod varies", {False: 5, True: 1}, lambda c: c["pod"] not in ("perfect", "table")),
    slow("initiation varies", {False: 5, True: 1}, starts_later),
    Option("priors", {"uniform": 3, "log-uniform": 2, "normal": 1, "lognormal": 1}),
    only_if("report", {"found": 1, "sizes": 4, "ranges": 2, "words": 2}, grows),
    only_if("own words", {False: 1, True: 1}, lambda c: c["report"] == "words"),
    only_if("sizing error", {"none": 1, "sizing_sd": 1, "sizing_log_sd": 1}, measured),
    Option("false calls", {False: 3, True: 1}),
    only_if("methods", {"one": 4, "by turns": 1, "together": 1}, grows),
    slow("monitored", {"none": 7, "few": 4, "many": 1}, grows),
    only_if(
        "beyond critical",
        {False: 1, True: 1},
        lambda c: c["report"] == "sizes" and c["at critical"] == "arrest",
    ),
    Option("past finds", {"repair": 2, "retire": 1}),
    Option("future finds", {"repair": 2, "retire": 1}),
    Option("ages", {"alike": 2, "mixed": 2, "own schedules": 1}),
    Option("sites", {15: 3, 5: 2, 40: 3, 100: 2}, lambda value, c: value <= 15 or burden(c) < 3),
    only_if("counts", {False: 1, True: 1}, lambda c: c["ages"] != "own schedules"),
    only_if("level", {"countable": 5, "tiny": 1}, grows),
    Option("spacing", {"free": 3, "step": 1, "shortest": 1, "step and shortest": 1}),
    only_if("real fleet", {False: 2, True: 3}, lambda c: burden(c) <= 3 or c["may be slow"]),
    only_if("plain lives", {False: 1, True: 2}, lambda c: not grows(c) and not c["false calls"]),
    unlike(
        "spread",
        {"no": 3, "initiation per aircraft": 2, "growth per aircraft": 2, "initiation per site": 1},
        has_place,
    ),
    unlike("repair law", {"no": 2, "weibull": 2, "flaw": 1}, may_repair),
    only_if("new parts", {"never": 1, "past": 1, "future": 1}, lambda c: c["repair law"] != "no"),
    unlike("start", {"new": 1, "entry": 1, "earlier": 3, "first record": 1}, may_start),
    unlike("levels", {"no": 2, "initiation": 1, "models": 1}, has_place),
    unlike("effect", {"no": 1, "initiation": 1, "growth": 1, "pod": 1}, has_place),
    unlike("severity", {False: 1, True: 1}),
    Option("finds left", {"none": 9, "all": 1, "by size": 1, "by word": 1}, may_leave),
    only_if("ceiling", {False: 4, True: 1}, lambda c: grows(c) and c["level"] != "tiny"),
    only_if(
        "loads",
        {"no": 2, "fixed toughness": 1, "varying toughness": 1},
        lambda c: c["at critical"] == "fail",
    ),
    only_if("toughness differs", {False: 1, True: 2}, lambda c: loaded(c) and told_apart(c)),
    Option("on failure", {"as finds": 2, "retire": 1, "repair": 1}, may_follow_failure),
    only_if(
        "rate law",
        {"no": 5, "paris-table": 1, "walker": 1, "forman": 1},
        lambda c: c["growth"] == "paris",
    ),
    only_if("weibull flaws", {False: 1, True: 1}, lambda c: c["initiation"] == "lognormal flaws"),
    # This takes the place of any "sizing error".
    only_if("linear sizing", {"no": 6, "normal": 1, "heavy tails": 1}, grows),
    Option(
        "threshold",
        {False: 1, True: 2},
        # Nothing else about a reading shows in a report that has no size.
        lambda value, c: (not value) if c["linear sizing"] == "no" else value or measured(c),
    ),
    Option(
        "by run", {"no": 4, "learnt bias": 4, "listed bias": 2, "pod": 1}, may_follow_inspection
    ),
    Option("inspection effect", {"no": 7, "sizing": 4, "pod": 1}, may_follow_inspection),
    only_if("largest", {False: 3, True: 1}, lambda c: grows(c) and c["at critical"] == "arrest"),
    only_if("own critical size", {False: 1, True: 1}, lambda c: c["largest"]),
)


class Choices(dict):
    """The value of every option for one seed."""

    def __init__(self, seed, options=OPTIONS):
        self.seed = seed
        for option in options:
            self[option.name] = option.deal(seed, self)

    def stream(self, name):
        return stream(self.seed, name)
