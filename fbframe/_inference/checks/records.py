"""The check of a fleet's records: each row is predicted from its life's earlier ones."""

import attrs

from ..._engines.refinement import Refinement
from ...bayes import Posterior
from ..prepared import PreparedRecords
from .failures import by_failure, by_failure_time, failure_misfits
from .grades import by_grade
from .growth import by_growth, diagnosis, growth_misfits
from .improbable import dominating, least_probable
from .listing import OMITTED_MISSES, Listing, omitted_misses_matter
from .predictive import Predictor
from .rows import sample_rows
from .sizes import by_size, by_word
from .tally import ModelCheck, Tally, clear_misfits, in_words
from .times import by_time

DRAWS = 8
MISFITS = "The model clearly misfits"
READINGS = "the growth between readings, each placed in the range predicted for it"
ADVICE = "Try other models, or make fixed parameters unknown."


def check_records(
    prepared: PreparedRecords, posterior: Posterior, refinement: Refinement
) -> ModelCheck:
    if prepared.history is None:
        return ModelCheck(tallies=(), sites=0, warnings=())
    predictor = Predictor(prepared, posterior.sample(DRAWS), refinement)
    rows, sites = sample_rows(prepared, predictor)
    listing = Listing.of(prepared.reports, prepared.lives, prepared.counts)
    if not len(rows):
        return ModelCheck(sites=sites)
    if predictor.model.states is not None:
        given, changes = by_grade(predictor, predictor.model.states.grades, rows)
        verdicts = [
            ("the grades", clear_misfits(given), ADVICE),
            ("the changes of grade", clear_misfits(changes), ADVICE),
        ]
        return ModelCheck(tallies=(*given, *changes), sites=sites, warnings=_said(verdicts))
    if predictor.model.sudden:
        times, failures = [], by_failure_time(predictor, rows)
    else:
        times, failures = by_time(predictor, rows, listing), by_failure(predictor, rows, listing)
    sizes, words = (
        [
            attrs.evolve(tally, label=f"{tally.label} {level}".strip())
            for level, model, mine in predictor.by_size_range(rows.step)
            for tally in compare(predictor, model, rows[mine])
        ]
        for compare in (by_size, by_word)
    )
    growth = by_growth(predictor, rows)
    verdicts = [
        ("the finds by time", clear_misfits(times), ADVICE),
        ("the finds by size", clear_misfits(sizes), ADVICE),
        ("the finds by word", clear_misfits(words), ADVICE),
        ("the failures", failure_misfits(failures, listing), ADVICE),
        (READINGS, growth_misfits(growth), diagnosis(growth)),
    ]
    omitted = (OMITTED_MISSES,) * omitted_misses_matter(predictor, rows, listing)
    tallies = (*times, *sizes, *words, *failures, *growth)
    odd_rows, ranked = least_probable(prepared, predictor, rows)
    warnings = omitted + _said(verdicts) + dominating(odd_rows)
    return ModelCheck(
        tallies=tallies, sites=sites, warnings=warnings, least_probable=odd_rows, ranked=ranked
    )


def _said(verdicts: list[tuple[str, list[Tally], str]]) -> tuple[str, ...]:
    return tuple(
        f"{MISFITS} {subject}: {in_words(misfits)}. Do not rely on its forecasts. {advice}"
        for subject, misfits, advice in verdicts
        if misfits
    )
