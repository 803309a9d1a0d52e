"""Ready-made asset types, under the names and with the defaults that Macro gives them."""

from horae.components.catalogue.biomass import (
    BECCSElectricity,
    BECCSGasoline,
    BECCSHydrogen,
    BECCSLiquidFuels,
    BECCSNaturalGas,
)
from horae.components.catalogue.carbon import CO2Injection, ElectricDAC, NaturalGasDAC
from horae.components.catalogue.chemicals import (
    SyntheticAmmonia,
    SyntheticMethanol,
    ThermalAmmonia,
    ThermalAmmoniaCCS,
    ThermalMethanol,
    ThermalMethanolCCS,
)
from horae.components.catalogue.fuels import (
    DownstreamEmissions,
    FossilFuelsUpstream,
    FuelsEndUse,
    SyntheticLiquidFuels,
    SyntheticNaturalGas,
    UpstreamEmissions,
)
from horae.components.catalogue.heat import (
    ElectricHeating,
    ElectricSteam,
    ThermalHeating,
    ThermalSteam,
)
from horae.components.catalogue.hydrogen import Electrolyzer, ThermalHydrogen, ThermalHydrogenCCS
from horae.components.catalogue.links import OneWayTransmissionLink, PowerLine, TransmissionLink
from horae.components.catalogue.materials import (
    AluminaPlant,
    AluminumRefining,
    AluminumSmelting,
    CementPlant,
)
from horae.components.catalogue.power import VRE, FuelCell, MustRun, ThermalPower, ThermalPowerCCS
from horae.components.catalogue.steel import (
    BlastFurnaceBasicOxygenFurnace,
    BlastFurnaceBasicOxygenFurnaceCCS,
    DirectReductionElectricArcFurnace,
    DirectReductionElectricArcFurnaceCCS,
    ElectricArcFurnace,
)
from horae.components.catalogue.stores import Battery, GasStorage, HydroRes

__all__ = [
    "VRE",
    "AluminaPlant",
    "AluminumRefining",
    "AluminumSmelting",
    "BECCSElectricity",
    "BECCSGasoline",
    "BECCSHydrogen",
    "BECCSLiquidFuels",
    "BECCSNaturalGas",
    "Battery",
    "BlastFurnaceBasicOxygenFurnace",
    "BlastFurnaceBasicOxygenFurnaceCCS",
    "CO2Injection",
    "CementPlant",
    "DirectReductionElectricArcFurnace",
    "DirectReductionElectricArcFurnaceCCS",
    "DownstreamEmissions",
    "ElectricArcFurnace",
    "ElectricDAC",
    "ElectricHeating",
    "ElectricSteam",
    "Electrolyzer",
    "FossilFuelsUpstream",
    "FuelCell",
    "FuelsEndUse",
    "GasStorage",
    "HydroRes",
    "MustRun",
    "NaturalGasDAC",
    "OneWayTransmissionLink",
    "PowerLine",
    "SyntheticAmmonia",
    "SyntheticLiquidFuels",
    "SyntheticMethanol",
    "SyntheticNaturalGas",
    "ThermalAmmonia",
    "ThermalAmmoniaCCS",
    "ThermalHeating",
    "ThermalHydrogen",
    "ThermalHydrogenCCS",
    "ThermalMethanol",
    "ThermalMethanolCCS",
    "ThermalPower",
    "ThermalPowerCCS",
    "ThermalSteam",
    "TransmissionLink",
    "UpstreamEmissions",
]
