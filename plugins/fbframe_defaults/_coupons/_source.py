"""The source of evidence."""

import contextlib
import numbers
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, Self

import attrs
import numpy as np

import fbframe
from fbframe import Array, InputError, ModelCheck, ParameterPoints, parameter
from fbframe.bayes import Uniform
from fbframe.report import Block, Heading
from fbframe.study import Section

from .._fields import Number, as_tuple
from .._growth import CurveGrowth
from . import _report
from ._check import check
from ._deterministic import CurveReadings
from ._lives import is_deterministic, remaining_lives
from ._mean_curve import mean_curve
from ._random import ProcessReadings
from ._readings import Readings
from ._specimens import Specimens, laid_out
from ._table import read_tests

ROUGH_STEPS = 0.2
"""The scatter of the time between set sizes at which ignoring overshoot costs 2% in speed."""


def _names(values: Iterable[object]) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(map(str, values))


@attrs.frozen(kw_only=True)
class GrowthTests:
    """Crack growth tests: specimens that start from a known crack and are measured many times.

    Each specimen follows the study's growth model, with its own draw of whatever varies.

    Parameters
    ----------
    specimen, time, size
        One of each for every row, in any order. A specimen's earliest row is its known start.
    measured
        ``size`` if sizes were read at set times, or ``time`` if times were noted at set sizes.
        By default whichever the specimens do not share.
    error
        The standard deviation of the normal error in a size, whichever was measured. It may be a
        prior. Deterministic growth needs it.
    resolution
        The step to which what was measured is rounded.
    held_out
        Specimens whose remaining lives are predicted, but from which nothing is learnt.
    """

    study_key: ClassVar[str] = "growth.tests"

    specimen: tuple[str, ...] = attrs.field(converter=_names, repr=False)
    time: tuple[float, ...] = attrs.field(converter=as_tuple, repr=False)
    size: tuple[float, ...] = attrs.field(converter=as_tuple, repr=False)
    measured: Literal["size", "time"] | None = None
    error: Number = parameter(at_least=0, default=0.0)
    resolution: float | None = None
    held_out: tuple[str, ...] = attrs.field(converter=_names, default=())

    @held_out.validator
    def _validate(self, _: object, held_out: tuple[str, ...]) -> None:
        if self.measured not in (None, "size", "time"):
            raise InputError(f'{self.measured!r} will not do. Give "size" or "time".', "measured")
        step = self.resolution
        if step is not None and not (isinstance(step, int | float) and 0 < step < np.inf):
            raise InputError(f"{step!r} will not do. Give a number above 0.", "resolution")
        for name in sorted(set(held_out) - set(self._all.names)):
            raise InputError(f"no specimen is named {name!r}. Correct or remove it.", "held_out")
        if not len(self._learnt):
            raise InputError("leaves no specimen to learn from. Hold out fewer.", "held_out")
        if self._timed:
            self._all.require_rising(0.0, "Set sizes must rise with time: correct this row.")

    @classmethod
    def from_key(cls, section: Section, key: str, method: str | None) -> Self:
        """The tests that a study gives under ``[growth]``.

        Parameters
        ----------
        section, key, method
            As for :class:`fbframe.EvidenceSource`.
        """
        return cls(**read_tests(section, key))

    @property
    def description(self) -> str:
        """How many tests and readings are learnt from."""
        count, readings = len(self._learnt), int(self._learnt.read.sum())
        what = "time{} at set sizes" if self._timed else "size{} at set times"
        tests = f"{count:,} growth test{'s' * (count > 1)}"
        return f"{tests} ({readings:,} {what.format('s' * (readings > 1))})"

    def mean_curve(self) -> dict[str, tuple[float, ...]]:
        """The mean time that the specimens take to reach each size.

        Returns
        -------
        dict
            ``sizes`` and ``times``, as :class:`CurveGrowth` takes them.
        """
        sizes, times = mean_curve(self._learnt, timed=self._timed)
        return {"sizes": tuple(sizes.tolist()), "times": tuple(times.tolist())}

    def model_keys(self, section: Section) -> dict[str, Any]:
        """The mean of the tests, for a ``curve`` that has no table of its own.

        Parameters
        ----------
        section
            The study's ``[growth]``.
        """
        tabled = any(key in section for key in ("sizes", "times", "file"))
        if tabled or section.value("model", None) != "curve":
            return {}
        return {key: list(column) for key, column in self.mean_curve().items()}

    def log_likelihood(self, points: ParameterPoints) -> Array:
        """As for :meth:`fbframe.EvidenceSource.log_likelihood`."""
        readings = self._readings(self._learnt, points)
        each = points.integrate_growth(
            len(readings.specimens), readings.log_likelihood, readings.residuals
        )
        return np.asarray(each.sum(axis=0))

    def fingerprint(self) -> bytes:
        """As for :meth:`fbframe.EvidenceSource.fingerprint`."""
        tests = self._learnt
        paths = sorted(np.array(tests.path(k)).tobytes() for k in range(len(tests)))
        return b"|".join([np.array([self._timed, self.resolution or 0], float).tobytes(), *paths])

    def misfit(self, points: ParameterPoints) -> ModelCheck:
        """The check of fit.

        Parameters
        ----------
        points
            Draws from the posterior.
        """
        scores, doubts = self._scores(points)
        found = check(self._learnt, scores)
        return attrs.evolve(found, warnings=(*found.warnings, *doubts))

    def summary(self, points: ParameterPoints) -> list[Block]:
        """The remaining lives of the specimens that have not reached the critical size.

        Parameters
        ----------
        points
            Draws from the posterior.
        """
        assert points.size is not None
        every, critical = self._all, points.size.critical
        largest = zip(every.names, every.size.max(axis=0), strict=True)
        if not len(running := every.only([name for name, size in largest if size < critical])):
            return []
        with np.errstate(all="ignore"):
            lives = remaining_lives(self._readings(running, points), points, critical)
        return [_report.lives_table(running, lives, critical)]

    def blocks(self, points: ParameterPoints) -> list[Block]:
        """Charts of the tests, the check of fit and the mean curve.

        Parameters
        ----------
        points
            Draws from the posterior.
        """
        assert points.size is not None
        tests, scores = self._learnt, self._scores(points)[0]
        with np.errstate(all="ignore"):
            blocks: list[Block] = [
                Heading("Growth tests"),
                _report.paths_chart(tests, points, points.size.initial),
                _report.residuals_chart(tests, scores),
                _report.check_table(check(tests, scores)),
            ]
        # Tests over separate ranges of size have no mean curve, and need none.
        with contextlib.suppress(InputError):
            blocks.append(_report.curve_table(*mean_curve(tests, timed=self._timed)))
        return blocks

    @classmethod
    def examples(cls) -> list[object]:
        """Made-up tests for :mod:`fbframe.testing`, each with a model to try them in."""
        speed = fbframe.Varies("lognormal", log_mean=Uniform(-1, 1), log_sd=Uniform(0.05, 0.5))
        kept, varied = (0, 1, 2, 3) * 2, (0, 1.1, 2.3, 3.2, 0, 0.8, 1.7, 2.9)

        def example(time: Any, size: Any, error: float, scatter: float) -> object:
            growth = CurveGrowth(sizes=(0, 2, 9), times=(0, 2, 8), speed=speed, scatter=scatter)
            tests = cls(specimen=list("AAAABBBB"), time=time, size=size, error=error)
            sizes = fbframe.Sizes(0.5, 8)
            return tests, fbframe.FleetModel(growth=growth, size=sizes, evidence={"tests": tests})

        return [example(kept, varied, 0.1, 0.0), example(varied, kept, 0.05, 0.03)]

    @property
    def _all(self) -> Specimens:
        return laid_out(self.specimen, self.time, self.size)

    @property
    def _learnt(self) -> Specimens:
        return self._all.only(set(self._all.names) - set(self.held_out))

    @property
    def _timed(self) -> bool:
        return (self.measured or self._all.measured()) == "time"

    def _readings(self, specimens: Specimens, points: ParameterPoints) -> Readings:
        """The likelihood that suits the study's growth model."""
        every, step = self._all, self.resolution or 0.0
        points.require_growth(float(every.size[0].min()), float(every.size.max()))
        assert points.size is not None
        exact = isinstance(self.error, numbers.Real) and self.error == 0
        on_curve, scale = is_deterministic(points.growth()[0]), float(np.ptp(every.size)) or 1.0
        remedy = (
            'Give the reading error beside the file\'s name, as in tests = { file = "...", error '
            f'= {{ prior = "log-uniform", low = {scale / 1e4:.1g}, high = {scale / 10:.1g} }} }}.'
        )
        if exact and on_curve:
            raise InputError(f"growth without scatter cannot pass through every reading. {remedy}")
        if exact and not self._timed:
            every.require_rising(-step / 2, f"A crack grows at every step. {remedy}")
        # A prior may touch 0.
        error = None if exact else np.maximum(self.error, np.full(points.count, 1e-9 * scale))
        kind = CurveReadings if on_curve else ProcessReadings
        return kind(specimens, self._timed, error, step, points.size.initial, points.level)

    def _scores(self, points: ParameterPoints) -> tuple[Array, list[str]]:
        """Residuals on axes (reading, specimen, draw), and any doubt about the likelihood."""
        readings, doubts = self._readings(self._learnt, points), []
        count = len(readings.specimens)
        cases = points.sample_growth(count, readings.log_likelihood, readings.residuals)
        with np.errstate(all="ignore"):
            scores = readings.scores(*cases).reshape(-1, count, points.count)
            scatter = 0.0
            if readings.timed and isinstance(readings, ProcessReadings):
                scatter = readings.scatter_of_steps(*cases[:2])
            if scatter > ROUGH_STEPS:
                doubts.append(
                    f"The time from one set size to the next scatters by {scatter:.0%}. Random "
                    "growth then jumps well past each size, which the likelihood leaves out, so "
                    f"the speed may be about {scatter**2 / 2:.0%} too high. Keep fewer sizes, "
                    "further apart."
                )
        return scores, doubts
