"""Detection trials."""

import attrs

from .._base.types import Array, Index, Mask
from .account import Account


@attrs.frozen(eq=False)
class Trials:
    """Hit-or-miss results on cracks of known size. They come from :func:`read_trials`."""

    size: Array
    hit: Mask
    _line: Index
    _source: str = "trials"
    notes: tuple[str, ...] = ()
    reading: Account | None = None
    """How the table was read, as for :attr:`Records.reading`."""
