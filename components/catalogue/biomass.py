"""Biomass with carbon capture. Each plant is sized by its biomass input."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import (
    CO2,
    Biomass,
    CO2Captured,
    Electricity,
    Hydrogen,
    LiquidFuels,
    NaturalGas,
)
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class _Beccs(Asset):
    """The carbon in the biomass is drawn from a CO2 node, then released or captured."""

    biomass = inflow(Biomass, **MAIN)
    co2 = inflow(CO2)
    co2_emission = outflow(CO2)
    co2_captured = outflow(CO2Captured)
    co2_content = emission("CO2 bound in each unit of biomass.")
    emission_rate = emission("CO2 released for each unit of biomass.", 1)
    capture_rate = emission("CO2 captured for each unit of biomass.", 1)

    def balances(self) -> Iterable[Balance]:
        yield self.co2 == self.co2_content * self.biomass
        yield self.co2_emission == self.emission_rate * self.biomass
        yield self.co2_captured == self.capture_rate * self.biomass


class BECCSElectricity(_Beccs):
    """Makes electricity from biomass, with carbon capture."""

    elec = outflow(Electricity)
    electricity_production = rate("Electricity made for each unit of biomass.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.elec == self.electricity_production * self.biomass


class BECCSHydrogen(_Beccs):
    """Makes hydrogen from biomass, with carbon capture."""

    h2 = outflow(Hydrogen)
    elec = inflow(Electricity)
    hydrogen_production = rate("Hydrogen made for each unit of biomass.")
    electricity_consumption = rate("Electricity used for each unit of biomass.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.h2 == self.hydrogen_production * self.biomass
        yield self.elec == self.electricity_consumption * self.biomass


class BECCSNaturalGas(_Beccs):
    """Makes methane from biomass, with carbon capture."""

    natgas = outflow(NaturalGas)
    elec = inflow(Electricity)
    natgas_production = rate("Gas made for each unit of biomass.")
    electricity_consumption = rate("Electricity used for each unit of biomass.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.natgas == self.natgas_production * self.biomass
        yield self.elec == self.electricity_consumption * self.biomass


class BECCSGasoline(_Beccs):
    """Makes gasoline from biomass, with carbon capture."""

    gasoline = outflow(LiquidFuels)
    elec = inflow(Electricity)
    gasoline_production = rate("Gasoline made for each unit of biomass.")
    electricity_consumption = rate("Electricity used for each unit of biomass.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.gasoline == self.gasoline_production * self.biomass
        yield self.elec == self.electricity_consumption * self.biomass


class BECCSLiquidFuels(_Beccs):
    """Makes gasoline, jet fuel and diesel from biomass, with carbon capture."""

    gasoline = outflow(LiquidFuels)
    jetfuel = outflow(LiquidFuels)
    diesel = outflow(LiquidFuels)
    elec_production = outflow(Electricity)
    elec_consumption = inflow(Electricity)
    gasoline_production = rate("Gasoline made for each unit of biomass.")
    jetfuel_production = rate("Jet fuel made for each unit of biomass.")
    diesel_production = rate("Diesel made for each unit of biomass.")
    electricity_production = rate("Electricity made for each unit of biomass.")
    electricity_consumption = rate("Electricity used for each unit of biomass.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.gasoline == self.gasoline_production * self.biomass
        yield self.jetfuel == self.jetfuel_production * self.biomass
        yield self.diesel == self.diesel_production * self.biomass
        yield self.elec_production == self.electricity_production * self.biomass
        yield self.elec_consumption == self.electricity_consumption * self.biomass
