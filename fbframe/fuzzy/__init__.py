"""Fuzzy sets: the meaning of words, and numbers that are only roughly known."""

from ._lr import LRNumber
from ._words import Words

__all__ = ["LRNumber", "Words"]
