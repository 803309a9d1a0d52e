"""Hydrogen production."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import CO2, CO2Captured, Electricity, Hydrogen
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class Electrolyzer(Asset):
    """Makes hydrogen from electricity; sized by its output."""

    elec = inflow(Electricity)
    h2 = outflow(Hydrogen, **MAIN)
    efficiency_rate = rate("Hydrogen for each unit of electricity.")

    def balances(self) -> Iterable[Balance]:
        yield self.h2 == self.efficiency_rate * self.elec


class ThermalHydrogen(Asset):
    """Reforms any fuel into hydrogen."""

    labelled_by = ("fuel",)
    h2 = outflow(Hydrogen, **MAIN)
    fuel = inflow()
    elec = inflow(Electricity)
    co2 = outflow(CO2)
    fuel_consumption = rate("Fuel for each unit of output.", 1)
    emission_rate = emission("CO2 released for each unit of fuel.")
    electricity_consumption = rate("Electricity for each unit of output.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fuel_consumption * self.h2 + self.h2.startup_fuel
        yield self.co2 == self.emission_rate * self.fuel
        yield self.elec == self.electricity_consumption * self.h2


class ThermalHydrogenCCS(ThermalHydrogen):
    """`ThermalHydrogen` with carbon capture."""

    co2_captured = outflow(CO2Captured)
    capture_rate = emission("CO2 captured for each unit of fuel, besides that released.", 1)

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.co2_captured == self.capture_rate * self.fuel
