"""The factorisation on its own, against SciPy's."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from horae.solvers.backends.interior.multifrontal import Multifrontal
from horae.solvers.backends.interior.ordering import minimum_degree
from horae.solvers.backends.interior.team import Team

# The first of these tests waits for the compiler.
pytestmark = pytest.mark.slow


def grid_edges(side):
    """A row for each edge of a square grid, with 1 and -1 at its ends."""
    path = sparse.eye_array(side - 1, side) - sparse.eye_array(side - 1, side, k=1)
    across, down = sparse.kron(path, np.eye(side)), sparse.kron(np.eye(side), path)
    edges = sparse.vstack([across, down], format="csr")
    edges.eliminate_zeros()
    return edges


def graph_of(elements):
    graph = (abs(elements).T @ abs(elements)).tolil()
    graph.setdiag(0)
    return sparse.csr_array(graph)


def assert_solves_as_scipy_does(rng, elements, border, order, threads):
    """Adds a diagonal and a border with links to the elements, and factorises twice."""
    count = elements.shape[1] + border
    signs = np.r_[np.ones(count - border), -np.ones(border)]
    nothing = sparse.csr_array((elements.shape[0], border))
    links = np.r_[rng.integers(-1, border, elements.shape[0]), np.full(count, -1)]
    links[links >= 0] += count - border
    elements = sparse.vstack([sparse.hstack([elements, nothing]), sparse.eye_array(count)]).tocsr()
    linked = np.flatnonzero(links >= 0)
    with Team(threads) as team:
        factorisation = Multifrontal(elements, links, order.astype(np.uint32), signs, team)
        for _ in range(2):
            weights, link_weights = rng.uniform(0.1, 10, (2, len(links)))
            weights[-count:] *= signs
            ties = sparse.csr_array((link_weights[linked], (linked, links[linked])), elements.shape)
            matrix = elements.T @ sparse.diags_array(weights) @ elements
            matrix = (matrix + elements.T @ ties + ties.T @ elements).tocsc()
            factorisation.factorise(weights, link_weights, np.abs(matrix.diagonal()))
            for vector in rng.normal(size=(2, count)):
                expected = spsolve(matrix, vector)
                factorisation.solve(vector)
                assert vector == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(40))
def test_any_pattern_in_any_order(seed):
    rng = np.random.default_rng(seed)
    count, border = rng.integers(1, 150), rng.integers(0, 7)
    shape = (rng.integers(1, 3 * count + 1), count)
    elements = sparse.csr_array(rng.normal(size=shape) * (rng.random(shape) < 3 / count))
    order = np.r_[minimum_degree(graph_of(elements)), count + np.arange(border)]
    assert sorted(order) == list(range(count + border))
    # A quasi-definite matrix has a factorisation in every order.
    order = rng.permutation(order) if seed % 2 else order
    assert_solves_as_scipy_does(rng, elements, border, order, threads=1)


@pytest.mark.parametrize("threads", [2, 3, 5])
def test_blocks_of_unequal_size_in_threads(threads):
    elements = sparse.block_diag([grid_edges(side) for side in (75, 40, 3)], format="csr")
    order = np.r_[minimum_degree(graph_of(elements)), elements.shape[1] + np.arange(2)]
    assert_solves_as_scipy_does(np.random.default_rng(threads), elements, 2, order, threads)


@pytest.mark.parametrize("threads", [1, 2])
def test_fronts_too_large_for_one_panel(threads):
    rng = np.random.default_rng(threads)
    # Two cliques of 451 nodes share 150, so each has pivots and rows that it hands on.
    elements = rng.normal(size=(40, 752))
    elements[:20, 451:] = elements[20:, :301] = 0
    elements = sparse.csr_array(elements)
    order = np.r_[minimum_degree(graph_of(elements)), 752 + np.arange(3)]
    assert_solves_as_scipy_does(rng, elements, 3, order, threads)


def test_the_order_fills_about_as_little_as_superlus_minimum_degree():
    edges = grid_edges(60)
    matrix = sparse.csc_array(edges.T @ edges + sparse.eye_array(edges.shape[1]))
    order = minimum_degree(graph_of(edges))
    ours = splu(matrix[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0)
    theirs = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    assert ours.L.nnz <= 1.15 * theirs.L.nnz
