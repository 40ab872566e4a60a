"""Crack growth tests as a source of evidence."""

from ._source import GrowthTests

__all__ = ["GrowthTests"]
