"""Pyomo's domains, which it creates at import time where a type checker cannot see them."""

from typing import Any

import pyomo.core

ANY_VALUE: Any = vars(pyomo.core)["Any"]
BINARY: Any = vars(pyomo.core)["Binary"]
UNIT_INTERVAL: Any = vars(pyomo.core)["UnitInterval"]
