"""Newton's equations for a direction, solved as normal equations with a border.

    A dx = primal        A' dy + dz = dual        dz + (z / x) dx = centring

With theta = x / z and h = dual - centring, dx = theta (A' dy - h), and what is left is
A theta A' dy = primal + A theta h. The columns of the border are not eliminated, and have
-1 / theta on the diagonal.

A limit, own * dx + capacity * d(border) + d(slack) = primal, has the pivot
own**2 * theta + theta(slack). It is eliminated here, by formulas in which nothing cancels.
"""

from typing import NamedTuple

import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior.border import Bordered
from horae.solvers.backends.interior.compiled import kernel
from horae.solvers.backends.interior.multifrontal import Multifrontal
from horae.solvers.backends.interior.standard_form import StandardForm
from horae.solvers.backends.interior.team import SharedMatrix, Team
from horae.solvers.problem.matrices import row_sums, with_entries


class Point(NamedTuple):
    """Columns, dual values and reduced costs; or a direction in them. A free column's z is 0."""

    x: Floats
    y: Floats
    z: Floats

    @classmethod
    def zeros(cls, form: StandardForm) -> "Point":
        """The origin."""
        height, width = form.matrix.shape
        return cls(np.zeros(width), np.zeros(height), np.zeros(width))


class NewtonSystem:
    """The equations of one form, factorised anew at each point."""

    def __init__(self, form: StandardForm, team: Team) -> None:
        self._team, self._border, self._free = team, form.border, slice(form.free_count)
        (height, width), limits = form.matrix.shape, form.limit_count
        self._plain, self._rows = slice(width - 2 * limits), height - limits
        self._limited, self._slacks = (
            slice(self._plain.stop, width - limits),
            slice(width - limits, width),
        )

        parts = Bordered.of(form)
        order = team.beside(parts.order)
        self._own, self._capacity = parts.own, row_sums(parts.capacity)
        coupling, (elements, links) = parts.coupling(), parts.elements()
        self._onto_nodes = SharedMatrix(coupling, team)
        self._onto_columns = SharedMatrix(coupling.T.tocsr(), team)
        self._squares = SharedMatrix(with_entries(coupling, coupling.data**2), team)
        signs = np.r_[np.ones(self._rows), -np.ones(len(form.border))]
        self.factorisation = Multifrontal(elements, links, order(), signs, team)

        # For each element. A limit's slack has none, and holds 1 over the limit's pivot.
        self._weights, self._link_weights = np.zeros(len(links)), np.zeros(len(links))
        self._border_elements = slice(width, width + len(form.border))
        self._link_weights[self._border_elements.stop :] = 1
        # z / x; and how a limit's residual is parted between its column and its slack.
        self._ratios, self._limit_parts = np.zeros(width), np.zeros(width)
        self._of_columns, self._of_nodes = np.zeros(width), np.zeros(len(signs))

    def factorise(self, at: Point, regularisation: float, free_ratios: Floats) -> None:
        """`regularisation` is added to each z / x, and `free_ratios` stand in for those of 0."""
        ratios, weights, plain = self._ratios, self._weights, self._plain
        bounded = slice(self._free.stop, plain.stop)
        ratios[self._free] = free_ratios
        weights[self._free] = 1 / (free_ratios + regularisation)
        self._team.split(
            _weigh_plain,
            *(v[bounded] for v in (at.x, at.z, ratios, weights)),
            also=[regularisation],
        )
        self._team.split(
            _weigh_limits,
            *self._paired(at.x, at.z, ratios, weights, self._limit_parts),
            self._own,
            self._capacity,
            self._link_weights[self._limited],
            also=[regularisation],
        )
        diagonal = self._of_nodes
        self._squares.multiply(weights, diagonal)
        diagonal[self._rows :] += ratios[self._border] + regularisation
        weights[self._border_elements] = -diagonal[self._rows :]
        ratios[self._free] = 0
        self.factorisation.factorise(weights, self._link_weights, diagonal)

    def solve(self, primal: Floats, dual: Floats, centring: Floats, out: Point) -> None:
        """Writes the direction for these right-hand sides into `out`."""
        team, plain, rows, border = self._team, self._plain, self._rows, self._border
        columns, nodes = self._of_columns, self._of_nodes
        given = dual, centring, self._weights, columns
        limits = *self._paired(*given, self._limit_parts), self._own, primal[rows:]
        team.split(_reduce_plain, *(v[plain] for v in given))
        team.split(_reduce_limits, *limits)
        nodes[:rows], nodes[rows:] = primal[:rows], dual[border] - centring[border]
        self._onto_nodes.multiply(columns, nodes, subtract_from=nodes)
        self.factorisation.solve(nodes)
        self._onto_columns.multiply(nodes, columns)
        found = self._ratios, out.x, out.z
        team.split(_recover_plain, *(v[plain] for v in (*given, *found)))
        team.split(_recover_limits, *limits, *self._paired(*found), out.y[rows:])
        out.y[:rows], out.x[border] = nodes[:rows], nodes[rows:]
        out.z[border] = centring[border] - self._ratios[border] * out.x[border]

    def _paired(self, *vectors: Floats) -> list[Floats]:
        """Of each vector, the limited columns' part and then their slacks'."""
        return [vector[which] for vector in vectors for which in (self._limited, self._slacks)]


@kernel
def _weigh_plain(x: Floats, z: Floats, ratio: Floats, theta: Floats, regularisation: float) -> None:
    for j in range(len(x)):
        ratio[j] = z[j] / x[j]
        theta[j] = 1 / (ratio[j] + regularisation)


@kernel
def _weigh_limits(
    x: Floats,
    slack: Floats,
    z: Floats,
    slack_z: Floats,
    ratio: Floats,
    slack_ratio: Floats,
    theta: Floats,
    inverse_pivot: Floats,
    part: Floats,
    slack_part: Floats,
    own: Floats,
    capacity: Floats,
    link_weight: Floats,
    regularisation: float,
) -> None:
    for j in range(len(x)):
        ratio[j], slack_ratio[j] = z[j] / x[j], slack_z[j] / slack[j]
        # A slack swamps nothing, however large it is, so it needs no proximal term.
        of_column, of_slack = ratio[j] + regularisation, slack_ratio[j]
        theta[j] = 1 / (of_column + own[j] ** 2 * of_slack)
        part[j], slack_part[j] = own[j] * of_slack * theta[j], of_column * theta[j]
        inverse_pivot[j] = of_slack * slack_part[j]
        link_weight[j] = -capacity[j] * part[j]


@kernel
def _reduce_plain(dual: Floats, centring: Floats, theta: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = theta[j] * (centring[j] - dual[j])


@kernel
def _reduce_limits(
    dual: Floats,
    slack_dual: Floats,
    centring: Floats,
    slack_centring: Floats,
    theta: Floats,
    inverse_pivot: Floats,
    out: Floats,
    slack_out: Floats,
    part: Floats,
    slack_part: Floats,
    own: Floats,
    primal: Floats,
) -> None:
    for j in range(len(out)):
        h, slack_h = dual[j] - centring[j], slack_dual[j] - slack_centring[j]
        out[j] = theta[j] * (own[j] * slack_h - h) + part[j] * primal[j]
        slack_out[j] = inverse_pivot[j] * primal[j] + slack_part[j] * slack_h + part[j] * h


@kernel
def _recover_plain(
    dual: Floats,
    centring: Floats,
    theta: Floats,
    priced: Floats,
    ratio: Floats,
    dx: Floats,
    dz: Floats,
) -> None:
    for j in range(len(dx)):
        dx[j] = step = theta[j] * (priced[j] - (dual[j] - centring[j]))
        dz[j] = centring[j] - ratio[j] * step


@kernel
def _recover_limits(
    dual: Floats,
    slack_dual: Floats,
    centring: Floats,
    slack_centring: Floats,
    theta: Floats,
    inverse_pivot: Floats,
    priced: Floats,
    taken_by_border: Floats,
    part: Floats,
    slack_part: Floats,
    own: Floats,
    primal: Floats,
    ratio: Floats,
    slack_ratio: Floats,
    dx: Floats,
    slack_dx: Floats,
    dz: Floats,
    slack_dz: Floats,
    dy: Floats,
) -> None:
    for j in range(len(dx)):
        gain, slack_h = priced[j] - (dual[j] - centring[j]), slack_dual[j] - slack_centring[j]
        # The column trades with its slack, and the two take what is left of the residual.
        traded, rest = theta[j] * (gain + own[j] * slack_h), primal[j] - taken_by_border[j]
        dx[j] = step = traded + part[j] * rest
        slack_dx[j] = slack_step = slack_part[j] * rest - own[j] * traded
        dy[j] = inverse_pivot[j] * rest + slack_part[j] * slack_h - part[j] * gain
        dz[j] = centring[j] - ratio[j] * step
        slack_dz[j] = slack_centring[j] - slack_ratio[j] * slack_step
