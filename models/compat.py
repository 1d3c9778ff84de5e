"""Released names. Nothing in vppsim uses them."""

from .assets.zone.zone import ThermalZone
from .obligation import Obligation

Duty = Obligation
Zone = ThermalZone
