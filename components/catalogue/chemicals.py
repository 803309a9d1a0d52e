"""Ammonia and methanol."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import (
    CO2,
    Ammonia,
    CO2Captured,
    Electricity,
    Hydrogen,
    Methanol,
    Nitrogen,
)
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class ThermalAmmonia(Asset):
    """Makes ammonia from any fuel."""

    labelled_by = ("fuel",)
    nh3 = outflow(Ammonia, **MAIN)
    fuel = inflow()
    elec = inflow(Electricity)
    co2 = outflow(CO2)
    fuel_consumption = rate("Fuel for each unit of output.")
    emission_rate = emission("CO2 released for each unit of fuel.")
    electricity_consumption = rate("Electricity for each unit of output.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fuel_consumption * self.nh3 + self.nh3.startup_fuel
        yield self.co2 == self.emission_rate * self.fuel
        yield self.elec == self.electricity_consumption * self.nh3


class ThermalAmmoniaCCS(ThermalAmmonia):
    """`ThermalAmmonia` with carbon capture."""

    co2_captured = outflow(CO2Captured)
    capture_rate = emission("CO2 captured for each unit of fuel, besides that released.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.co2_captured == self.capture_rate * self.fuel


class ThermalMethanol(Asset):
    """Makes methanol from any fuel."""

    labelled_by = ("fuel",)
    ch3oh = outflow(Methanol, **MAIN)
    fuel = inflow()
    elec = inflow(Electricity)
    co2 = outflow(CO2)
    fuel_consumption = rate("Fuel for each unit of output.")
    emission_rate = emission("CO2 released for each unit of fuel.")
    electricity_consumption = rate("Electricity for each unit of output.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fuel_consumption * self.ch3oh + self.ch3oh.startup_fuel
        yield self.co2 == self.emission_rate * self.fuel
        yield self.elec == self.electricity_consumption * self.ch3oh


class ThermalMethanolCCS(ThermalMethanol):
    """`ThermalMethanol` with carbon capture."""

    co2_captured = outflow(CO2Captured)
    capture_rate = emission("CO2 captured for each unit of fuel, besides that released.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.co2_captured == self.capture_rate * self.fuel


class SyntheticAmmonia(Asset):
    """Makes ammonia from hydrogen and nitrogen."""

    nh3 = outflow(Ammonia, **MAIN)
    h2 = inflow(Hydrogen)
    n2 = inflow(Nitrogen)
    elec = inflow(Electricity)
    h2_consumption = rate("Hydrogen for each unit of ammonia.")
    n2_consumption = rate("Nitrogen for each unit of ammonia.")
    electricity_consumption = rate("Electricity used for each unit of ammonia.")

    def balances(self) -> Iterable[Balance]:
        yield self.h2 == self.h2_consumption * self.nh3
        yield self.n2 == self.n2_consumption * self.nh3
        yield self.elec == self.electricity_consumption * self.nh3


class SyntheticMethanol(Asset):
    """Makes methanol from hydrogen and captured CO2."""

    ch3oh = outflow(Methanol, **MAIN)
    co2_captured = inflow(CO2Captured)
    elec = inflow(Electricity)
    h2 = inflow(Hydrogen)
    co2_emission = outflow(CO2)
    co2_consumption = rate("CO2 for each unit of methanol.")
    h2_consumption = rate("Hydrogen for each unit of methanol.")
    electricity_consumption = rate("Electricity used for each unit of methanol.")
    emission_rate = emission("CO2 released for each unit of CO2 taken in.")

    def balances(self) -> Iterable[Balance]:
        yield self.co2_captured == self.co2_consumption * self.ch3oh
        yield self.elec == self.electricity_consumption * self.ch3oh
        yield self.h2 == self.h2_consumption * self.ch3oh
        yield self.co2_emission == self.emission_rate * self.co2_captured
