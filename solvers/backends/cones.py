"""A program in the conic form that Clarabel takes, and its multipliers read back."""

import attrs
import clarabel
import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from horae.common.arrays import Floats, Matrix
from horae.solvers.problem.checks import REACH
from horae.solvers.problem.convex import ConvexTerms, Minorant
from horae.solvers.problem.matrices import Substitution
from horae.solvers.problem.program import Program, sides


@attrs.frozen(eq=False)
class ConicForm:
    """Minimise x @ curvature @ x / 2 + cost @ x, with limits - matrix @ x in the cones."""

    curvature: Matrix
    cost: Floats
    matrix: Matrix
    limits: Floats
    cones: list[object]


def linear_form(program: Program) -> ConicForm:
    """The rows and bounds: equations first, then the inequalities."""
    p, columns = program, len(program.cost)
    equal, below, above = sides(p.row_lower, p.row_upper)
    fixed, capped, floored = sides(p.lower, p.upper)
    identity = sparse.eye_array(columns, format="csr")
    parts = [
        (p.matrix[equal], p.row_upper[equal]),
        (identity[fixed], p.upper[fixed]),
        (p.matrix[below], p.row_upper[below]),
        (-p.matrix[above], -p.row_lower[above]),
        (identity[capped], p.upper[capped]),
        (-identity[floored], -p.lower[floored]),
    ]
    matrix = sparse.vstack([rows for rows, _ in parts], format="csr")
    limits = np.concatenate([limit for _, limit in parts])
    equations = int(equal.sum() + fixed.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(limits) - equations)]
    return ConicForm(sparse.csr_array((columns, columns)), p.cost, matrix, limits, cones)


def row_duals(program: Program, multipliers: Floats) -> Floats:
    """The multipliers of `linear_form`'s rows as slopes of the objective in the rows' bounds."""
    equal, below, above = sides(program.row_lower, program.row_upper)
    counts = [equal.sum(), (program.lower == program.upper).sum(), below.sum(), above.sum()]
    of_equal, _, of_below, of_above, _ = np.split(multipliers, np.cumsum(counts))
    duals = np.zeros(len(equal))
    duals[equal] -= of_equal
    duals[below] -= of_below
    duals[above] += of_above
    return duals


@attrs.frozen(eq=False)
class ConvexPart:
    """The convex terms as cvxpy canonicalises them, over their own variable and cvxpy's new ones.

    Attributes:
        own: Where the terms' own variable stands among the form's.
        link: The form's variables in terms of the program's columns and cvxpy's new ones.
    """

    terms: ConvexTerms
    form: ConicForm
    offset: float
    own: slice
    link: Substitution

    def joined_to(self, linear: ConicForm) -> ConicForm:
        """The program's rows and these cones as one problem, with the new variables last."""
        form, change, constant = self.form, self.link.matrix, self.link.constant
        added = change.shape[1] - len(linear.cost)
        widened = sparse.hstack([linear.matrix, sparse.csr_array((len(linear.limits), added))])
        return ConicForm(
            (change.T @ form.curvature @ change).tocsr(),
            np.r_[linear.cost, np.zeros(added)] + (form.cost + form.curvature @ constant) @ change,
            sparse.vstack([widened, form.matrix @ change], format="csr"),
            np.r_[linear.limits, form.limits - form.matrix @ constant],
            linear.cones + form.cones,
        )

    def minorant(self, point: Floats | None, multipliers: Floats) -> Minorant:
        """The Lagrangian of the terms, with the quadratic cost by its tangent at `point`.

        Without a point the costs are left out, as a certificate of infeasibility needs.
        """
        form, terms = self.form, self.terms
        assert terms.usual is not None
        of_cones = multipliers[len(multipliers) - len(form.limits) :]
        slope, constant = of_cones @ form.matrix, -float(of_cones @ form.limits)
        values: Floats = np.ones(len(slope))
        if point is not None:
            values = self.link(point)
            slope = slope + form.cost + form.curvature @ values
            gradient = values @ form.curvature
            constant += self.offset - float(gradient @ values) / 2
        stated = np.zeros(len(terms.usual))
        stated[terms.columns] = slope[self.own] / terms.usual[terms.columns]
        # cvxpy's variables are free, so whatever slope is left on them is a residual.
        slope[self.own] = 0
        assumed = REACH * float(np.abs(slope) @ np.maximum(np.abs(values), 1))
        return Minorant(stated * terms.money, constant * terms.money, assumed * terms.money)


def convex_part(terms: ConvexTerms) -> ConvexPart:
    """Has cvxpy canonicalise the terms."""
    variable, link, cost, constraints = terms.for_solver()
    # cvxpy wants the variable to appear, and at least one constraint.
    problem = cp.Problem(cp.Minimize(cost), [0 * variable[0] <= 1, *constraints])
    data, _, inverse = problem.get_problem_data(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    count = len(data["c"])
    form = ConicForm(
        sparse.csr_array(data.get("P", (count, count))),
        data["c"],
        sparse.csr_array(data["A"]),
        data["b"],
        dims_to_solver_cones(data["dims"]),
    )
    first = data["param_prob"].var_id_to_col[variable.id]
    own = slice(first, first + variable.size)
    # The variable's rows come from the link, and each new variable gets a column after them.
    order = np.argsort(np.r_[np.arange(count)[own], np.delete(np.arange(count), own)])
    added = count - variable.size
    change = sparse.csr_array(sparse.block_diag([link.matrix, sparse.eye_array(added)], "csr"))
    whole_link = Substitution(change[order], np.r_[link.constant, np.zeros(added)][order])
    return ConvexPart(terms, form, float(inverse[-1]["offset"]), own, whole_link)
