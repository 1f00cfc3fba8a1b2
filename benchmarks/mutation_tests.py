"""Runs, against one changed file, the in-process tests that reach the changed line.

One run under coverage records each test's lines and CPU time. Every later run is a fork of this
process, which has the libraries loaded but none of the project. Limits are in CPU time, so a busy
machine kills no mutant.
"""

import ast
import importlib
import json
import os
import resource
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import coverage
import pytest

__all__ = ["Suite"]

_FOLDERS = ("tests/dsp", "tests/models/wear", "tests/monitor", "tests/jobs")
_NOT_IN_PROCESS = {"subprocess.Popen", "socket.bind", "socket.connect", "_thread.start_new_thread"}
_LIBRARIES = (
    *("scipy.signal", "scipy.stats", "scipy.optimize", "hypothesis.strategies", "zmq", "typer"),
    *("pydantic_settings", "influxdb_client", "psutil", "rich.console"),
)
_MEMORY_BYTES = 4 << 30
_BLOCKED_S = 1800  # wall time; a run that is ended by it counts as a survivor
_FIRST_BATCH = 6  # most mutants die here, before the other test files are even imported


class Suite:
    def __init__(self, copy, packages):
        self.copy = copy
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        for library in _LIBRARIES:
            importlib.import_module(library)
        costs_file, lines_file = copy.parent / "costs.json", copy.parent / "coverage"
        if not costs_file.exists():
            self._in_fork(lambda: _record(packages, costs_file, lines_file))
        self._cost_s = json.loads(costs_file.read_text())
        self._lines = coverage.CoverageData(lines_file)
        self._lines.read()
        self._running_file = copy.parent / "running"
        self._passes_unchanged = {}

    def judge(self, path, line, mutated, budget_s):
        """Whether a test fails with `mutated` in place of the file, and which or why not."""
        file = self.copy / path
        covering = self._covering(file, line)
        tests = self._within(covering, budget_s)
        if not tests:
            return False, "no test reaches it"
        original = file.read_text()
        _rewrite(file, mutated)
        try:
            status = self._in_fork(lambda: self._run(tests))
        finally:
            _rewrite(file, original)
        if status in (0, -signal.SIGALRM):
            return False, "blocked" if status else f"{len(tests)} of {len(covering)} tests run"
        killer = self._running_file.read_text()
        if killer not in self._passes_unchanged:
            self._passes_unchanged[killer] = self._in_fork(lambda: self._run([killer])) == 0
        if not self._passes_unchanged[killer]:
            return False, f"{killer} fails without it too"
        return True, f"endless in {killer}" if status == -signal.SIGPROF else killer

    def _covering(self, file, line):
        """First come the quick tests, and those that run lines of the file that few others do."""
        by_line = self._lines.contexts_by_lineno(str(file))
        focus = Counter()
        for tests in by_line.values():
            focus.update(dict.fromkeys(tests, 1 / len(tests)))
        statements = (n for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.stmt))
        first = max(
            (n.lineno for n in statements if n.lineno <= line <= n.end_lineno), default=line
        )
        reached = {test for at in range(first, line + 1) for test in by_line.get(at, ())}
        on_import = "" in reached  # a constant or a default, which any test may depend on
        tests = [test for test in self._cost_s if on_import or test in reached]
        return sorted(tests, key=lambda test: (self._cost_s[test] + 0.02) / (focus[test] + 1e-3))

    def _within(self, tests, budget_s):
        chosen = []
        for test in tests:
            if self._cost_s[test] <= budget_s:
                chosen.append(test)
                budget_s -= self._cost_s[test]
        return chosen

    def _run(self, tests):
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
        signal.alarm(_BLOCKED_S)
        for batch in filter(None, (tests[:_FIRST_BATCH], tests[_FIRST_BATCH:])):
            chooser = _Chooser({test: self._cost_s[test] for test in batch}, self._running_file)
            chooser.starting(batch[0])
            if _pytest(["-x", *dict.fromkeys(test.split("::")[0] for test in batch)], chooser):
                return 1
        return 0

    def _in_fork(self, work):
        if pid := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        try:
            os.chdir(self.copy)
            sys.path[0], sys.dont_write_bytecode = str(self.copy), False
            log = os.open(self.copy.parent / "pytest.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
            os.dup2(log, 1)
            os.dup2(log, 2)
            os._exit(work())
        finally:
            os._exit(1)


def _rewrite(file, source):
    file.write_text(source)
    # Python would take bytecode of the same second and size for current.
    Path(importlib.util.cache_from_source(file)).unlink(missing_ok=True)


def _pytest(arguments, plugin):
    quiet = ["-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "--timeout=0"]
    return pytest.main([*quiet, "--basetemp=../tmp", *arguments], [plugin])


def _record(packages, costs_file, lines_file):
    tracer = coverage.Coverage(str(lines_file), include=[f"{package}/*" for package in packages])
    recorder = _Recorder(tracer)
    sys.addaudithook(recorder.skip_unless_in_process)
    tracer.start()
    _pytest(_FOLDERS, recorder)
    tracer.stop()
    tracer.save()
    costs_file.write_text(json.dumps(recorder.cost_s))
    return 0


class _Recorder:
    """A pytest plugin: the CPU time of each test that passes, and its name on each line."""

    def __init__(self, tracer):
        self.cost_s, self._tracer, self._started_s = {}, tracer, None

    def skip_unless_in_process(self, event, _):
        if event in _NOT_IN_PROCESS and self._started_s is not None:
            pytest.skip("not in process")

    def pytest_runtest_logstart(self, nodeid):
        self._tracer.switch_context(nodeid)
        self._started_s = time.process_time()

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.cost_s[report.nodeid] = time.process_time() - self._started_s

    def pytest_runtest_logfinish(self):
        self._started_s = None


class _Chooser:
    """A pytest plugin: runs these tests in this order, and ends one that loops for ever."""

    def __init__(self, cost_s, running_file):
        self._cost_s, self._running_file = cost_s, running_file

    def starting(self, test):
        self._running_file.write_text(test)
        signal.setitimer(signal.ITIMER_PROF, 20 + 10 * self._cost_s[test])

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self._cost_s if test in by_name]

    def pytest_runtest_logstart(self, nodeid):
        self.starting(nodeid)
