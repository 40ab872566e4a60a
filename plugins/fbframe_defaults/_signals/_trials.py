"""Signal-against-size trials as a source of evidence."""

import math
import numbers
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from scipy import special

from fbframe import Array, FleetModel, InputError, ModelCheck, ParameterPoints
from fbframe.bayes import Uniform
from fbframe.report import Block, Heading
from fbframe.study import Section, read_table

from .._fields import as_tuple, one_per_size
from . import _check, _report
from ._handbook import handbook_fit
from ._model import SignalPod
from ._readings import Readings, Response, log_chances

LEVELS = ("threshold", "floor", "saturation")


def _finite(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is None and field.default is None:
        return
    for each in value if isinstance(value, tuple) else [value]:
        if not isinstance(each, numbers.Real) or not math.isfinite(each):
            raise InputError(f"{each!r} will not do. Give a finite number.", field.name)


@attrs.frozen(kw_only=True)
class SignalTrials:
    """An instrument's signals from cracks of known size, as evidence on a :class:`SignalPod`.

    A reading counts by its normal density, or by its tail if it is censored. Each is of a crack
    of its own. The method's ceiling and false calls play no part: every reading was really made.

    Parameters
    ----------
    sizes, signals
        One of each for a trial. Sizes are above 0.
    threshold
        The signal from which an inspection reports a crack.
    floor, saturation
        Readings at or beyond these are censored. By default none is.
    method
        The method's name, if the model has several.
    """

    study_key: ClassVar[str] = "pod.signals"

    sizes: tuple[float, ...] = attrs.field(converter=as_tuple, validator=_finite)
    signals: tuple[float, ...] = attrs.field(converter=as_tuple, validator=[_finite, one_per_size])
    threshold: float = attrs.field(validator=_finite)
    floor: float | None = attrs.field(default=None, validator=_finite)
    saturation: float | None = attrs.field(default=None, validator=_finite)
    method: str | None = None

    def __attrs_post_init__(self) -> None:
        if not self.sizes or min(self.sizes) <= 0:
            raise InputError("must be above 0. Give one trial or more, each on a crack.", "sizes")
        floor, saturation = self._limits
        if saturation <= floor:
            raise InputError(f"{saturation:g} is not above the floor. Raise it.", "saturation")
        if not floor <= self.threshold <= saturation:
            raise InputError(
                f"{self.threshold:g} lies outside what the instrument can read, {floor:g} to "
                f"{saturation:g}. Give all three in the unit of the signals.",
                "threshold",
            )

    @classmethod
    def from_key(cls, section: Section, key: str, method: str | None) -> Self:
        """The trials of a POD table. The arguments are as for :class:`fbframe.EvidenceSource`."""
        if not hasattr(section.registry.get("pod", section.text("model")), "response"):
            raise section.error(
                key, 'needs a curve with a signal. Use model = "signal", with slope.'
            )
        if not isinstance(section.value(key), dict):
            raise section.error(
                key, f'needs a threshold. Give {key} = {{ file = "...", threshold = ... }}.'
            )
        rows = read_table(section, key, {"size": float, "signal": float}, beside=LEVELS)
        for row in rows:
            if row["size"] <= 0:
                raise row.error(
                    "size", f"{row['size']:g} is no crack's size. Correct or remove the row."
                )
        table = section.section(key)
        return cls(
            sizes=[row["size"] for row in rows],
            signals=[row["signal"] for row in rows],
            threshold=table.number("threshold"),
            floor=table.number("floor", None),
            saturation=table.number("saturation", None),
            method=method,
        )

    @property
    def description(self) -> str:
        """How many trials there are."""
        return f"{len(self.sizes):,} signal trial{'s' * (len(self.sizes) > 1)}{self._of}"

    def log_likelihood(self, points: ParameterPoints) -> Array:
        """As for :meth:`fbframe.EvidenceSource.log_likelihood`."""
        readings = self._readings()
        law = self._response(readings.size, points)
        logs = log_chances(law.scores(readings.signal), law.sd, readings.side)
        if len(law.weights) > 1:
            logs = special.logsumexp(logs, b=law.weights[:, None], axis=1, keepdims=True)
        return np.asarray(logs.sum(axis=(0, 1)))

    def fingerprint(self) -> bytes:
        """The readings as censored. The threshold is no observation."""
        readings = self._readings()
        return np.array([readings.size, readings.signal, readings.side]).tobytes()

    def misfit(self, points: ParameterPoints) -> ModelCheck:
        """The readings against their predictions, by size class."""
        readings = self._readings()
        return _check.check(readings, self._response(readings.size, points))

    def figures(self, points: ParameterPoints) -> dict[str, Any]:
        """The handbook's a50, a90 and a90/95."""
        return {"handbook": attrs.asdict(handbook_fit(self._readings()))}

    def summary(self, points: ParameterPoints) -> list[Block]:
        """The handbook's a90/95, or why there is none."""
        readings, ceiling = self._readings(), points.method(self.method)[0].ceiling
        capped = ceiling is not None and bool(np.any(ceiling < 1))
        return [_report.handbook_answer(handbook_fit(readings), readings, self._of, capped=capped)]

    def blocks(self, points: ParameterPoints) -> list[Block]:
        """Charts of the signals and of the POD, and the check of fit."""
        readings, name = self._readings(), "-".join(filter(None, ("signals", self.method)))
        sizes = np.geomspace(readings.size[0] / 1.2, readings.size[-1] * 1.2, 81)
        law = self._response(sizes, points)
        return [
            Heading(f"Signal trials{self._of}"),
            _report.signal_chart(name, readings, sizes, law),
            _report.pod_chart(f"{name}-pod", readings, sizes, law),
            _report.check_table(f"{name}-check", self.misfit(points)),
        ]

    @classmethod
    def examples(cls) -> list[object]:
        """A made-up source and its model, for :mod:`fbframe.testing`."""
        sizes, signals = (1, 1.5, 2, 3, 4, 6), (10, 24, 21, 52, 58, 80)
        trials = cls(sizes=sizes, signals=signals, threshold=25, floor=10, saturation=80)
        pod = SignalPod(a50=Uniform(1, 3), sigma=Uniform(0.1, 1), slope=Uniform(20, 60))
        return [(trials, FleetModel(pod=pod, evidence={"signals": trials}))]

    @property
    def _of(self) -> str:
        return f" of {self.method}" if self.method else ""

    @property
    def _limits(self) -> tuple[float, float]:
        floor = -math.inf if self.floor is None else self.floor
        return floor, math.inf if self.saturation is None else self.saturation

    def _readings(self) -> Readings:
        floor, saturation = self._limits
        order = np.lexsort((self.signals, self.sizes))
        signal = np.clip(self.signals, floor, saturation)[order]
        side = (signal == saturation).astype(float) - (signal == floor)
        return Readings(np.array(self.sizes)[order], signal, side, self.threshold)

    def _response(self, size: Array, points: ParameterPoints) -> Response:
        return Response.at(size, self.threshold, points, self.method)
