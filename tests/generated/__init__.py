"""Seeded, realistic studies that cross all the options, each held against the simulator.

``options`` lists what is crossed, ``tables`` and ``fleet`` turn the choices into a study file and
its simulated records, and ``harness`` runs the study and holds its answers against ``histories``
(the likelihood) and ``futures`` (the forecast, the plan and the due list). ``unlike`` tells the
sites apart, and ``instrument`` the inspections. ``graded`` makes and judges the studies of graded
assets. ``work`` asks either kind for a list of work, and judges that.
"""

from .harness import Outcome, examine, examine_list
from .studies import Study, study

__all__ = ["Outcome", "Study", "examine", "examine_list", "study"]
