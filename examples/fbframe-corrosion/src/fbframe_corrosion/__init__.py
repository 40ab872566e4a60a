"""Pitting corrosion of a pipe wall. Depths are in millimetres and times in years."""

from ._burst import Pipe
from ._models import CoatingLife, FluxLeakagePod, PitGrowth
from ._words import Average, Band

__all__ = ["Average", "Band", "CoatingLife", "FluxLeakagePod", "Pipe", "PitGrowth"]
