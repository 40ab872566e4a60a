"""The models of a study that is drafted from a user's sheet.

Each is the simplest that suits the records and needs nothing that the sheet does not hold.
"""

import itertools
import json
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from fbframe.study import Study

_SIZES = """\
# [size]
# initial = "?"      # the size at which a crack starts
# critical = "?"     # the size that counts as the risk
# resolution = "?"   # the step in which sizes are measured
# [growth]
# model = "curve"
# file = "?"         # your growth curve: a table with the columns size and time
# scatter = "?"      # above 0: the growth life times the square of its coefficient of variation
# [pod]
# model = "lognormal"
# a50 = "?"          # the size that is found half the time: a number, or a prior
# sigma = "?"        # the spread in ln(size): a90 = a50 exp(1.28 sigma)"""


def models(sheet: Mapping[str, Any]) -> str:
    """The tables that follow ``[records]``. The manual's reference on hooks lists the keys."""
    rows = list(sheet["records"].rows())
    oldest = max(row["time"] for row in rows) or 1.0
    gap = sheet["gap"] or _rounded(oldest / 10)
    parts = [f"[labels]\ntime = {_toml(sheet['time_unit'])}"] * bool(sheet["time_unit"])
    if sheet["kind"] == "grades":
        parts += [_grades(sheet), _condition(sheet, rows, gap)]
    else:
        parts.append(_initiation(sheet, rows, oldest))
    if sheet["kind"] in ("finds", "sizes"):
        parts.append(_detection(sheet["kind"], rows))
    on_find = {"grades": "leave", "failures": "retire"}.get(sheet["kind"], "repair")
    parts.append(
        "# For the risk ahead, counted from each site's last record, add:\n"
        f"# [forecast]\n# intervals = [{', '.join([f'{gap:g}'] * 3)}]\n# on_find = {_toml(on_find)}"
    )
    return "\n\n".join(parts)


def open_questions(study: Study) -> list[str]:
    """The keys that a draft left for the engineer, and that have no answer yet."""

    def within(value: Any, key: str) -> list[str]:
        if isinstance(value, dict):
            return [found for name in value for found in within(value[name], f"{key}.{name}")]
        return [key] if value == "?" and not key.endswith(".missing") else []

    tables = ("records", "grades", "size", "growth", "pod")
    return [key for table in tables for key in within(study.value(table, None), table)]


def _initiation(sheet: Mapping[str, Any], rows: Sequence[Mapping[str, Any]], oldest: float) -> str:
    events = [row for row in rows if row["finding"] not in ("none", "not inspected")]
    earliest = min((row["time"] for row in events if row["time"] > 0), default=oldest)
    low, high = _rounded(earliest / 10), _rounded(100 * oldest)
    what = "failure" if sheet["kind"] == "failures" else "a crack that inspection finds"
    prior = f'prior = "log-uniform", low = {low:g}, high = {high:g}'
    lines = [
        _marked(
            "GUESSED",
            f"The time to {what} has one Weibull law for all sites. The priors are wide: the scale "
            "runs from a tenth of the earliest such age to 100 times the oldest on record.",
        ),
        '[initiation]\nmodel = "weibull"',
    ]
    if sum(row["count"] for row in events) < 5 or len({row["time"] for row in rows}) < 2:
        text = (
            "These records can say little of the shape, so the answer leans on its prior. If you "
            "know it for this material and detail, write that number."
        )
        lines.append(_marked("YOURS TO SAY", text))
    lines += ['shape = { prior = "log-uniform", low = 0.3, high = 30 }', f"scale = {{ {prior} }}"]
    if names := sheet["attributes"]:
        lines += [
            _marked(
                "", f"Sites may differ by {' or '.join(map(_toml, names))}. Then scale is as in:"
            ),
            f"# scale = {{ by = {_toml(names[0])}, {prior} }}",
        ]
    return "\n".join(lines)


def _detection(kind: str, rows: Sequence[Mapping[str, Any]]) -> str:
    methods = sorted({row["method"] for row in rows} - {""})
    tables = [f"[pod.{_toml(method)}]" for method in methods] if methods[1:] else ["[pod]"]
    guess = (
        "No inspection misses a crack, and any crack counts as the risk. Cracks that were missed "
        "make the true lives shorter than these."
    )
    sizes = ", and delete the sizes under [records.findings]" * (kind == "sizes")
    yours = (
        "The critical size, how cracks grow and how well they are found are not in the sheet, and "
        "a plan of inspections needs them. When you have them, put the tables offered here in "
        f"place of [pod]{sizes}. Give all sizes in one unit."
    )
    head, model = _marked("GUESSED", guess), "perfect"
    if (missed := _first_miss(rows)) is not None:
        question = (
            f"Site {missed['site']} has no crack at {missed['time']:g}, though one was found then "
            "or left there before, so detection is not perfect. Use the tables offered next; or "
            'keep only the best method, record any repair, and write "perfect".'
        )
        head, model = _marked("TO ANSWER", question), "?"
    perfect = [f'{table}\nmodel = "{model}"' for table in tables]
    return "\n".join([head, *perfect, "", _marked("YOURS TO SAY", yours), _SIZES])


def _first_miss(rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Any] | None:
    """A clean row of a site that is known to hold a crack."""
    for _, own in itertools.groupby(rows, lambda row: row["site"]):
        cracked = False
        for _, group in itertools.groupby(own, lambda row: row["time"]):
            visit = list(group)
            cracked |= any(r["finding"] == "found" and r["confidence"] == 1 for r in visit)
            if cracked and (clean := [row for row in visit if row["finding"] == "none"]):
                return clean[0]
            cracked &= visit[-1]["action"] == "leave"
    return None


def _grades(sheet: Mapping[str, Any]) -> str:
    labels, grounds = sheet["grades"], sheet["order_grounds"]
    if not sheet["ordered"]:
        order = f"Which grade is the best? {grounds} List them with the best first, as in "
        risk = "Which of the worst grades count as the risk? Write a list."
        return "\n".join(
            [
                "[grades]",
                _marked("TO ANSWER", f"{order}{_toml(labels)} or {_toml(labels[::-1])}."),
                'labels = "?"',
                _marked("TO ANSWER", risk),
                'risk = "?"',
            ]
        )
    order = (
        f"The findings are grades, of which {_toml(labels[0])} is the best. {grounds} Add any "
        "grade of your scale that lies beyond these."
    )
    risk = (
        "Which grades count as the risk? The worst on record only holds the place. The fit does "
        "not depend on it, but every figure of risk or of life does."
    )
    return "\n".join(
        [
            "[grades]",
            _marked("GUESSED", order),
            f"labels = {_toml(labels)}",
            _marked("YOURS TO SAY", risk),
            f"risk = {_toml(labels[-1:])}",
        ]
    )


def _condition(sheet: Mapping[str, Any], rows: Sequence[Mapping[str, Any]], gap: float) -> str:
    """The priors of the rates centre on the changes of grade seen in a unit of time."""
    places = {str(label): place for place, label in enumerate(sheet["grades"])}
    graded = [row for row in rows if row["finding"] in places]
    pairs = [(a, b) for a, b in itertools.pairwise(graded) if a["site"] == b["site"]]
    steps = [places[b["finding"]] - places[a["finding"]] for a, b in pairs]
    watched = sum(b["time"] - a["time"] for a, b in pairs) or 10 * gap
    rate = max(sum(step != 0 for step in steps), 1) / watched
    prior = f'prior = "lognormal", log_mean = {math.log(rate):.1f}, log_sd = 2'
    # Two grades of one site at one time, or a range of grades, may hide a rise too.
    rises = not sheet["ordered"] or min(steps, default=0) < 0 or len(graded) < len(rows)
    text = "Sites fall one grade at a time, at a rate for each grade that all sites share. " + (
        "A grade may also rise, by work that nobody recorded or by an inspector's slip."
        if rises
        else "No grade ever rose, so there is no unrecorded work and no misgrading."
    )
    lines = [_marked("GUESSED", f"{text} The priors are wide, about the changes seen.")]
    if not pairs:
        text = (
            "No site was graded twice, so with each first grade taken as given nothing is learnt. "
            'If the sites were new at time 0 and none is missing, use start = "new" above.'
        )
        lines.append(_marked("YOURS TO SAY", text))
    lines += ['[condition]\nmodel = "chain"', f'drop = {{ by = "grade", {prior} }}']
    if rises:
        lines += [f"lift = {{ {prior} }}", 'misgrade = { prior = "uniform", low = 0, high = 0.3 }']
    ratio = 'prior = "lognormal", log_mean = 0, log_sd = 1'
    further = ["skip", *["lift_ratio", "landing"] * rises]
    lines.append(
        "# If the report finds a misfit, these let falls skip grades, and work vary by grade:"
    )
    lines += [f"# {name} = {{ {ratio} }}" for name in further]
    return "\n".join(lines)


def _marked(mark: str, text: str) -> str:
    first, rest = (f"# {mark}: ", "#   ") if mark else ("# ", "# ")
    return textwrap.fill(text, 100, initial_indent=first, subsequent_indent=rest)


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _rounded(value: float) -> float:
    return float(f"{value:.1g}")
