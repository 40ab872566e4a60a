"""The deepest pit that a pipe can bear, which is the critical size of an inspection study."""

import math

import attrs
import numpy as np

from fbframe import Array, InputError, Result
from fbframe.report import Chart, Line, Rule, Text
from fbframe.study import Study

DEEPEST = 0.8
"""The share of the wall past which no pit is accepted, whatever the pressure."""

STARTER = """\
analysis = "burst"
title = "The deepest pit in a 508 mm line"

# Lengths in mm, stresses in MPa.
diameter = 508
wall = 9.5
yield_stress = 359
length = 150          # of the corroded patch, along the pipe
pressure = 8.0        # the highest in operation
safety_factor = 1.39
"""


@attrs.frozen(kw_only=True)
class Pipe:
    """A pipe with a corroded patch, assessed by the modified B31G formula. Units are mm and MPa.

    With a pit through the share r of the wall it bursts at P (1 − 0.85 r) / (1 − 0.85 r / M).
    P = 2 wall (yield_stress + 69) / diameter, and M is the patch's bulging factor.
    """

    diameter: float
    wall: float
    yield_stress: float
    length: float

    def burst_pressure(self, depth: Array) -> Array:
        """The pressure at which a pit of this depth bursts."""
        lost = 0.85 * depth / self.wall
        return self._sound() * (1 - lost) / (1 - lost / self._bulging())

    def critical_depth(self, pressure: float) -> float:
        """The depth that bursts at this pressure, or 80% of the wall if that is less."""
        share = pressure / self._sound()
        if share >= 1:
            raise InputError(
                f"a sound pipe bursts at {self._sound():.3g}, but {pressure:.3g} is asked of it. "
                "Lower the pressure.",
                "pressure",
            )
        return self.wall * min((1 - share) / (1 - share / self._bulging()) / 0.85, DEEPEST)

    def _sound(self) -> float:
        return 2 * self.wall * (self.yield_stress + 69) / self.diameter

    def _bulging(self) -> float:
        z = self.length**2 / (self.diameter * self.wall)
        return math.sqrt(1 + 0.6275 * z - 0.003375 * z**2) if z <= 50 else 3.3 + 0.032 * z


class BurstAnalysis:
    """The ``burst`` analysis."""

    def starter(self) -> dict[str, str]:
        return {"burst.toml": STARTER}

    def run(self, study: Study) -> Result:
        keys = [*attrs.fields_dict(Pipe), "pressure", "safety_factor"]
        study.allow(*keys)
        values = {key: study.number(key) for key in keys}
        for key, value in values.items():
            if value <= 0:
                raise study.error(key, f"{value:g} is not above 0. Give a positive number.")
        demand = values.pop("pressure") * values.pop("safety_factor")
        pipe = Pipe(**values)
        with study.locate():
            depth = pipe.critical_depth(demand)
        depths = np.linspace(0, DEEPEST * pipe.wall, 50)
        chart = Chart(
            "burst-pressure",
            "Burst pressure against depth",
            [Line(depths, pipe.burst_pressure(depths), "Bursts"), Rule("y", demand, "Needed")],
            x_label="Depth of the pit (mm)",
            y_label="Pressure (MPa)",
        )
        return Result(
            "burst",
            study.title,
            {"critical_depth": depth},
            [Text(f"The critical depth is {depth:.2f} mm, {depth / pipe.wall:.0%} of the wall.")],
            details=lambda: [chart],
            assumptions=["One blunt patch, loaded by internal pressure alone."],
        )
