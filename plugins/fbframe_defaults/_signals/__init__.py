"""Signal-against-size trials, which MIL-HDBK-1823A calls â versus a, and their POD curve."""

from ._model import SignalPod
from ._trials import SignalTrials

__all__ = ["SignalPod", "SignalTrials"]
