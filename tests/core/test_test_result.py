import numpy as np
import pytest

import mcsim as mc


def test_it_prints_its_hypotheses_and_conclusion():
    text = str(mc.TestResult(2.3, 0.02, null="no gain", alternative="the second is better"))
    assert "no gain" in text
    assert "rejected at the 5% level: the second is better" in text
    assert "not rejected" in str(mc.TestResult(0.3, 0.7))
    assert "No conclusion: zero variance" in str(
        mc.TestResult(np.nan, np.nan, reason="zero variance")
    )
    assert "in 1 of 2 series; 1 more" in str(mc.TestResult(pvalue=np.array([0.05, 0.5, np.nan])))


@pytest.mark.parametrize(
    ("tail", "value", "expected"),
    [("upper", 2, [0, 0, 1]), ("lower", -2, [1, 0, 0]), ("two-sided", 2, [1, 0, 1])],
)
def test_critical_values(tail, value, expected):
    test = mc.TestResult(np.array([-2.0, 0, 2]), critical_values={0.05: value}, tail=tail)
    assert test.rejects(0.05).tolist() == expected
    with pytest.raises(mc.InputError, match=r"levels=\[0.05\]"):
        test.rejects(0.1)


def test_a_statistic_alone_is_refused():
    with pytest.raises(mc.InputError, match="needs a pvalue"):
        mc.TestResult(1.0)


def test_impossible_values_are_refused():
    with pytest.raises(mc.InputError, match="positive"):
        mc.TestResult(1.0, critical_values={0.05: -1.96}, tail="two-sided")
    with pytest.raises(mc.InputError, match="outside"):
        mc.TestResult(1.0, 1.2)
    assert mc.TestResult(1.0, 0.2, tail="greater").tail == "upper"
