"""The GRM and the EDM as printed, to check vppsim against. It shares no code with the package.

D. Fernández-Muñoz and J. I. Pérez-Díaz, "Optimisation models for the day-ahead energy and reserve scheduling
of a hybrid wind-battery virtual power plant". Names follow the paper's symbols, constraints carry its
numbers, and each corrected misprint is marked where it stands. Steps are hours.
"""

from .edm import Hour, edm
from .grm import Horizon, grm
from .plant import Curve, Departures, Plant
from .solving import Answer, solve

__all__ = ["Answer", "Curve", "Departures", "Horizon", "Hour", "Plant", "edm", "grm", "solve"]
