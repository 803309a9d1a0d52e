"""The ten asset types that the study Net Zero Brazil adds to MacroEnergy.jl.

Each turns one feedstock into other flows, in fixed ratios. The names of types, ports and
parameters are those that the study's files use.
"""

from collections.abc import Iterable
from typing import Any

import horae
from horae import CO2, CO2Captured, Electricity, Hydrogen, NaturalGas, inflow, outflow
from horae.components import Balance
from horae.components.commodities import Biomass, LiquidFuels

Charcoal = horae.Commodity("Charcoal")
Pollution = horae.Commodity("Pollution", unit="t")


def feedstock(commodity: horae.Commodity) -> Any:
    """The inflow by which a plant is sized."""
    return inflow(commodity, sized=True, has_capacity=True, can_expand=True, can_retire=True)


def ratio(what: str, default: float = 0) -> Any:
    """A parameter that ties a flow to the feedstock."""
    return horae.parameter(default, at_least=0, doc=f"{what} for each unit of feedstock.")


class _Plant(horae.Asset):
    """Takes the CO2 in its feedstock from the air, and releases or captures some."""

    macro_rules = True

    co2 = inflow(CO2)
    co2_emission = outflow(CO2)
    co2_captured = outflow(CO2Captured)
    co2_content = ratio("CO2 taken from the air")
    emission_rate = ratio("CO2 released", 1)
    capture_rate = ratio("CO2 captured", 1)

    def carbon(self, feed: Any) -> Iterable[Balance]:
        yield self.co2 == self.co2_content * feed
        yield self.co2_emission == self.emission_rate * feed
        yield self.co2_captured == self.capture_rate * feed


class _Cogenerator(_Plant):
    """A plant that may both use and make electricity."""

    elec_consumption = inflow(Electricity)
    elec_production = outflow(Electricity)
    electricity_consumption = ratio("Electricity used")
    electricity_production = ratio("Electricity made")

    def carbon_and_power(self, feed: Any) -> Iterable[Balance]:
        yield from self.carbon(feed)
        yield self.elec_consumption == self.electricity_consumption * feed
        yield self.elec_production == self.electricity_production * feed


class BECCSCharcoal(_Plant):
    """A kiln."""

    biomass = feedstock(Biomass)
    elec = inflow(Electricity)
    charcoal = outflow(Charcoal)
    electricity_consumption = ratio("Electricity used")
    charcoal_production = ratio("Charcoal made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon(self.biomass)
        yield self.elec == self.electricity_consumption * self.biomass
        yield self.charcoal == self.charcoal_production * self.biomass


class BECCSDieselv2(_Plant):
    """Makes biodiesel from an oil crop and a second kind of biomass."""

    biomass = feedstock(Biomass)
    coinput = inflow(Biomass)
    elec = inflow(Electricity)
    diesel = outflow(LiquidFuels)
    coinput_rate = ratio("Other biomass used")
    electricity_consumption = ratio("Electricity used")
    diesel_production = ratio("Diesel made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon(self.biomass)
        yield self.coinput == self.coinput_rate * self.biomass
        yield self.elec == self.electricity_consumption * self.biomass
        yield self.diesel == self.diesel_production * self.biomass


class BECCSEthanolv2(_Cogenerator):
    """A distillery, with a second kind of biomass in and a by-product, such as sugar, out."""

    biomass = feedstock(Biomass)
    coinput = inflow(Biomass)
    ethanol = outflow(LiquidFuels)
    coproduct = outflow()
    coinput_rate = ratio("Other biomass used")
    ethanol_production = ratio("Ethanol made")
    coproduct_production = ratio("By-product made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon_and_power(self.biomass)
        yield self.coinput == self.coinput_rate * self.biomass
        yield self.ethanol == self.ethanol_production * self.biomass
        yield self.coproduct == self.coproduct_production * self.biomass


class BECCSATJ(_Plant):
    """Makes jet fuel from ethanol."""

    ethanol = feedstock(LiquidFuels)
    # Its flat keys begin with "elec_", although the edge has a longer name.
    elec = inflow(Electricity, suffix="elec_consumption_edge")
    jetfuel = outflow(LiquidFuels)
    electricity_consumption = ratio("Electricity used")
    jetfuel_production = ratio("Jet fuel made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon(self.ethanol)
        yield self.elec == self.electricity_consumption * self.ethanol
        yield self.jetfuel == self.jetfuel_production * self.ethanol


class HEFA(_Plant):
    """Treats plant oil with hydrogen, to make diesel and jet fuel."""

    biomass = feedstock(Biomass)
    hydrogen = inflow(Hydrogen)
    elec_consumption = inflow(Electricity)
    hvo = outflow(LiquidFuels)
    saf = outflow(LiquidFuels)
    hydrogen_consumption = ratio("Hydrogen used")
    electricity_consumption = ratio("Electricity used")
    hvo_production = ratio("Diesel made")
    saf_production = ratio("Jet fuel made")
    emission_rate = ratio("CO2 released")
    capture_rate = ratio("CO2 captured")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon(self.biomass)
        yield self.hydrogen == self.hydrogen_consumption * self.biomass
        yield self.elec_consumption == self.electricity_consumption * self.biomass
        yield self.hvo == self.hvo_production * self.biomass
        yield self.saf == self.saf_production * self.biomass


class FischerTropsch(_Cogenerator):
    """Gasifies biomass, and makes diesel and gasoline of the gas."""

    biomass = feedstock(Biomass)
    greendiesel = outflow(LiquidFuels)
    gasoline = outflow(LiquidFuels)
    greendiesel_production = ratio("Diesel made")
    gasoline_production = ratio("Gasoline made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon_and_power(self.biomass)
        yield self.greendiesel == self.greendiesel_production * self.biomass
        yield self.gasoline == self.gasoline_production * self.biomass


class BioGasifSNG(_Cogenerator):
    """Gasifies biomass, and makes methane of the gas."""

    biomass = feedstock(Biomass)
    sng = outflow(NaturalGas)
    sng_production = ratio("Methane made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon_and_power(self.biomass)
        yield self.sng == self.sng_production * self.biomass


class BiomassTransformation(_Cogenerator):
    """Turns one kind of biomass into another."""

    origin = feedstock(Biomass)
    general = outflow(Biomass)
    transformation_rate = ratio("Biomass made")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon_and_power(self.origin)
        yield self.general == self.transformation_rate * self.origin


class BiomassTransformation_coprod(BiomassTransformation):
    """Turns one kind of biomass into two, as a harvest gives cane and straw."""

    coproduct = outflow(Biomass)
    coproduct_rate = ratio("By-product made")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.coproduct == self.coproduct_rate * self.origin


class GeneralFuelsEndUse(_Plant):
    """Passes a fuel on to its demand, which may be of another commodity. It has no capacity."""

    fuel = inflow()
    fuel_demand = outflow()
    conversion_rate = ratio("Fuel delivered", 1)
    emission_rate = ratio("CO2 released")
    capture_rate = ratio("CO2 captured")

    def balances(self) -> Iterable[Balance]:
        yield from self.carbon(self.fuel)
        yield self.fuel_demand == self.conversion_rate * self.fuel


@horae.hookimpl
def horae_commodities() -> list[horae.Commodity]:
    return [Charcoal, Pollution]


@horae.hookimpl
def horae_asset_types() -> list[type[horae.Asset]]:
    return [
        BECCSATJ,
        BECCSCharcoal,
        BECCSDieselv2,
        BECCSEthanolv2,
        BioGasifSNG,
        BiomassTransformation,
        BiomassTransformation_coprod,
        FischerTropsch,
        GeneralFuelsEndUse,
        HEFA,
    ]
