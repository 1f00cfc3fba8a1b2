import contextlib

import pytest

from tests.support.browser import Screens, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def screens(browser):
    with contextlib.closing(Screens(browser)) as screens:
        yield screens
    assert not screens.errors
