"""What one inspection reported."""

import enum

import attrs


class Kind(enum.Enum):
    """The forms that a finding takes."""

    NONE = "none"
    SKIPPED = "not inspected"
    FAILED = "failed"
    FOUND = "found"
    SIZE = "size"
    RANGE = "range"
    ABOUT = "about"
    WORDS = "words"
    CRITICAL = "critical"
    """Never in records: a question to the likelihood. The crack is critical at this age; where
    sites fail, it has turned so since the step before. It ends a life. Where each site has its
    own critical size, ``low`` holds it."""
    GRADE = "grade"
    """A grade of condition, or several joined by ``or``. It is no find: each visit gives one."""
    PASSED = "passed"
    """Never in records: a future inspection, after which the life goes on. It found nothing, or
    reported no worse than the size in ``high``, or the word or grade in ``text``."""


FINDS = frozenset({Kind.FOUND, Kind.SIZE, Kind.RANGE, Kind.ABOUT, Kind.WORDS})


@attrs.frozen
class Finding:
    """A finding, parsed.

    ``SIZE`` and ``ABOUT`` hold their value in both ``low`` and ``high``. A ``RANGE`` includes
    both ends: ``>3`` has an infinite ``high`` and ``<1`` a ``low`` of minus infinity. ``WORDS``
    hold a phrase such as ``very small`` in ``text``, for the study's words to give a meaning.
    """

    kind: Kind
    low: float = 0.0
    high: float = 0.0
    text: str = ""

    def __str__(self) -> str:
        """The finding as a records file spells it."""
        low, high = f"{self.low:.12g}", f"{self.high:.12g}"
        if self.kind is Kind.RANGE:
            return f"<{high}" if low == "-inf" else f">{low}" if high == "inf" else f"{low}-{high}"
        spelt = {
            Kind.SIZE: low,
            Kind.ABOUT: f"about {low}",
        }
        return self.text or spelt.get(self.kind, self.kind.value)


EVER = Finding(Kind.CRITICAL, text="ever critical")
"""The question whether a site has been critical at any time since the step before. Only a graded
site can have been so and be so no more."""
