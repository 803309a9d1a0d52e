"""Steel. Each works is sized by its crude steel."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import (
    CO2,
    CO2Captured,
    Coal,
    CrudeSteel,
    Electricity,
    IronOre,
    NaturalGas,
    SteelScrap,
)
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class _Steelworks(Asset):
    """Makes crude steel and releases CO2."""

    crudesteel = outflow(CrudeSteel, **MAIN)
    co2 = outflow(CO2)
    emission_rate = emission("CO2 released for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield self.co2 == self.emission_rate * self.crudesteel


class _BlastFurnace(_Steelworks):
    """Reduces ore with coal."""

    ironore = inflow(IronOre)
    steelscrap = inflow(SteelScrap)
    metcoal = inflow(Coal)
    thermalcoal = inflow(Coal)
    natgas = inflow(NaturalGas)
    ironore_consumption = rate("Iron ore for each unit of steel.")
    steelscrap_consumption = rate("Scrap for each unit of steel.")
    metcoal_consumption = rate("Coking coal for each unit of steel.")
    thermalcoal_consumption = rate("Thermal coal for each unit of steel.")
    natgas_consumption = rate("Gas for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.ironore == self.ironore_consumption * self.crudesteel
        yield self.steelscrap == self.steelscrap_consumption * self.crudesteel
        yield self.metcoal == self.metcoal_consumption * self.crudesteel
        yield self.thermalcoal == self.thermalcoal_consumption * self.crudesteel
        yield self.natgas == self.natgas_consumption * self.crudesteel


class BlastFurnaceBasicOxygenFurnace(_BlastFurnace):
    """Makes steel from ore and coal, with electricity as a by-product."""

    elec = outflow(Electricity)
    electricity_production = rate("Electricity made for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.elec == self.electricity_production * self.crudesteel


class BlastFurnaceBasicOxygenFurnaceCCS(_BlastFurnace):
    """Makes steel from ore and coal, and uses electricity to capture CO2."""

    elec = inflow(Electricity)
    co2_captured = outflow(CO2Captured)
    electricity_consumption = rate("Electricity for each unit of steel.")
    capture_rate = emission("CO2 captured for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.elec == self.electricity_consumption * self.crudesteel
        yield self.co2_captured == self.capture_rate * self.crudesteel


class ElectricArcFurnace(_Steelworks):
    """Melts scrap into steel."""

    labelled_by = ("carbonsource",)
    elec = inflow(Electricity)
    steelscrap = inflow(SteelScrap)
    naturalgas = inflow(NaturalGas)
    carbonsource = inflow()
    electricity_consumption = rate("Electricity for each unit of steel.")
    steelscrap_consumption = rate("Scrap for each unit of steel.")
    naturalgas_consumption = rate("Gas for each unit of steel.")
    carbonsource_consumption = rate("Carbon for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.elec == self.electricity_consumption * self.crudesteel
        yield self.steelscrap == self.steelscrap_consumption * self.crudesteel
        yield self.naturalgas == self.naturalgas_consumption * self.crudesteel
        yield self.carbonsource == self.carbonsource_consumption * self.crudesteel


class DirectReductionElectricArcFurnace(_Steelworks):
    """Reduces ore with gas or hydrogen, and melts it into steel."""

    labelled_by = ("reductant", "carbonsource")
    ironore = inflow(IronOre)
    elec = inflow(Electricity)
    reductant = inflow()
    carbonsource = inflow()
    ironore_consumption = rate("Iron ore for each unit of steel.")
    electricity_consumption = rate("Electricity for each unit of steel.")
    reductant_consumption = rate("Reductant for each unit of steel.")
    carbonsource_consumption = rate("Carbon for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.ironore == self.ironore_consumption * self.crudesteel
        yield self.elec == self.electricity_consumption * self.crudesteel
        yield self.reductant == self.reductant_consumption * self.crudesteel
        yield self.carbonsource == self.carbonsource_consumption * self.crudesteel


class DirectReductionElectricArcFurnaceCCS(_Steelworks):
    """Reduces ore with gas and melts it into steel, with carbon capture."""

    ironore = inflow(IronOre)
    elec = inflow(Electricity)
    reductant = inflow(NaturalGas)
    co2_captured = outflow(CO2Captured)
    ironore_consumption = rate("Iron ore for each unit of steel.")
    electricity_consumption = rate("Electricity for each unit of steel.")
    reductant_consumption = rate("Gas for each unit of steel.")
    capture_rate = emission("CO2 captured for each unit of steel.")

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.ironore == self.ironore_consumption * self.crudesteel
        yield self.elec == self.electricity_consumption * self.crudesteel
        yield self.reductant == self.reductant_consumption * self.crudesteel
        yield self.co2_captured == self.capture_rate * self.crudesteel
