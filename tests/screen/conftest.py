import contextlib

import pytest

from tests.support.bench import Bench, healthy
from tests.support.browser import Screens, chromium
from tests.support.stage import Stage


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def screens(browser):
    with contextlib.closing(Screens(browser)) as screens:
        yield screens
    assert not screens.errors


@pytest.fixture(scope="session")
def snapshot():
    extra = {"simulated": False, "output": None, "health": {}}
    return Bench().play(healthy(30)).pipeline.snapshot(extra)


@pytest.fixture
def stage(screens, snapshot):
    stage = Stage(screens.blank(), snapshot)
    yield stage
    stage.page.unroute_all(behavior="ignoreErrors")
