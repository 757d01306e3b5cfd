import pytest

from results.handoffs import case, result_of
from results.test_cases import assert_agrees


@pytest.mark.parametrize("name", ["nedc-petrol-e5", "nedc-petrol-e10"])
def test_the_cases_agree_within_a_thousandth(name):
    result = result_of(case(name))
    assert_agrees(result.model_dump(), case(name, "expected"))
    assert (result.verdict, result.regulated) == ("unverified", True)
