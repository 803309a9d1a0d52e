"""Power plants."""

from collections.abc import Iterable

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, emission, rate
from horae.components.commodities import CO2, CO2Captured, Electricity, Hydrogen
from horae.components.parameters import parameter
from horae.components.ports import inflow, outflow
from horae.components.transformation import Balance


class VRE(Asset):
    """Wind or solar power, which may be curtailed below its availability."""

    elec = outflow(Electricity, suffix="edge", **MAIN)
    technology = parameter("", doc="A tag such as Solar, for group limits and result labels.")

    @property
    def type_label(self) -> str:
        tag = self.parameters.get("technology")
        return f"{super().type_label}{{{tag}}}" if tag else super().type_label


class MustRun(Asset):
    """A generator that always gives all that is available."""

    elec = outflow(Electricity, must_run=True, **MAIN)


class ThermalPower(Asset):
    """Burns any fuel for electricity."""

    labelled_by = ("fuel",)
    elec = outflow(Electricity, **MAIN)
    fuel = inflow()
    co2 = outflow(CO2)
    fuel_consumption = rate("Fuel for each unit of output.", 1)
    emission_rate = emission("CO2 released for each unit of fuel.")

    def balances(self) -> Iterable[Balance]:
        yield self.fuel == self.fuel_consumption * self.elec + self.elec.startup_fuel
        yield self.co2 == self.emission_rate * self.fuel


class ThermalPowerCCS(ThermalPower):
    """`ThermalPower` with carbon capture."""

    co2_captured = outflow(CO2Captured)
    capture_rate = emission("CO2 captured for each unit of fuel, besides that released.", 1)

    def balances(self) -> Iterable[Balance]:
        yield from super().balances()
        yield self.co2_captured == self.capture_rate * self.fuel


class FuelCell(Asset):
    """Makes electricity from hydrogen; sized by its output."""

    h2 = inflow(Hydrogen)
    elec = outflow(Electricity, **MAIN)
    efficiency_rate = rate("Electricity for each unit of hydrogen.", 1)

    def balances(self) -> Iterable[Balance]:
        yield self.elec == self.efficiency_rate * self.h2
