import pytest

from results.handoffs import result_of, valid


@pytest.mark.parametrize(
    ("periods", "off_kmh", "verdict"),
    [(None, -8, "void"), ([[1560, 1570]], -8, "valid"), ([[1560, 1562]], -8, "void"), ([[1560, 1570]], 8, "void")],
)
def test_only_falling_behind_at_full_accelerator_is_excused(periods, off_kmh, verdict):
    data = valid()
    cycle = data["cycles"][0]
    cycle["full_accelerator_s"] = periods
    for index in range(15_600, 15_700):
        cycle["speed_trace"]["driven_kmh"][index] += off_kmh
    result = result_of(data)
    assert result.verdict == verdict
    if verdict == "valid":
        assert result.cycles[0].trace.rmsse_kmh == pytest.approx(0, abs=1e-9)
        assert [check.value for check in result.checks if check.id == "full-accelerator"] == [pytest.approx(10)]
