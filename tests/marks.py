"""Leaves some cases of a parametrised test to ``make test-slow``."""

import pytest


def slow(*values, **options):
    """One case, marked slow."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def with_slow(cases, *chosen):
    """All the ``cases`` of one argument, with the ``chosen`` ones marked slow."""
    assert all(case in cases for case in chosen)
    return [slow(case) if case in chosen else case for case in cases]
