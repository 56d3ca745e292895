import pytest

from support.browser import chromium, open_console
from support.stack import local_stack


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with local_stack(tmp_path_factory.mktemp("console"), "--source", "none", "--device", "ideal") as running:
        yield running


@pytest.fixture(scope="module")
def context(stack):
    with chromium() as opened:
        yield opened


@pytest.fixture
def page(context, stack):
    yield open_console(context, stack)
    for each in context.pages:
        each.close()
