import time

import pytest

from monitor.core.alarms import AlarmBoard
from monitor.core.messages import Outbox
from monitor.errors import InputError

STEPS = {
    "on": lambda board: board.activate("clipping", "force", "Clipped."),
    "off": lambda board: board.deactivate("clipping", "force"),
    "ack": lambda board: board.acknowledge(None),
    "ack-other": lambda board: board.acknowledge(["no_data"]),
    "shelve": lambda board: board.shelve("clipping", 60),
    "unshelve": lambda board: board.shelve("clipping:force", 0),
    "wait": lambda board: board.advance_timers(40),
}


@pytest.mark.parametrize(
    ("steps", "states"),
    [
        ("on on ack ack off", "unacknowledged acknowledged normal"),
        ("on off ack", "unacknowledged returned normal"),
        ("on off on", "unacknowledged returned unacknowledged"),
        ("on ack off on", "unacknowledged acknowledged normal unacknowledged"),
        ("on ack-other", "unacknowledged"),
        ("on ack shelve wait", "unacknowledged acknowledged shelved"),
        ("on ack shelve wait wait", "unacknowledged acknowledged shelved unacknowledged"),
        ("on shelve off on", "unacknowledged shelved shelved shelved"),
        ("on shelve off wait wait", "unacknowledged shelved shelved normal"),
        ("on shelve unshelve", "unacknowledged shelved unacknowledged"),
        ("off ack", ""),
    ],
)
def test_the_isa_18_2_states(steps, states):
    outbox = Outbox("lathe", time.time_ns)
    board = AlarmBoard(outbox, lambda: 0.0, [])
    for step in steps.split():
        STEPS[step](board)
    assert [message["state"] for message in outbox.take()] == states.split()
    assert [alarm.state for alarm in board.standing()] == [
        state for state in states.split()[-1:] if state != "normal"
    ]


def test_breakage_and_unknown_alarms_cannot_be_shelved():
    board = AlarmBoard(Outbox("lathe", time.time_ns), lambda: 0.0, [])
    board.activate("breakage", "T1-1", "Broken.")
    with pytest.raises(InputError, match="cannot be shelved"):
        board.shelve("breakage", 60)
    with pytest.raises(InputError, match="no alarm 'chatter'"):
        board.shelve("chatter", 60)
