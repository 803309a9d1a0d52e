"""Heat and steam."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import CO2, Electricity, Heat, Steam
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class ThermalHeating(Asset):
    """Burns any fuel for heat."""

    labelled_by = ("fuel",)
    heat = outflow(Heat, **MAIN)
    fuel = inflow()
    co2 = outflow(CO2)
    fuel_consumption = rate("Fuel for each unit of output.", 1)
    emission_rate = emission("CO2 released for each unit of fuel.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fuel_consumption * self.heat + self.heat.startup_fuel
        yield self.co2 == self.emission_rate * self.fuel


class ThermalSteam(Asset):
    """Burns any fuel for steam, with electricity as a by-product."""

    labelled_by = ("fuel",)
    steam = outflow(Steam, **MAIN)
    fuel = inflow()
    elec = outflow(Electricity)
    co2 = outflow(CO2)
    fuel_consumption = rate("Fuel for each unit of output.", 1)
    emission_rate = emission("CO2 released for each unit of fuel.")
    elec_cogen_rate = rate("Electricity made for each unit of fuel.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fuel_consumption * self.steam + self.steam.startup_fuel
        yield self.co2 == self.emission_rate * self.fuel
        yield self.elec == self.elec_cogen_rate * self.fuel


class ElectricHeating(Asset):
    """A heat pump or an electric heater."""

    heat = outflow(Heat, **MAIN)
    elec = inflow(Electricity)
    elec_consumption = rate("Electricity for each unit of heat.", 1)

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.elec_consumption * self.heat


class ElectricSteam(Asset):
    """An electric steam boiler."""

    steam = outflow(Steam, **MAIN)
    elec = inflow(Electricity)
    elec_consumption = rate("Electricity for each unit of steam.", 1)

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.elec_consumption * self.steam
