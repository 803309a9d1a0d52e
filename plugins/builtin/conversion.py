"""The balances of transformations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from horae.components.transformation import Balance
from horae.plugins.batch import Batch
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term
from horae.timedata.vocabulary import time_of


@family("conversion", stage="balances")
def conversion(model: Model) -> Iterator[Any]:
    """Each balance holds at every step of its asset's grid."""
    for assets in model.assets(where=lambda a: a.transformation and a.transformation.balances):
        for sense in ("==", "<="):
            rows = [
                (asset.transformation.id, balance)
                for asset in assets
                for balance in asset.transformation.balances
                if balance.sense == sense
            ]
            if rows:
                total = _sums(model, assets, rows)
                yield total == 0 if sense == "==" else total <= 0


def _sums(model: Model, assets: Batch, rows: list[tuple[str, Balance]]) -> Term:
    keys = [str(row) for row in range(len(rows))]
    total = model.constant(0.0, keys, time=assets.time)
    by_quantity: dict[str, list[tuple[str, str, Any]]] = {}
    for key, (_, balance) in zip(keys, rows, strict=True):
        for (edge, quantity), coefficient in balance.coefficients.items():
            if quantity != "startup_fuel" or model.system.edges[edge].uc:
                by_quantity.setdefault(quantity, []).append((key, edge, coefficient))
    for quantity, entries in by_quantity.items():
        targets, edges, coefficients = zip(*entries, strict=True)
        varying = any(isinstance(coefficient, np.ndarray) for coefficient in coefficients)
        width = len(time_of(assets)) if varying else 1
        factors = np.array([np.broadcast_to(coefficient, width) for coefficient in coefficients])
        total = total + (factors * model.get(quantity, edges)).sum_into(targets, keys)
    return total.named([name for name, _ in rows])
