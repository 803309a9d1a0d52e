"""Capturing CO2 from the air, and storing it."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import CO2, CO2Captured, Electricity, NaturalGas
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class ElectricDAC(Asset):
    """Captures CO2 from the air with electricity; sized by its CO2 input."""

    co2 = inflow(CO2, **MAIN)
    co2_captured = outflow(CO2Captured)
    elec = inflow(Electricity)
    electricity_consumption = rate("Electricity used for each unit of CO2.")

    def balances(self) -> Iterable[Balance]:
        yield self.co2_captured == self.co2
        yield self.elec == self.electricity_consumption * self.co2_captured


class NaturalGasDAC(Asset):
    """Captures CO2 from the air by burning gas, with electricity as a by-product."""

    co2 = inflow(CO2, **MAIN)
    natgas = inflow(NaturalGas)
    elec = outflow(Electricity)
    co2_emission = outflow(CO2)
    co2_captured = outflow(CO2Captured)
    fuel_consumption = rate("Gas for each unit of CO2 from the air.")
    electricity_production = rate("Electricity made for each unit of CO2 from the air.")
    emission_rate = emission("CO2 released for each unit of gas.", 1)
    capture_rate = emission("CO2 captured for each unit of gas.", 1)

    def balances(self) -> Iterable[Balance]:
        yield self.natgas == self.fuel_consumption * self.co2
        yield self.elec == self.electricity_production * self.co2
        yield self.co2_emission == self.emission_rate * self.natgas
        yield self.co2_captured == self.capture_rate * self.natgas + self.co2


class CO2Injection(Asset):
    """Moves captured CO2 into a storage site. It grows only with `can_expand`."""

    co2_captured = inflow(CO2Captured, sized=True, has_capacity=True, can_expand=False)
    co2_storage = outflow(CO2Captured)

    def balances(self) -> Iterable[Balance]:
        yield self.co2_storage == self.co2_captured
