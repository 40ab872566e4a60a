"""Warnings of the assumptions that decide a forecast, a plan or a due list."""

import math
import numbers
from collections.abc import Callable

import numpy as np

from .._data.records import Action, Columns
from .._model import parameters
from .._model.site import SiteModel
from ..bayes import Prior
from .summary import Forecast


def no_scatter(model: SiteModel) -> list[str]:
    """The warning for a plan or a due list, if growth has no scatter."""
    if not model.lacks_scatter:
        return []
    example = _varying_parameter(model.growth)
    return [
        "Growth has no scatter: every crack is taken to follow the same curve, so a site may be "
        "cleared until just before its crack turns critical. Some real cracks grow faster, and "
        "the true risk can be thousands of times the limit. Let a growth parameter vary from site "
        f"to site (in Python, with Varies){example}."
    ]


def _varying_parameter(growth: object) -> str:
    """A study's line that makes the first positive parameter vary about what it is now."""
    for name, value in parameters.fields_of(growth).items():
        if parameters.domain_of(growth, name) != parameters.POSITIVE:
            continue
        if isinstance(value, Prior):
            prior = parameters.unknowns(growth)[name]
            low, high = np.log(prior.ppf(np.array([0.001, 0.999])))
            centre = f'{{ prior = "uniform", low = {low:.6g}, high = {high:.6g} }}'
        elif isinstance(value, numbers.Real):
            centre = f"{math.log(value):.6g}"
        else:
            continue
        return (
            f', as in {name} = {{ varies = "lognormal", log_mean = {centre}, log_sd = 0.3 }} '
            "under [growth]. Take log_sd from tests, or give it a prior"
        )
    return ""


def changed_policy(
    table: Columns,
    subject: str,
    on_find: Action,
    left_alone: Callable[[], Forecast],
    *,
    sized: bool,
) -> list[str]:
    """The warning for a forecast or a plan, if the records leave finds in service.

    ``left_alone`` forecasts the whole time as one interval, in which nothing is repaired.
    ``sized`` says that the model gives cracks a size.
    """
    left, finds = _finds_left(table)
    if not left and (finds or table.on_find != Action.LEAVE):
        return []
    past = f"{left:,} of {finds:,} finds" if left < finds else "every find"
    alone = left_alone()
    stake = (
        f" Left alone, the worst site's chance of reaching the critical size within "
        f"{alone.times[0]:,.10g} is {alone.worst_risk[0]:.3g}."
    )
    keys = 'on_find = "leave", or ' * (subject == "forecast")
    remedy = f"give {keys}repair_above with the largest size or word that is left"
    if not sized:
        remedy = 'forecast with on_find = "leave"'
    return [
        f"The records leave {past} in service, but the {subject} {on_find.name.lower()}s a site "
        f"as soon as a crack is found, known cracks included.{stake * (not alone.warnings)} If "
        f"cracks will go on being left, the risks after the first interval are too low: {remedy}."
    ]


def _finds_left(table: Columns) -> tuple[int, int]:
    """How many inspections found a crack and left it, and how many found one."""
    closes = np.append((np.diff(table.site) != 0) | (np.diff(table.time) != 0), True)
    found = np.diff(np.cumsum(table.is_find())[closes], prepend=0) > 0
    counts = table.counts[table.site[closes]] * found
    return int(counts[table.action[closes] == Action.LEAVE].sum()), int(counts.sum())


def resampled_attributes(models: list[SiteModel]) -> list[str]:
    """The warning, if future inspections have attributes that no prior describes."""
    columns = dict.fromkeys(c for model in models for c in model.by_inspection.resampled_columns)
    return [
        f"Each future inspection takes its {column!r} at random from those of the recorded "
        "inspections. If the next ones will differ, such as by a tool that has been replaced, make "
        "each kind a method of its own, [pod.NAME], and name the method to use."
        for column in columns
    ]
