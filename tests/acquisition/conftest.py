import pytest

from support.amplifiers import AcquisitionRig


@pytest.fixture
def acquisition(simulation):
    return AcquisitionRig(simulation)
