import pytest


def slow_after(quick, cases):
    """For `parametrize`: the first few cases stand for the rest, which are marked slow."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [
        pytest.param(*case, marks=pytest.mark.slow if k >= quick else ())
        for k, case in enumerate(cases)
    ]
