"""Stores. They have several capacities, so every key takes its part's prefix."""

import math
from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import PLANNED, rate
from horae.components.commodities import Electricity
from horae.components.ports import edge, inflow, outflow, storage
from horae.components.transformation import Balance


class Battery(Asset):
    """Stores electricity. One power rating, on the discharge edge, serves both directions."""

    store = storage(Electricity, symmetric_capacity=True, **PLANNED)
    charge = edge("node", "storage", Electricity)
    discharge = edge("storage", "node", Electricity, limited_by_level=True, **PLANNED)


class GasStorage(Asset):
    """Stores any gas behind a compressor. Between two nodes it is a pipeline with line pack."""

    labelled_by = ("charge",)
    store = storage(**PLANNED)
    external_charge = inflow()
    charge = edge("transforms", "storage", **PLANNED)
    discharge = edge("storage", "transforms", **PLANNED)
    external_discharge = outflow()
    charge_elec = inflow(Electricity)
    discharge_elec = inflow(Electricity)
    charge_electricity_consumption = rate("Electricity for each unit of gas taken in.")
    discharge_electricity_consumption = rate("Electricity for each unit of gas given out.")

    def balances(self) -> Iterable[Balance]:
        gas_in, gas_out = self.external_charge, self.external_discharge
        yield self.charge == gas_in
        yield gas_out == self.discharge
        yield self.charge_elec == self.charge_electricity_consumption * gas_in
        yield self.discharge_elec == self.discharge_electricity_consumption * gas_out


class HydroRes(Asset):
    """A reservoir. Its inflow is a share of turbine capacity, drawn from a free node."""

    store = storage(Electricity, charge_discharge_ratio=1.0, max_storage_level=math.inf, **PLANNED)
    inflow = edge("node", "storage", Electricity, must_run=True, lifetime=math.inf, **PLANNED)
    discharge = edge("storage", "node", Electricity, **PLANNED)
    spill = edge("storage", "node", Electricity)
