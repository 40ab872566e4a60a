"""The paper's Table 5, recomputed."""

from fbframe.report import Comparison, Reproduction

from ._assess import NAME, assess
from ._example import BRIDGES, OLD_ETA, age_in_1980
from ._inputs import Cohort, Costs

COSTS = Costs(
    fixed=0.3,
    steel_price=0.004,
    steel_weight=17,
    rebuilding=1.5,
    social_loss=62.5,
    structures=25000,
)

# Bridges, failures, the years that those survived and their corrosion; published factor and cost.
TABLE_5 = (
    (12000, 0, 0, None, 1.46, 10124),
    (10000, 0, 0, None, 1.47, 10140),
    (15000, 0, 0, None, 1.45, 10103),
    (12000, 1, 1, None, 1.61, 10413),
    (12000, 2, 1, None, 1.74, 10626),
    (12000, 3, 1, None, 1.82, 10778),
    (12000, 1, 30, 0.00068, 1.61, 10413),
    (12000, 1, 30, 0.0127, 1.57, 10314),
    (12000, 1, 30, 0.0133, 1.52, 10225),
    (12000, 1, 30, 0.0140, 1.44, 10090),
    (12000, 1, 30, 0.0150, 1.31, 9833),
)

_GAP = (
    "Does not reproduce. Heavier corrosion of the failed bridge lowers our factor too, but far "
    "more slowly. No reading of the paper that was tried gives both row 8 and the steep fall."
)
_NOTES = (
    "A factor agrees if within 0.04, a cost if within 1%, and the social loss if within 5%. Money "
    "is in oku-yen (100 million yen).",
    "This is a reconstruction, not an independent validation: the readings below were chosen, "
    "among several hundred combinations, for their agreement with the paper.",
    "Chosen by us: normal laws for the model factor, strength and dead load, and a Gumbel law for "
    "the annual live load.",
    "Inferred from the paper's lifetime stress in Table 4: a dead-load share of 0.4 and a life of "
    "20 years.",
    "Inferred from Table 1: ages in 1980, with the bridges of 1926 to 1950 standing for the 250 "
    "old-code bridges in 12,000.",
    "Fitted: the stress ratio of 0.49 applies to live load only; old designs have eta = 1/0.88; a "
    "bridge fails as one girder; steel weighs 17 tonnes for each unit of the factor; and 25,000 "
    "bridges are to be built.",
)


def record(
    bridges: int,
    failures: int = 0,
    years: int = 0,
    rate: float | None = None,
    old_eta: float = OLD_ETA,
) -> list[Cohort]:
    """The worked example's record: 250 old-code bridges in 12,000, spread as in Table 1."""
    cohorts = [Cohort(structures=failures, failures=failures, age=years, corrosion_rate=rate)]
    for rows, share, eta in ((BRIDGES[:5], 250, old_eta), (BRIDGES[5:], 11750, 1.0)):
        each = (bridges - failures) * share / 12000 / sum(old + new for _, old, new in rows)
        cohorts += [
            Cohort(structures=each * (old + new), age=age_in_1980(year), eta=eta)
            for year, old, new in rows
        ]
    return cohorts


def reproduce() -> Reproduction:
    """The published factors, costs and social loss beside ours."""
    none = assess([], COSTS, current_factor=1.7)
    loss, factor = none.implied_social_loss or 0.0, none.best.factor
    rows = [
        Comparison("social loss implied by 1.7", loss, 62.5, abs(loss / 62.5 - 1) <= 0.05),
        Comparison("no record: factor", factor, 1.70, abs(factor - 1.70) <= 0.04),
        Comparison("no record: cost", none.best.cost, None, None),
    ]
    for number, (bridges, failures, years, rate, factor, cost) in enumerate(TABLE_5, 1):
        found = assess(record(bridges, failures, years, rate), COSTS, current_factor=1.7)
        case = f"{bridges:,} bridges, {failures or 'none'} failed"
        case += (f" after {years} y" if failures else "") + (f", rate {rate:g}" if rate else "")
        for name, ours, theirs, within in (
            (f"factor ({case})", found.best.factor, factor, 0.04),
            ("cost", found.best.cost, cost, 0.01 * cost),
        ):
            agrees = abs(ours - theirs) <= within
            note = "" if agrees else _GAP
            rows.append(Comparison(f"row {number}: {name}", ours, theirs, agrees, note=note))
        mean = found.posterior[NAME].mean
        rows.append(Comparison(f"row {number}: mean model factor", mean, None, None))
    return Reproduction("Matsuo, Demura and Kobori: Table 5", rows, _NOTES)
