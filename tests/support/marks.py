import pytest


def thorough(*values):
    """Parameters that only `scripts/test --thorough` runs."""
    return [pytest.param(value, marks=pytest.mark.thorough) for value in values]
