"""A second, naive statement of the equations, for one year on one grid.

It writes every row, one component at a time, and follows linked stores through each step of the
calendar. It shares no code with the plugins, so the two can check each other.
"""

import math

import cvxpy as cp
import numpy as np


def plain_optimum(system):
    """The least cost of the system."""
    model = _PlainModel(system)
    problem = cp.Problem(cp.Minimize(model.cost), model.rows)
    problem.solve(solver=cp.HIGHS, mip_rel_gap=1e-9)
    assert problem.status == cp.OPTIMAL
    return problem.value


class _PlainModel:
    def __init__(self, system):
        (self.time,) = set(system.time.values())
        self.hours = self.time.durations
        self.count = len(self.hours)
        self.before = np.concatenate([np.roll(steps, 1) for steps in self.time.subperiods])
        self.follows = np.flatnonzero((self.before < np.arange(self.count)) | self.time.cyclic)
        weights = [self.time.subperiod_weight(k) for k in self.time.subperiod_indices]
        self.weight = np.repeat(weights, [len(steps) for steps in self.time.subperiods])
        self.cost, self.rows, self.quantities = 0, [], {}
        self.inflow = dict.fromkeys([*system.nodes, *system.storages], 0)
        for edge in system.edges.values():
            self.edge(edge, system)
        for transformation in system.transformations.values():
            for balance in transformation.balances:
                terms = balance.coefficients.items()
                total = sum(cp.multiply(c, self.quantities.get(key, 0)) for key, c in terms)
                self.rows.append(total == 0)
        for store in system.storages.values():
            self.store(store)
        for node in system.nodes.values():
            self.node(node)

    def series(self, value):
        return np.broadcast_to(value, self.count)

    def rate(self, price=0.0):
        rate = cp.Variable(self.count, nonneg=True)
        self.cost += (self.weight * self.hours * price) @ rate
        return rate

    def capacity(self, part):
        new, retired = cp.Variable(integer=part.integer_decisions), cp.Variable(nonneg=True)
        new = new * part.capacity_size
        capacity = part.existing_capacity + new - retired
        self.rows += [new >= 0, retired <= part.existing_capacity * part.can_retire]
        self.rows.append(capacity >= part.min_capacity)
        self.cost += part.fixed_om_cost * capacity
        if part.max_capacity < math.inf:
            self.rows.append(capacity <= part.max_capacity)
        if not part.can_expand:
            self.rows.append(new == 0)
            return capacity
        annuity = part.wacc / (1 - (1 + part.wacc) ** -part.lifetime)
        self.cost += annuity * part.investment_cost * new
        if part.build_cost:
            built = cp.Variable(boolean=True)
            self.rows.append(new <= part.max_capacity * built)
            self.cost += annuity * part.build_cost * built
        return capacity

    def edge(self, edge, system):
        forward = self.rate(edge.variable_om_cost)
        backward = 0 * forward if edge.unidirectional else self.rate(edge.variable_om_cost)
        kept = 1 - edge.loss_fraction
        taken, delivered = forward - kept * backward, kept * forward - backward
        self.quantities |= {(edge.id, "taken"): taken, (edge.id, "delivered"): delivered}
        if edge.start in self.inflow:
            factor = 1 / edge.efficiency if edge.start in system.storages else 1
            self.inflow[edge.start] -= cp.multiply(factor, taken)
        if edge.end in self.inflow:
            factor = edge.efficiency if edge.end in system.storages else 1
            self.inflow[edge.end] += cp.multiply(factor, delivered)
        if not edge.has_capacity:
            return
        capacity = self.capacity(edge)
        on, started, stopped = np.ones(self.count) * capacity, *np.zeros((2, self.count))
        if edge.uc:
            on, started, stopped = self.commitment(edge, capacity)
            self.rows.append(forward >= cp.multiply(edge.min_flow_fraction, on))
        self.rows.append(forward + backward <= cp.multiply(edge.availability, on))
        if edge.ramp_up_fraction < math.inf:
            self.ramps(edge, forward - backward, on, started, stopped)

    def commitment(self, edge, capacity):
        units = [cp.Variable(self.count, integer=edge.integer_commitment) for _ in range(3)]
        on, started, stopped = (edge.capacity_size * variable for variable in units)
        for variable in (on, started, stopped):
            self.rows += [variable >= 0, variable <= capacity]
        self.rows.append((on - on[self.before] - started + stopped)[self.follows] == 0)
        self.rows.append(on >= self.window(edge.min_up_time) @ started)
        self.rows.append(capacity - on >= self.window(edge.min_down_time) @ stopped)
        self.cost += edge.startup_cost * self.weight @ started
        fuel = cp.multiply(edge.startup_fuel_consumption / self.hours, started)
        self.quantities[edge.id, "startup_fuel"] = fuel
        return on, started, stopped

    def window(self, length):
        counts = np.zeros((self.count, self.count))
        for step in range(self.count):
            earlier, elapsed = step, 0.0
            while elapsed < length - 1e-9:
                counts[step, earlier] += 1
                if earlier not in self.follows:
                    break
                earlier = self.before[earlier]
                elapsed += self.hours[earlier]
        return counts

    def ramps(self, edge, flow, on, started, stopped):
        back, gap = self.before, (self.hours + self.hours[self.before]) / 2
        up, down = edge.ramp_up_fraction * gap, edge.ramp_down_fraction * gap
        floor, ceiling = self.series(edge.min_flow_fraction), self.series(edge.availability)
        first = np.minimum(ceiling, np.maximum(floor, up))
        last = np.minimum(ceiling[back], np.maximum(floor[back], down))
        times, staying = cp.multiply, on - started
        rise = times(up, staying) + times(first, started) - times(floor[back], stopped)
        fall = times(down, staying) + times(last, stopped) - times(floor, started)
        change = flow - flow[back]
        self.rows += [(change - rise)[self.follows] <= 0, (-change - fall)[self.follows] <= 0]

    def store(self, store):
        capacity, blocks = self.capacity(store), self.time.subperiods
        if store.long_duration:
            blocks = [np.concatenate([blocks[k] for k in self.time.map.positions])]
        for steps in map(np.array, blocks):
            level, hours = cp.Variable(len(steps)), self.hours[steps]
            kept = (1 - self.series(store.loss_fraction)[steps]) ** hours
            previous = level[np.roll(np.arange(len(steps)), 1)]
            added = cp.multiply(hours, self.inflow[store.id][steps])
            self.rows += [
                level == cp.multiply(kept, previous) + added,
                level >= self.series(store.min_storage_level)[steps] * capacity,
                level <= self.series(store.max_storage_level)[steps] * capacity,
            ]

    def node(self, node):
        inflow = self.inflow[node.id]
        if node.yearly_cap < math.inf:
            self.rows.append((self.weight * self.hours) @ inflow <= node.yearly_cap)
        if not node.balanced:
            return
        for segment in node.supply:
            inflow = inflow + (supplied := self.rate(segment.price))
            self.rows += [supplied <= segment.max] if segment.max < math.inf else []
        unserved = [self.rate(price) for price in node.price_nsd]
        for shed, share in zip(unserved, node.max_nsd, strict=True):
            self.rows += [shed <= share * node.demand, sum(unserved) <= node.demand]
        self.rows.append(inflow + sum(unserved) == node.demand)
