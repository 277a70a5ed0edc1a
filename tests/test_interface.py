import json

import pytest

from mcsim.papers._catalogue import built_in_names
from tests import interface

RECORDED = json.loads(interface.RECORD.read_text())


def test_nothing_that_was_released_is_lost():
    assert list(interface.broken_promises(RECORDED, interface.current())) == []


def test_everything_public_is_recorded():
    # A study needs only its folder; the next recording takes it in.
    unrecorded = {name for name in built_in_names() if f"mcsim.papers.{name}" not in RECORDED}
    prefixes = tuple(f"mcsim.papers.{name}." for name in unrecorded)
    current = {k: v for k, v in interface.current().items() if not f"{k}.".startswith(prefixes)}
    assert current == RECORDED, "run: python -m tests.interface"


@pytest.mark.parametrize(
    ("after", "breaks"),
    [
        (lambda y, lags=1, *, level=0.1: 0, False),
        (lambda y=None, lags=1: 0, False),
        (lambda y: 0, True),
        (lambda y, lags=10: 0, True),
        (lambda y, x=None, lags=1: 0, True),
        (lambda y, *, lags=1: 0, True),
        (lambda y, lags=1, *, window: 0, True),
    ],
)
def test_the_comparison_sees_breaks(after, breaks):
    before = {"f": interface.parameters(lambda y, lags=1: 0)}
    assert any(interface.broken_promises(before, {"f": interface.parameters(after)})) == breaks
    assert list(interface.broken_promises(before, {})) == ["f is gone"]
