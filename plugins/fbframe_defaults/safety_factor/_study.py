"""Reading a safety-factor study."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import attrs

from fbframe import InputError, Result, ResultWarning
from fbframe.study import Section, Study, read_table

from ._assess import NAME, PRIOR, SEARCH, assess
from ._inputs import Cohort, Condition, Costs, Design, UncertainCohort, outcomes, remaining_section
from ._report import report

T = TypeVar("T")

_CONDITION = {"age": int, "eta": float, "corrosion_rate": float}
_COHORT = {"structures": float, "failures": int, **_CONDITION, "failure_age": int, "name": str}


def run(study: Study) -> Result:
    """Update the safety factor by the study's record."""
    study.allow("current_factor", "search", NAME, "cohorts", "uncertain", "design", "cost")
    design = _known(study.section("design"), Design)
    cost = study.section("cost")
    costs = _known(cost, Costs, "unit")
    uncertain = [_uncertain(section, design) for section in study.sections("uncertain")]
    cohorts: list[Cohort | UncertainCohort] = [*_cohorts(study, design), *uncertain]
    search: Any = study.numbers("search", SEARCH)
    try:
        found = assess(
            cohorts,
            costs,
            current_factor=study.number("current_factor"),
            design=design,
            prior=study.parameter(NAME, PRIOR),
            search=search,
        )
    except InputError as error:
        if error.key == "social_loss":
            raise cost.error(error.key, error.message) from None
        raise
    found = attrs.evolve(found, warnings=(*found.warnings, *_borrowed(study)))
    return report(found, title=study.title, unit=cost.text("unit", ""))


def _known(section: Section, cls: type[T], *beside: str) -> T:
    """A class whose numbers, unlike a model's, can be neither unknown nor varying."""
    for key in section:
        if isinstance(section.value(key), dict):
            raise section.error(key, f"must be a known number. Only {NAME} takes a prior.")
    return section.build(cls, beside=beside)


def _borrowed(study: Study) -> Iterator[str]:
    """A warning that names the inputs for which the paper's figures stand in."""
    given = study.section("design")
    missing = [f"design.{field.name}" for field in attrs.fields(Design) if field.name not in given]
    missing += [] if NAME in study else [NAME]
    if missing:
        yield (
            f"The study does not give {', '.join(missing)}. Figures for Japanese plate-girder "
            "bridges of 1980 stand in: check that they suit your structures, and state them."
        )


def _from_row(row: Any, make: Callable[[Mapping[str, Any]], T]) -> T:
    """Make something of a row's filled cells, and blame the cell if it is refused."""
    try:
        return make({name: value for name, value in row.items() if value is not None})
    except InputError as error:
        raise row.error(error.key, error.message) from None


def _check_corrosion(design: Design, condition: Condition, failed: bool) -> Condition:
    rate = design.corrosion_rate if condition.corrosion_rate is None else condition.corrosion_rate
    remaining_section(design, rate, condition.age + failed)
    return condition


def _cohorts(study: Study, design: Design) -> list[Cohort]:
    def make(cells: Mapping[str, Any]) -> Cohort:
        cohort = Cohort(**cells)
        for _, failed, ((_, condition),) in outcomes(cohort):
            _check_corrosion(design, condition, failed)
        return cohort

    if "cohorts" not in study:
        return []
    # Failures must be stated: a misspelt heading would otherwise read as a spotless record.
    optional = ("name", "failure_age", "eta", "corrosion_rate")
    rows = read_table(study, "cohorts", _COHORT, optional=optional)
    cohorts = [_from_row(row, make) for row in rows]
    for key, default in (("eta", 1.0), ("corrosion_rate", design.corrosion_rate)):
        if 0 < (blank := sum(row.get(key) is None for row in rows)) < len(rows):
            warnings.warn(
                f"{key} is empty for {blank} of the {len(rows)} cohorts, and was taken as "
                f"{default:g} there. Fill it in to confirm that.",
                ResultWarning,
                stacklevel=1,
            )
    return cohorts


def _uncertain(section: Section, design: Design) -> UncertainCohort:
    section.allow("name", "structures", "failures", "conditions")
    failures = section.integer("failures", 0)

    def make(cells: Mapping[str, Any]) -> tuple[float, Condition]:
        condition = Condition(**{key: cells[key] for key in _CONDITION if key in cells})
        return cells["share"], _check_corrosion(design, condition, failures > 0)

    columns = {"share": float, **_CONDITION}
    rows = read_table(section, "conditions", columns, optional=("eta", "corrosion_rate"))
    with section.locate():
        return UncertainCohort(
            name=section.text("name", ""),
            structures=section.number("structures"),
            failures=failures,
            conditions=[_from_row(row, make) for row in rows],
        )
