"""Running one generated study as a user would, and holding all its answers."""

import contextlib
import re
import signal
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import attrs

import fbframe as fb

from . import graded, studies, work
from .claims import Answers, hold_decisions
from .histories import hold_likelihood
from .verdicts import CRASH, REFUSAL, Verdict

TIME_OUT = "time-out"


@attrs.define
class Outcome:
    """Times are seconds of CPU. ``inspections`` is the plan's count, or 0 if none is feasible."""

    seed: int
    verdict: Verdict = attrs.Factory(Verdict)
    warnings: tuple = ()
    inspections: int | None = None
    product_time: float = 0.0
    harness_time: float = 0.0

    @property
    def kinds(self):
        return sorted({kind for kind, _ in self.verdict.faults})


class OutOfTime(BaseException):
    """Not an ``Exception``, so that the product cannot catch it."""


def study(seed):
    """The study of this seed: of cracks, or from ``graded.FIRST`` on of grades."""
    return graded.study(seed) if seed >= graded.FIRST else studies.study(seed)


def examine(seed, time_limit=None):
    """The outcome of one seed. The limit is in seconds of CPU, for each call on the product."""
    start, outcome = time.process_time(), Outcome(seed)
    case, result = study(seed), None
    with tempfile.TemporaryDirectory() as folder:
        path, began = case.write(folder), time.process_time()
        with faults_recorded(outcome.verdict, time_limit):
            result = fb.run(path)
        outcome.product_time = time.process_time() - began
    of_grades = isinstance(case, graded.GradedStudy)
    with faults_recorded(outcome.verdict, time_limit):
        (graded.hold_likelihood if of_grades else hold_likelihood)(case, outcome.verdict)
    if result is not None:
        outcome.warnings = result.warnings
        if plan := result.data.get("plan"):
            outcome.inspections = len(plan["intervals"])
        if of_grades:
            schedules = graded.schedules_of(result)
            graded.hold_decisions(case, result.posterior, schedules, outcome.verdict)
        else:
            hold_decisions(case, Answers.of(result), outcome.verdict)
    outcome.harness_time = time.process_time() - start - outcome.product_time
    return outcome


def examine_list(seed, time_limit=None):
    """The same for the study's list of work. ``inspections`` counts the most intervals."""
    start, outcome = time.process_time(), Outcome(seed)
    case, listed = study(seed), None
    asked, began = work.asked(case), time.process_time()
    with faults_recorded(outcome.verdict, time_limit):
        posterior = fb.fit(case.model, asked.records, check=False)
        listed = posterior.work_list(**asked.arguments)
    outcome.product_time = time.process_time() - began
    if listed is not None:
        outcome.warnings = listed.warnings
        most = max(len(line.times) for line in listed.sites)
        outcome.inspections = (1 + most) * listed.feasible
        work.hold_list(asked, posterior, listed, outcome.verdict)
    outcome.harness_time = time.process_time() - start - outcome.product_time
    return outcome


@contextlib.contextmanager
def faults_recorded(verdict, time_limit):
    """Turn what the product raises into faults. A warning from NumPy counts as a crash."""

    def stop(*_):
        raise OutOfTime

    if time_limit:
        signal.signal(signal.SIGPROF, stop)
        signal.setitimer(signal.ITIMER_PROF, time_limit)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", fb.ResultWarning)
            yield
    except OutOfTime:
        verdict.record(f"not done in {time_limit:g} s", fault=TIME_OUT)
    except fb.InputError as error:
        verdict.record(f"{error.key}: {error.message}", fault=REFUSAL)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[:-4:-1]
        where = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
        verdict.record(f"{error!r} at {where}", fault=CRASH)
        verdict.log.append(traceback.format_exc())
    finally:
        if time_limit:
            signal.setitimer(signal.ITIMER_PROF, 0)


def warning_kind(text):
    """A warning's opening words, without its numbers, sites and parameters."""
    text = re.sub(r"\b(initiation|growth|failure|pod|condition)(\.\w+)+", "X", text)
    plain = re.sub(r"\bspare\b|\bS\d+|\d[\d.,]*(e[-+]?\d+)?", "#", text)
    return re.sub(r"#(,? #)+.*", "#", plain)[:70]
