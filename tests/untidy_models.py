"""Made-up models, and changes to them that cannot move the optimum.

The expected cost is SciPy's, on the matrix of the tidy model with no presolve or scaling of ours.

python tests/untidy_models.py FIRST_SEED LAST_SEED    # every method and back end, with a count
"""

import math
import sys
import warnings
from collections import Counter

import cvxpy as cp
import numpy as np
from scipy import optimize

import horae
from horae import CO2, Converter, Electricity, Hydrogen, Link, Node, Sink, Source, Store, Supply
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.solvers.problem.assembly import assemble

CHANGES = (
    *("idle limits", "prohibitive prices", "units", "mixed units", "tiny neighbour"),
    *("huge neighbour", "tie-breaks", "duplicates", "reordering", "dump"),
)
LINEAR_WAYS = [
    {},
    {"method": "benders"},
    {"method": "staged", "stage_factor": 2},
    {"foresight": "myopic"},
    *({"solver": name} for name in ("interior", "highs-ipx", "highs-hipo", "clarabel", "scipy")),
]
INTEGER_WAYS = [{}, {"method": "benders"}, {"gap": 0.01}, {"solver": "scipy"}]
CONVEX_WAYS = [{}, {"solver": "scs", "solver_options": {"max_iters": 3000}}]
OPTIONAL_WAYS = [
    {"solver": name}
    for name in ("gurobi", "scip", "cplex")
    if name.upper() in cp.installed_solvers()
]
# How close a cost must be to the expected one, beyond the gap that is reported.
TOLERANCE = 2e-6


class Model:
    """A town with wind, gas, a battery and hydrogen.

    One seed in three has integer decisions. Of the others, one in five has a convex cost.
    With a `flaw` it is "infeasible" or "unbounded".
    """

    def __init__(self, seed, changes=(), flaw=None):
        self.flaw, self.is_convex = flaw, seed % 3 > 0 and seed % 5 == 0
        self.changes, self.is_integer = set(map(str, changes)), seed % 3 == 0
        # Two streams, so that the changes leave the model's own numbers alone.
        self.own, self.noise = np.random.default_rng(seed), np.random.default_rng([seed, 1])
        self.power = self.hydrogen = self.carbon = self.money = 1.0
        if "units" in self.changes:
            self.power = self.hydrogen = self.carbon = self.exponent(-6, 6)
            self.money = self.exponent(-6, 6)
        if "mixed units" in self.changes:
            self.power, self.hydrogen, self.carbon = (self.exponent(-3, 3) for _ in range(3))
        steps, subperiods = self.own.choice([2, 4, 6]), self.own.integers(1, 4)
        hours = self.own.choice([8760, steps * subperiods])
        self.time = horae.TimeData.uniform(steps, subperiods=subperiods, total_hours=hours)
        self.year, self.hours = hours / 8760, hours
        self.nodes, self.assets = [], []
        self.add_power()
        self.add_hydrogen()
        self.add_strangers()
        self.add_flaw()
        self.degree = self.own.choice([2, 3])

    def exponent(self, low, high):
        return 10 ** self.noise.uniform(low, high)

    def sometimes(self, change):
        return change in self.changes and self.noise.random() < 0.6

    def chance(self, share=0.5):
        return self.own.random() < share

    def series(self, low, high):
        return self.own.uniform(low, high, len(self.time))

    def idle(self, unit, otherwise=math.inf):
        return unit * self.exponent(7, 12) if self.sometimes("idle limits") else otherwise

    def price(self, value, unit):
        return value * self.money / unit

    def tie_break(self, unit):
        return self.price(self.exponent(-12, -7), unit) if self.sometimes("tie-breaks") else 0

    def built(self, annuity, unit, most=math.inf):
        cost = self.price(annuity * self.year * self.own.uniform(0.5, 1.5), unit)
        return {"annualized_investment_cost": cost, "max_capacity": self.idle(unit, most * unit)}

    def node(self, name, commodity, unit, demand, sheds=False):
        shedding = {"price_nsd": self.price(3000, unit)} if sheds else {}
        if not sheds and self.sometimes("prohibitive prices"):
            shedding = {"price_nsd": self.price(self.exponent(9, 12), unit)}
        self.nodes.append(Node(name, commodity, demand=demand * unit, **shedding))

    def add_power(self):
        unit, is_merchant = self.power, self.chance(0.15)
        demand = self.series(20, 100) * (not is_merchant)
        self.node("town", Electricity, unit, demand, sheds=self.chance())
        self.nodes.append(Node("hill", Electricity))
        cap = self.idle(self.carbon * self.hours)
        if self.chance(0.4):
            cap = self.own.uniform(2, 20) * self.hours * self.carbon
        self.nodes.append(Node("air", CO2, balanced=False, yearly_cap=cap))

        wind = self.built(130e3, unit) | {"variable_om_cost": self.tie_break(unit)}
        if self.is_integer and self.chance(0.7):
            wind |= {"max_capacity": self.idle(unit, 5000 * unit), "lifetime": 1}
            wind |= {"build_cost": self.money * self.year * self.own.uniform(1e5, 1e7)}
            wind |= {"min_build_size": unit * self.own.choice([0, 20, 150])}
        gas = self.built(60e3, unit) | {"variable_om_cost": self.price(self.series(50, 120), unit)}
        if self.is_integer:
            gas |= {"integer_decisions": True, "capacity_size": unit * self.own.uniform(10, 40)}
        if self.chance(0.3):
            gas |= {"ramp_up_fraction": 0.3, "ramp_down_fraction": 0.3}
        line = {"unidirectional": self.chance(), "loss_fraction": self.own.choice([0, 0.03])}
        if self.chance():
            line |= self.built(10e3, unit)
        elif self.sometimes("idle limits"):
            line |= {"existing_capacity": unit * self.exponent(7, 12)}
        battery = self.built(15e3, unit) | {"charge_efficiency": self.own.choice([1, 0.9])}
        battery |= {"long_duration": self.chance(0.3), "loss_fraction": self.own.choice([0, 1e-3])}
        battery |= {"charge_variable_om_cost": self.tie_break(unit)}
        backup = self.built(30e3, unit) | {"variable_om_cost": self.price(400, unit)}
        self.assets += [
            Source("wind", "hill", availability=self.series(-0.2, 1).clip(0), **wind),
            Converter("gas", outputs={"town": 1, "air": 0.5 * self.carbon / unit}, **gas),
            Link("line", "hill", "town", **line),
            Store("battery", "town", **battery),
            Source("backup", "town", **backup),
        ]
        if self.sometimes("duplicates"):
            self.assets += [Source("backup_2", "town", **backup), Store("twin", "town", **battery)]
        if is_merchant or self.chance(0.3):
            earning = -self.price(self.series(-20, 140), unit)
            self.assets.append(
                Sink("sell", "town", existing_capacity=10 * unit, variable_om_cost=earning)
            )
        # The tidy model has a free outlet, so a second one changes nothing.
        if "dump" in self.changes:
            huge = unit * self.exponent(8, 12)
            self.nodes.append(Node("dump", Electricity, demand=huge, price_nsd=0))
            self.assets.append(Link("spill", "town", "dump"))
        else:
            self.assets.append(Sink("spill", "town"))
        if self.is_integer and self.chance(0.4):
            size = self.own.uniform(20, 60) * unit
            unit_plant = {"existing_capacity": 2 * size, "capacity_size": size, "uc": True}
            unit_plant |= {"integer_commitment": True, "min_flow_fraction": 0.4}
            unit_plant |= {"ramp_up_fraction": 0.1, "startup_cost": self.price(20, unit)}
            self.assets.append(
                Source("coal", "town", variable_om_cost=self.price(30, unit), **unit_plant)
            )

    def add_hydrogen(self):
        if self.chance():
            return
        unit = self.hydrogen
        bought = Supply(price=self.price(self.own.uniform(100, 300), unit), max=self.idle(unit))
        self.nodes.append(Node("h2", Hydrogen, demand=self.series(5, 20) * unit, supply=bought))
        ratio = {"inputs": {"town": 1}, "outputs": {"h2": 0.7 * unit / self.power}}
        self.assets += [
            Converter("cell", **ratio, **self.built(50e3, unit)),
            Store("tank", "h2", **self.built(1e3, unit)),
        ]

    def add_strangers(self):
        unit = self.power
        if self.sometimes("prohibitive prices"):
            dear = self.price(self.exponent(8, 12), unit)
            self.assets.append(Source("last_resort", "town", variable_om_cost=dear))
        if self.sometimes("prohibitive prices"):
            dear = self.price(self.exponent(12, 15), unit)
            self.assets.append(Source("forbidden", "town", annualized_investment_cost=dear))
        shape = self.noise.uniform(0.5, 1, len(self.time))
        if "tiny neighbour" in self.changes:
            demand = shape * unit * self.exponent(-9, -7)
            self.nodes.append(Node("hut", Electricity, demand=demand))
            cost = self.price(1e4 * self.year, unit)
            self.assets.append(Source("roof", "hut", annualized_investment_cost=cost))
            if self.noise.random() < 0.5:
                self.assets.append(Link("cable", "town", "hut"))
        if "huge neighbour" in self.changes:
            demand = shape * unit * self.exponent(6, 10)
            self.nodes.append(Node("world", Electricity, demand=demand))
            self.assets.append(Source("sun", "world", existing_capacity=2 * demand.max()))
            if self.noise.random() < 0.5:
                self.assets.append(Link("export", "town", "world"))

    def add_flaw(self):
        unit = self.power * self.exponent(-6, 0)
        if self.flaw == "infeasible":
            demand = unit * np.where(np.arange(len(self.time)) == 1, 1.01, 0.5)
            self.nodes.append(Node("island", Electricity, demand=demand))
            self.assets.append(Link("feeder", "town", "island", existing_capacity=unit))
        if self.flaw == "unbounded":
            self.assets.append(Source("buy", "town", variable_om_cost=self.price(500, self.power)))
            gain = self.price(-500 - self.exponent(-1, 2), self.power)
            self.assets.append(Sink("resell", "town", variable_om_cost=gain))

    @property
    def plugins(self):
        @horae.family("wear")
        def wear(model):
            price = 50 * self.money / (10 * self.power) ** self.degree
            model.add_cost(price * cp.power(model.flow("gas_town_edge"), self.degree), "Wear")

        return [wear] if self.is_convex else []

    @property
    def system(self):
        nodes, assets = list(self.nodes), list(self.assets)
        if "reordering" in self.changes:
            nodes, assets = (
                [items[k] for k in self.noise.permutation(len(items))] for items in (nodes, assets)
            )
        return horae.System(self.time, nodes, assets)


def peer_optimum(model):
    """SciPy's optimum of the matrix as it was compiled; with a convex cost, plain cvxpy's."""
    problem = assemble(emit(horae.Case(model.system), Registry()).ledger)
    p = problem.program
    if model.is_convex:
        x = cp.Variable(len(p.cost), bounds=[p.lower, p.upper])
        traces = map(problem.trace_column, range(len(p.cost)))
        gas = x[
            np.flatnonzero([(t.name, t.component) == ("flow", "gas_town_edge") for t in traces])
        ]
        wear = 50 * model.time.yearly_hours @ cp.power(gas / 10, model.degree)
        equal = p.row_lower == p.row_upper
        rows = [
            p.matrix[equal] @ x == p.row_upper[equal],
            p.matrix[~equal] @ x <= p.row_upper[~equal],
        ]
        peer = cp.Problem(cp.Minimize((p.cost @ x + wear) / model.hours), rows)
        return peer.solve(cp.CLARABEL) * model.hours + p.offset
    found = optimize.milp(
        p.cost,
        constraints=optimize.LinearConstraint(p.matrix, p.row_lower, p.row_upper),
        bounds=(p.lower, p.upper),
        integrality=p.integer,
        options={"mip_rel_gap": 1e-10, "presolve": False},
    )
    assert found.success, found.message
    return found.fun + p.offset


def untidy(seed):
    """A model with one to four changes, its optimum, and the size of cost that counts as 0."""
    rng = np.random.default_rng([seed, 2])
    changes = rng.choice(CHANGES, rng.integers(1, 5), replace=False)
    model = Model(seed, changes, flaw={3: "infeasible", 7: "unbounded"}.get(seed % 11))
    return model, peer_optimum(Model(seed)) * model.money, 1e-4 * model.hours * model.money


def ways_for(model):
    if model.is_convex:
        return [*CONVEX_WAYS, *(way for way in OPTIONAL_WAYS if way["solver"] == "gurobi")]
    return [*(INTEGER_WAYS if model.is_integer else LINEAR_WAYS), *OPTIONAL_WAYS]


def solved(model, options):
    with warnings.catch_warnings(action="ignore", category=horae.HoraeWarning):
        return horae.solve(model.system, plugins=model.plugins, progress=False, **options)


def false_claims(model, result, optimum, zero, options):
    """Whatever the result says that is not so."""
    if result.status in ("stopped", model.flaw):
        return []
    if result.status in ("infeasible", "unbounded") or model.flaw == "infeasible":
        return [result.status]
    if model.flaw == "unbounded":
        return [] if result.lower_bound is None else ["a lower bound"]
    slack, claims = TOLERANCE * abs(optimum) + zero, []
    if result.upper_bound < optimum - slack:
        claims.append(f"a plan for {result.upper_bound}, below the optimum of {optimum}")
    if result.lower_bound is not None and result.lower_bound > optimum + slack:
        claims.append(f"a lower bound of {result.lower_bound}, above the optimum of {optimum}")
    asked = options.get("gap", 1e-4 if result.info["method"] == "benders" else 1e-6)
    if result.status == "optimal" and not result.gap <= asked:
        claims.append(f"optimal at a gap of {result.gap}")
    if "tiny neighbour" in model.changes:
        flows, demand = result.flows(), result.table("demand")["hut"]
        served = flows["roof_edge"] + flows.get("cable_edge", 0)
        if not np.allclose(served, demand, rtol=1e-5, atol=0):
            claims.append("the tiny neighbour's demand is not met")
    return claims


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        model, optimum, zero = untidy(seed)
        for options in ways_for(model):
            result = solved(model, options)
            claims = false_claims(model, result, optimum, zero, options)
            counts[str(options), "FALSE" if claims else result.status, result.info["method"]] += 1
            if claims or (not options and result.status != (model.flaw or "optimal")):
                print(seed, sorted(model.changes), options, claims, result.message, flush=True)
    print(*(f"{count:6} {' '.join(key)}" for key, count in sorted(counts.items())), sep="\n")
