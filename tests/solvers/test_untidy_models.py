"""Changes that cannot move an optimum leave every claim true, and the default solve optimal."""

import pytest
from untidy_models import false_claims, solved, untidy, ways_for


def assert_true_and_solved(seed, ways):
    model, optimum, zero = untidy(seed)
    for options in ways(model):
        result = solved(model, options)
        assert false_claims(model, result, optimum, zero, options) == [], options
        if not options:
            assert result.status == (model.flaw or "optimal"), result.message


@pytest.mark.parametrize("seed", range(50, 66))
def test_the_default_reaches_the_optimum(seed):
    assert_true_and_solved(seed, lambda model: [{}])


@pytest.mark.parametrize("seed", [1, 6])
def test_no_method_or_back_end_makes_a_false_claim(seed):
    assert_true_and_solved(seed, ways_for)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 240))
def test_no_method_or_back_end_makes_a_false_claim_on_more_models(seed):
    assert_true_and_solved(seed, ways_for)
