"""`doctor` on agents as they really are. Each sample's comment says what it imitates."""

import itertools
import tomllib

import pytest

from monitor.doctor import agent as agent_check
from monitor.doctor.services import check_cnc
from monitor.settings.schema import Settings
from tests.support.commands import ROOT
from tests.support.mtconnect import Agent, StreamingAgent, reply


def sample(name):
    return (ROOT / "tests/samples/mtconnect" / f"{name}.xml").read_bytes()


def findings(*bodies, **cnc):
    """Of an agent that answers with these in turn, and then stays at the last."""
    turns = itertools.chain(bodies, itertools.repeat(bodies[-1]))
    with Agent() as agent:
        agent.answer = lambda handler: reply(handler, next(turns))
        conditions = {"feed_mm_rev": 0.3, "diameter_mm": 50}
        cnc = {"url": agent.url, "poll_s": 0.02, **cnc}
        return list(check_cnc(Settings(cnc=cnc, conditions=conditions)))


@pytest.mark.parametrize(
    "name", ["tool-as-asset-id", "unused-second-spindle", "availability-never-sent"]
)
def test_an_ordinary_agent_passes_with_no_item_named(name):
    (found,) = findings(sample(name))
    assert found.level == "ok"
    assert "tool 3 from 'tool', spindle 600 rpm" in found.text
    assert "feed 0.2 mm/rev" in found.text


def test_with_no_feed_item_the_settings_feed_is_used():
    found = {finding.check: finding for finding in findings(sample("no-feed-item"))}
    assert (found["cnc"].level, found["cnc_feed"].level) == ("ok", "ok")
    assert "[conditions] is used" in found["cnc_feed"].text


def test_a_feed_in_mm_a_minute_is_named_and_the_cure_works(monkeypatch):
    monkeypatch.setattr(agent_check, "_WATCH_S", 0.1)
    _, found = findings(sample("feed-in-mm-per-min"))
    assert "never a cutting feed" in found.text
    assert 'feed_unit = "mm/min"' in found.cure
    (mended,) = findings(sample("feed-in-mm-per-min"), feed_unit="mm/min")
    assert "feed 0.2 mm/rev" in mended.text


def test_a_clock_that_is_behind_is_not_stale_once_something_moves():
    behind = sample("control-clock-behind")
    (found,) = findings(*[behind] * 6, behind.replace(b">600<", b">601<"))
    assert found.level == "ok"


def test_two_turning_spindles_give_lines_that_can_be_pasted():
    with StreamingAgent() as agent:
        agent.send(rpm=600, rpm2=1200)
        (question,) = check_cnc(Settings(cnc={"url": agent.url}))
        lines = [line.strip() for line in question.cure.splitlines()[1:]]
        assert question.level == "fail"
        assert lines == [
            'spindle_item = "rpm2"  # S2 rpm2 = 1200',
            'spindle_item = "rpm"  # S rpm = 600',
        ]
        found = next(check_cnc(Settings(cnc={"url": agent.url, **tomllib.loads(lines[1])})))
    assert "spindle 600 rpm from 'rpm'" in found.text
    assert "load 0 from 'load'" in found.text
