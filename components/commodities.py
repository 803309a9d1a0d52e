"""What flows. Commodities form a tree, and users add branches."""

from collections.abc import Iterator

import attrs


@attrs.frozen(repr=False, cache_hash=True)
class Commodity:
    """A commodity. It may flow to and from a node of its own kind or of any ancestor.

    Args:
        name: Its name in case folders and results.
        parent: The commodity it acts like, and whose `TimeData` it takes if it has none.
        unit: The unit of an amount, for labels only. Left out, it is the parent's, or MWh.
    """

    name: str
    parent: "Commodity | None" = None
    unit: str = attrs.field(eq=False, kw_only=True)

    @unit.default
    def _inherited_unit(self) -> str:
        return self.parent.unit if self.parent else "MWh"

    def lineage(self) -> Iterator["Commodity"]:
        """This commodity, then its ancestors."""
        commodity: Commodity | None = self
        while commodity is not None:
            yield commodity
            commodity = commodity.parent

    def is_a(self, other: "Commodity") -> bool:
        """Whether this is `other` or descends from it."""
        return self is other or other in self.lineage()

    def __repr__(self) -> str:
        return self.name


Electricity = Commodity("Electricity")
Hydrogen = Commodity("Hydrogen")
NaturalGas = Commodity("NaturalGas")
Heat = Commodity("Heat")
Steam = Commodity("Steam")
Coal = Commodity("Coal")
Uranium = Commodity("Uranium")
LiquidFuels = Commodity("LiquidFuels")
Ammonia = Commodity("Ammonia")
Methanol = Commodity("Methanol")
CO2 = Commodity("CO2", unit="t")
CO2Captured = Commodity("CO2Captured", CO2)
Biomass = Commodity("Biomass", unit="t")
Nitrogen = Commodity("Nitrogen", unit="t")
Cement = Commodity("Cement", unit="t")
Aluminum = Commodity("Aluminum", unit="t")
AluminumScrap = Commodity("AluminumScrap", unit="t")
Alumina = Commodity("Alumina", unit="t")
Graphite = Commodity("Graphite", unit="t")
Bauxite = Commodity("Bauxite", unit="t")
IronOre = Commodity("IronOre", unit="t")
SteelScrap = Commodity("SteelScrap", unit="t")
CrudeSteel = Commodity("CrudeSteel", unit="t")

BUILT_IN = tuple(value for value in dict(globals()).values() if isinstance(value, Commodity))
