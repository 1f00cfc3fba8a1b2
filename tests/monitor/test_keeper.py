import contextlib
import time

import pytest

from monitor.core.messages import format_time, to_json
from monitor.settings.schema import JournalSettings
from monitor.store.journal import FILE_NAME
from monitor.store.keeper import JournalKeeper
from monitor.store.reader import JournalReader, Selection
from tests.support.history import wear_rows


def keep(keeper, rows, state):
    keeper.start()
    assert keeper.wait(keeper.save([(row, to_json(row)) for row in rows], state, False), 10)
    keeper.close()


def test_a_clock_that_leaps_years_ahead_prunes_nothing(tmp_path, monkeypatch):
    now_s, keeper = time.time(), JournalKeeper(tmp_path, JournalSettings())
    monkeypatch.setattr(time, "time", lambda: now_s + 1e8)
    keep(keeper, [wear_rows(1)[0] | {"time": format_time(round(now_s * 1e6))}], {"version": 1})
    assert len(JournalReader(tmp_path).latest(Selection("wear"), 5)) == 1


@pytest.mark.parametrize("content", [None, b"", b"no database" * 999])
def test_the_state_outlives_its_journal(tmp_path, content):
    state = {"version": 1, "turret": {"serial": 7}}
    keep(JournalKeeper(tmp_path, JournalSettings()), [], state)
    (tmp_path / FILE_NAME).unlink()
    if content is not None:
        (tmp_path / FILE_NAME).write_bytes(content)
    with contextlib.closing(JournalKeeper(tmp_path, JournalSettings())) as keeper:
        assert keeper.state == state
