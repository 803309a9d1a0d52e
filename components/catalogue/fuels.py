"""Synthetic fuels, and the emissions of a fuel's supply and use."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import (
    CO2,
    CO2Captured,
    Electricity,
    Hydrogen,
    LiquidFuels,
    NaturalGas,
)
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class _Synthesis(Asset):
    """Joins captured CO2 and hydrogen; sized by its CO2 input."""

    co2_captured = inflow(CO2Captured, **MAIN)
    elec = inflow(Electricity)
    h2 = inflow(Hydrogen)
    co2_emission = outflow(CO2)
    electricity_consumption = rate("Electricity used for each unit of CO2.")
    h2_consumption = rate("Hydrogen used for each unit of CO2.")
    emission_rate = emission("CO2 released for each unit of CO2 taken in.", 1)

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.electricity_consumption * self.co2_captured
        yield self.h2 == self.h2_consumption * self.co2_captured
        yield self.co2_emission == self.emission_rate * self.co2_captured


class SyntheticNaturalGas(_Synthesis):
    """Makes methane from hydrogen and captured CO2; sized by its CO2 input."""

    natgas = outflow(NaturalGas)
    natgas_production = rate("Gas made for each unit of CO2.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.natgas == self.natgas_production * self.co2_captured


class SyntheticLiquidFuels(_Synthesis):
    """Makes gasoline, jet fuel and diesel from hydrogen and CO2; sized by its CO2 input."""

    gasoline = outflow(LiquidFuels)
    jetfuel = outflow(LiquidFuels)
    diesel = outflow(LiquidFuels)
    gasoline_production = rate("Gasoline made for each unit of CO2.")
    jetfuel_production = rate("Jet fuel made for each unit of CO2.")
    diesel_production = rate("Diesel made for each unit of CO2.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.gasoline == self.gasoline_production * self.co2_captured
        yield self.jetfuel == self.jetfuel_production * self.co2_captured
        yield self.diesel == self.diesel_production * self.co2_captured


class UpstreamEmissions(Asset):
    """Passes a fossil fuel on, and books the CO2 of producing it."""

    labelled_by = ("fuel",)
    fossil_fuel = inflow()
    fuel = outflow()
    co2 = outflow(CO2)
    emission_rate = emission("CO2 released for each unit of fuel.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fossil_fuel
        yield self.co2 == self.emission_rate * self.fossil_fuel


class DownstreamEmissions(Asset):
    """Passes a fuel on to its demand, and books the CO2 of burning it."""

    labelled_by = ("fuel",)
    fuel = inflow()
    fuel_demand = outflow()
    co2 = outflow(CO2)
    emission_rate = emission("CO2 released for each unit of fuel.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel_demand == self.fuel
        yield self.co2 == self.emission_rate * self.fuel


FossilFuelsUpstream = UpstreamEmissions
FuelsEndUse = DownstreamEmissions
