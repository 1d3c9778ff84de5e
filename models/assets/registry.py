"""The built-in kinds of asset."""

from typing import Annotated

from pydantic import SerializeAsAny

from ...data.core.settings import by_kind
from .auxiliary.auxiliary import AuxiliaryLoad
from .base import ASSETS, Asset
from .chp.chp import Chp
from .renewable.renewable import Solar, Wind
from .store.store import Battery, ThermalStore
from .zone.zone import ThermalZone

AnyAsset = Annotated[SerializeAsAny[Asset], by_kind(Asset)]

for _kind in (Wind, Solar, Battery, ThermalStore, ThermalZone, Chp, AuxiliaryLoad):
    ASSETS[_kind.model_fields["kind"].default] = _kind
