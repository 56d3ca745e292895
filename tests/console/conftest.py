import pytest

from support.stack import local_stack


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with local_stack(tmp_path_factory.mktemp("console"), "--source", "none", "--device", "ideal") as running:
        yield running
