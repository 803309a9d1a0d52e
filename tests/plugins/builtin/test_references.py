"""Optima that oemof.solph, or a separate model, found for the same systems."""

import pytest
from reference_systems import building, expected, household, household_pathway
from small_systems import optimum


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def by_asset(result, column="capacity"):
    return result.capacity.groupby("asset")[column].apply(list).to_dict()


def assert_matches(result, reference):
    assert result.objective == pytest.approx(reference["objective"], rel=1e-6)
    for column, key in (("capacity", "capacity"), ("new_capacity", "built")):
        for asset, sizes in reference.get(key, {}).items():
            sizes = sizes if isinstance(sizes, list) else [sizes]
            assert by_asset(result, column)[asset] == pytest.approx(sizes, abs=1e-3), asset


@pytest.mark.parametrize("milp", [False, True])
@pytest.mark.parametrize(
    "grid",
    ["typical_days", "typical_segments", slow("three_hourly"), slow("uneven"), slow("hourly")],
)
def test_household(shared_cases, grid, milp):
    run = expected(shared_cases, "household")[f"{grid}_{'milp' if milp else 'lp'}"]
    assert_matches(optimum(household(shared_cases, grid, milp)), run["reference"])


@pytest.mark.slow
def test_household_at_the_costs_of_2025(shared_cases):
    run = expected(shared_cases, "household")["hourly_2025_milp"]
    assert_matches(optimum(household(shared_cases, milp=True, year=2025)), run["reference"])


@pytest.mark.parametrize("grid", ["typical_days", "typical_segments"])
def test_household_with_each_day_closed(shared_cases, grid):
    run = expected(shared_cases, "household")[f"{grid}_lp"]
    assert_matches(
        optimum(household(shared_cases, grid, linked=False)), run["no_link_between_days"]
    )


@pytest.mark.parametrize(
    ("run", "variant", "convention"),
    [
        ("pathway_lp", "reference", "annuities"),
        ("pathway_lp", "eq_12b", "standing"),
        slow("pathway_milp", "reference", "annuities"),
    ],
)
def test_household_pathway(shared_cases, run, variant, convention):
    result = optimum(household_pathway(shared_cases, run.endswith("milp"), convention))
    assert_matches(result, expected(shared_cases, "household")[run][variant])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "hours"),
    [
        ("daily_lp", 24),
        ("daily_milp", 24),
        ("eight_hourly_lp", 8),
        ("three_hourly_lp", 3),
        ("hourly_lp", 1),
    ],
)
def test_building(shared_cases, run, hours):
    reference = expected(shared_cases, "building")[run]
    result = optimum(building(shared_cases, hours, run.endswith("milp")))
    assert result.objective == pytest.approx(reference["objective"], rel=1e-5)
    # The optimum is flat in the small units, so only a large one is compared.
    tank = reference["capacity"]["lohc_tank"]
    assert by_asset(result)["lohc_tank"] == pytest.approx([tank], rel=1e-2)
