"""One reader for each publisher. A reader returns None for a file that is not its publisher's."""

from ...tables.sources import DataSettings
from ..cells.reading import Reading
from ..grids.grid import Grid
from . import (
    elexon,
    energy_charts,
    entsoe,
    epex,
    esios,
    netztransparenz,
    nord_pool,
    omie,
    pvgis,
    regelleistung,
    renewables_ninja,
    smard,
)

_READERS = (omie, esios, entsoe, regelleistung, netztransparenz, energy_charts, elexon, smard)
_READERS += (nord_pool, epex, pvgis, renewables_ninja)
NAMES = (
    "OMIE, e·sios, ENTSO-E, SMARD, regelleistung.net, netztransparenz.de, Energy-Charts, Elexon, Nord Pool, "
    "EPEX SPOT, PVGIS or Renewables.ninja"
)


def read_published(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a file with the reader that recognises it, if one does."""
    return next(filter(None, (publisher.read(grid, settings) for publisher in _READERS)), None)


def reconcile(readings: list[Reading]) -> list[Reading]:
    """Apply what one file of a publisher says about another."""
    regelleistung.add_net_exports(readings)
    return omie.without_replaced(readings)
