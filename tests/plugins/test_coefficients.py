"""A term's two-part matrix does what a dense table of components, steps and columns does."""

import numpy as np
import pytest
from scipy import sparse

from horae.plugins.coefficients import Coefficients, stacked
from horae.plugins.sparse_rows import widened

ITEMS, STEPS = 3, 4
COLUMNS = 2 * ITEMS * STEPS


def dense(coefficients):
    table = widened(coefficients.matrix(), COLUMNS).toarray()
    return table.reshape(coefficients.items, coefficients.width, COLUMNS)


def changed(random, one, other):
    """One operation on a pair of coefficients and table. Small whole numbers often cancel."""
    (ours, table), (more, more_table) = one, other

    def numbers(*shape):
        return random.integers(-1, 3, shape).astype(float)

    match random.integers(7):
        case 0:
            return ours + more, table + more_table
        case 1:
            factors = numbers(random.choice([1, ITEMS]), random.choice([1, STEPS]))
            return ours.scaled(factors), table * factors[:, :, None]
        case 2:
            weights = numbers(ITEMS, ITEMS)
            return ours.mixed(sparse.csc_array(weights)), np.einsum("ij,jtc->itc", weights, table)
        case 3:
            operator = numbers(STEPS, STEPS)
            return ours.along(operator), np.einsum("st,itc->isc", operator, table)
        case 4:
            steps = random.integers(STEPS, size=STEPS)
            return ours.at_steps(steps), table[:, steps]
        case 5:
            return ours + more.scaled(-np.ones((1, 1))), table - more_table
        case _:
            items = random.integers(2 * ITEMS, size=ITEMS)
            return stacked([ours, more]).taken(items), np.vstack([table, more_table])[items]


@pytest.mark.parametrize("seed", range(10))
def test_any_chain_of_operations(seed):
    random, tables = np.random.default_rng(seed), np.eye(COLUMNS).reshape(2, ITEMS, STEPS, COLUMNS)
    pool = [
        (Coefficients.of_variables(number * ITEMS * STEPS, ITEMS, STEPS), table)
        for number, table in enumerate(tables)
    ]
    for _ in range(30):
        ours, table = changed(random, *(pool[k] for k in random.integers(len(pool), size=2)))
        assert np.array_equal(dense(ours), table)
        assert ours.matrix().nnz == np.count_nonzero(table) <= ours.most_entries
        assert ours.is_zero == (not table.any())
        assert ours.has_entries[table.any(axis=(1, 2))].all()
        pool.append((ours, table))
