"""Released names. Nothing in vppsim uses them."""

from .orders.orders import ActivationOffer, ReserveOffer

AfrrOffer = ReserveOffer
AfrrEnergyOffer = ActivationOffer
