import horae as h
from horae.results.provenance import model_hash, part_hashes


def town(cost=5):
    node = h.Node("town", h.Electricity, demand=[1, 2], supply=h.Supply(price=9))
    plant = h.Converter("plant", inputs={"gas": 2}, outputs={"town": 1}, investment_cost=cost)
    gas = h.Node("gas", h.Commodity("Biogas", h.NaturalGas), balanced=False)
    return h.Case(h.System(h.TimeData.uniform(2), [node, gas], [plant]))


def test_a_model_keeps_the_hash_that_release_0_1_gave_it():
    """Else no unfinished run could go on after an upgrade."""
    assert model_hash(town()) == "784200245829678e32a656f1db64e565f9e505409e8707c5e56a5e88f6e73fe5"


def test_only_the_part_that_changed_has_another_hash():
    before, after = part_hashes(town()), part_hashes(town(cost=6))
    assert [name for name in before if before[name] != after[name]] == ['asset "plant"']


def test_no_case_gets_the_hash_of_one_that_is_gone():
    assert len({model_hash(town(cost)) for cost in range(1, 21)}) == 20
