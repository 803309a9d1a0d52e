"""Cement and aluminium."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import (
    CO2,
    Alumina,
    Aluminum,
    AluminumScrap,
    Bauxite,
    Cement,
    CO2Captured,
    Electricity,
    Graphite,
)
from horae.components.parameters import parameter
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class CementPlant(Asset):
    """Makes cement, and may capture a share of its CO2."""

    labelled_by = ("fuel",)
    cement = outflow(Cement, **MAIN)
    elec = inflow(Electricity)
    fuel = inflow()
    co2 = outflow(CO2, suffix="co2_emissions")
    co2_captured = outflow(CO2Captured)
    elec_consumption_rate = rate("Electricity for each unit of cement.")
    fuel_consumption_rate = rate("Fuel for each unit of cement.")
    fuel_emission_rate = emission("CO2 from fuel for each unit of cement.")
    process_emission_rate = emission("CO2 from limestone for each unit of cement.")
    co2_capture_rate = parameter(0, doc="Share of all its CO2 captured.", at_least=0, at_most=1)

    def balances(self) -> Iterable[Balance]:
        formed = (self.fuel_emission_rate + self.process_emission_rate) * self.cement
        yield self.elec == self.elec_consumption_rate * self.cement
        yield self.fuel == self.fuel_consumption_rate * self.cement
        yield self.co2 == (1 - self.co2_capture_rate) * formed
        yield self.co2_captured == self.co2_capture_rate * formed


class AluminaPlant(Asset):
    """Refines bauxite into alumina."""

    labelled_by = ("fuel",)
    alumina = outflow(Alumina, **MAIN)
    elec = inflow(Electricity)
    bauxite = inflow(Bauxite)
    fuel = inflow()
    co2 = outflow(CO2)
    elec_alumina_rate = rate("Electricity for each unit of alumina.")
    bauxite_alumina_rate = rate("Bauxite for each unit of alumina.")
    fuel_alumina_rate = rate("Fuel for each unit of alumina.")
    fuel_emissions_rate = emission("CO2 released for each unit of fuel.")

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.elec_alumina_rate * self.alumina
        yield self.bauxite == self.bauxite_alumina_rate * self.alumina
        yield self.fuel == self.fuel_alumina_rate * self.alumina
        yield self.co2 == self.fuel_emissions_rate * self.fuel


class AluminumSmelting(Asset):
    """Smelts alumina into aluminium. Its start-up fuel is electricity."""

    aluminum = outflow(Aluminum, **MAIN)
    elec = inflow(Electricity)
    alumina = inflow(Alumina)
    graphite = inflow(Graphite)
    co2 = outflow(CO2)
    elec_aluminum_rate = rate("Electricity for each unit of aluminum.")
    alumina_aluminum_rate = rate("Alumina for each unit of aluminum.")
    graphite_aluminum_rate = rate("Graphite for each unit of aluminum.")
    graphite_emissions_rate = emission("CO2 released for each unit of graphite.")

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.elec_aluminum_rate * self.aluminum + self.aluminum.startup_fuel
        yield self.alumina == self.alumina_aluminum_rate * self.aluminum
        yield self.graphite == self.graphite_aluminum_rate * self.aluminum
        yield self.co2 == self.graphite_emissions_rate * self.graphite


class AluminumRefining(Asset):
    """Remelts scrap into aluminium."""

    aluminum = outflow(Aluminum, **MAIN)
    elec = inflow(Electricity)
    aluminumscrap = inflow(AluminumScrap)
    elec_aluminum_rate = rate("Electricity for each unit of aluminum.")
    aluminumscrap_aluminum_rate = rate("Scrap for each unit of aluminum.")

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.elec_aluminum_rate * self.aluminum
        yield self.aluminumscrap == self.aluminumscrap_aluminum_rate * self.aluminum
