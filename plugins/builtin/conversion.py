"""The balances of transformations."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.components.asset import Asset
from horae.components.ids import Id
from horae.components.transformation import Balance
from horae.plugins.builtin.tables import series_table
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term
from horae.timedata.grid import TimeData
from horae.timedata.profile import SeriesValues
from horae.timedata.vocabulary import time_of


@family("conversion", stage="balances")
def conversion(model: Model) -> Iterator[cp.Constraint]:
    """Each balance holds at every step of its asset's grid."""
    for assets in model.assets(where=_balances_of):
        for sense in ("==", "<="):
            rows = [
                (owner, balance)
                for asset in assets
                for owner, balance in _balances_of(asset)
                if balance.sense == sense
            ]
            if rows:
                total = _sums(model, time_of(assets), rows)
                yield total == 0 if sense == "==" else total <= 0


def _balances_of(asset: Asset) -> list[tuple[Id, Balance]]:
    """Each of an asset's balances, with the id of its transformation."""
    owner = asset.transformation
    return [(owner.id, balance) for balance in owner.balances] if owner else []


def _sums(model: Model, time: TimeData, rows: list[tuple[Id, Balance]]) -> Term:
    """For each balance, the sum of its coefficients times its edges' quantities."""
    # A transformation may have several balances, so rows go by number until the end.
    keys = [str(row) for row in range(len(rows))]
    total = model.constant(0.0, keys, time=time)
    # Series go apart, since coefficients that are alike in all steps are much less work.
    by_quantity: dict[tuple[str, bool], list[tuple[str, Id, SeriesValues]]] = {}
    for key, (_, balance) in zip(keys, rows, strict=True):
        for (edge, quantity), coefficient in balance.coefficients.items():
            if quantity != "startup_fuel" or model.system.edges[edge].uc:
                kind = quantity, isinstance(coefficient, np.ndarray)
                by_quantity.setdefault(kind, []).append((key, edge, coefficient))
    for (quantity, _), entries in by_quantity.items():
        targets, edges, coefficients = zip(*entries, strict=True)
        weighted = model.get(quantity, edges) * series_table(coefficients, time)
        total = total + weighted.sum_into(targets, keys)
    return total.named([owner for owner, _ in rows])
