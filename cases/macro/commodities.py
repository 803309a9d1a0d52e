"""Macro's reading of the commodity list."""

from horae.cases.parsing.context import Where
from horae.cases.reading.commodities import CommodityReader


class MacroCommodityReader(CommodityReader):
    """A commodity keeps the place in the tree that it got first."""

    def redeclares(self, name: str, old: str | None, new: str | None, where: Where) -> bool:
        if new != old:
            where.ignored(f'"acts_like" of "{name}", which already has its place in the tree.')
        return False
