"""Which aircraft and which sites are the bad ones: factors and risks by level, worst first."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..._base.types import Array
from ..._decision.summary import Forecast
from ...report import Bars, Block, Chart, Heading, Rule, Table, Text, format_number
from .outcome import Outcome

MOST_BARS = 40


def worst_level(found: Outcome, forecast: Forecast) -> Iterator[Block]:
    """The sentence that names the level at most risk."""
    if found.strata.shared_by != "site":
        for level, risk in list(forecast.group_risk.items())[:1]:
            yield Text(
                f"The {found.strata.shared_by} at most risk is {level}: its chance of "
                f"{_event(found)} peaks at {format_number(risk.max(), figures=3)}."
            )


def level_tables(found: Outcome) -> Iterator[Block]:
    column, forecast = found.strata.shared_by, found.forecast
    if found.groups:
        yield Heading(f"By {column}")
        yield _factors(found)
        if forecast is not None:
            yield from level_risks("group-risk", found, forecast)
    if found.grades and forecast is not None and found.posterior.records is not None:
        yield from [Heading("By site")] * (column != "site")
        yield _site_risks(found, forecast)


def _factors(found: Outcome) -> Table:
    column = found.strata.shared_by
    events = "failures" if found.sudden else "finds and failures" if found.fails else "finds"
    events = f"times in {found.critical}" if found.grades else events
    return Table(
        "groups",
        f"The factor of each {column}, worst first",
        [column, "sites", events, "factor on", "5%", "median", "95%"],
        [
            [group.level, group.sites, group.finds, name, *band]
            for group in found.groups
            for name, band in group.factors.items()
        ],
        note=f"The factor is exp(log_sd × z), which is 1 for the median {column}. 5% and 95% "
        "bound its credible band.",
    )


def level_risks(name: str, found: Outcome, forecast: Forecast) -> Iterator[Block]:
    # A graded study lists each site's own risk anyway.
    if (risks := forecast.group_risk) and not (found.grades and found.strata.shared_by == "site"):
        column = found.strata.shared_by
        note = f"Risk is the chance of {_event(found)}, in one interval."
        yield _risk_table(name, f"The risk of each {column} as a whole", column, risks, note)


def level_details(found: Outcome) -> Iterator[Block]:
    column, forecast = found.strata.shared_by, found.forecast
    names = dict.fromkeys(name for group in found.groups for name in group.factors)
    by_site = forecast is not None and found.model._columns and not found.grades
    if names or by_site:
        yield Heading("Where the risk lies")
    for name in names:
        bands = {f"{column} {g.level}": g.factors[name] for g in found.groups if name in g.factors}
        low, middle, high = np.array(list(bands.values())[:MOST_BARS]).T
        bars = Bars(list(bands)[:MOST_BARS], middle, low=low, high=high)
        note = "The median, with the 90% credible band."
        note += f" These are the worst {MOST_BARS} of {len(bands):,}." * (len(bands) > MOST_BARS)
        title = f"The factor on {name}, worst first"
        yield Chart(f"groups-{name}", title, [bars, Rule("y", 1.0)], y_label="factor", note=note)
    if forecast is not None and by_site:
        yield _site_risks(found, forecast)


def _site_risks(found: Outcome, forecast: Forecast) -> Table:
    note = "Each site's risk under the forecast's schedule, if it is still in service."
    return _risk_table("site-risk", "The risk of each site", "site", forecast.site_risk, note)


def _event(found: Outcome) -> str:
    return "a failure at any site" if found.fails else f"{found.critical} at any site"


def _risk_table(name: str, title: str, column: str, risks: Mapping[str, Array], note: str) -> Table:
    ranked = sorted(risks.items(), key=lambda pair: -pair[1].max())
    if len(ranked[0][1]) == 1:
        columns, rows = ["risk"], [[label, risk[0]] for label, risk in ranked]
    else:
        columns = ["first interval", "peak risk", "in interval"]
        rows = [[label, risk[0], risk.max(), int(risk.argmax()) + 1] for label, risk in ranked]
    return Table(name, f"{title}, worst first", [column, *columns], rows, note=note)
