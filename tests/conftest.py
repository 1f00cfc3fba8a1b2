import contextlib
import os
import signal
from itertools import groupby

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from monitor.priority import collect_garbage_rarely
from tests.support.influxd import Influxd
from tests.support.live import RigStalledError, Shop

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.register_profile("long", settings.get_profile("quick"), max_examples=1000)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="more kills and examples; whole lives")


def pytest_configure(config):
    collect_garbage_rarely()
    # A shell's background job ignores Ctrl-C, and the commands that we stop would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("--long"):
        settings.load_profile("long")


def _quick(items):
    """Of a test that is marked `quick_cases(n)`, n cases that are spread evenly from the first."""
    kept = []
    for _, group in groupby(items, lambda item: (item.path, item.originalname)):
        cases = list(group)
        marker = cases[0].get_closest_marker("quick_cases")
        count = min(marker.args[0], len(cases)) if marker else len(cases)
        kept += [cases[n * (len(cases) - 1) // max(count - 1, 1)] for n in range(count)]
    return kept


def pytest_collection_modifyitems(config, items):
    if config.getoption("--long"):
        for item in items:
            item.add_marker(pytest.mark.timeout(3600))
    else:
        items[:] = _quick([item for item in items if not item.get_closest_marker("long")])
    # Each of three workers starts on a third of the list. Two begin with the tests that mostly
    # wait, so that the others run beside them and none is left to last.
    live, screen = ([i for i in items if i.path.parent.name == name] for name in ("live", "screen"))
    rest = [item for item in items if item.path.parent.name not in ("live", "screen")]
    filling = max(len(items) // 3 - len(live), 0)
    items[:] = [*live, *rest[:filling], *screen, *rest[filling:]]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    except Exception as error:
        shop = item.funcargs.get("shop")
        if shop and any(rig.has_stalled for rig in shop.rigs):
            raise RigStalledError from error
        raise


@pytest.fixture
def long_run(request):
    return request.config.getoption("--long")


@pytest.fixture
def shop(tmp_path):
    with contextlib.closing(Shop(tmp_path)) as shop:
        yield shop


@pytest.fixture
def influxd(tmp_path):
    with contextlib.closing(Influxd(tmp_path)) as server:
        yield server.start()
