import contextlib
import json

from hypothesis import given
from hypothesis import strategies as st

from monitor.core.commands import parse_command
from monitor.core.messages import to_json
from monitor.errors import InputError
from tests.support.bench import NO_VIBRATION, Bench, healthy

NUMBERS = st.floats(1e-300, 5) | st.floats() | st.integers()
POSITIONS = st.sampled_from(["T1", "T2", "T1-1"]) | st.text(max_size=3)


def requests(command, required=None, **optional):
    fields = {"command": st.just(command), **(required or {})}
    return st.fixed_dictionaries(fields, optional=optional)


REQUESTS = st.one_of(
    requests(
        "conditions",
        position=POSITIONS,
        speed_m_min=NUMBERS,
        feed_mm_rev=NUMBERS,
        depth_mm=NUMBERS,
        diameter_mm=NUMBERS,
    ),
    requests(
        "new_edge",
        position=POSITIONS,
        note=st.text(),
        old_wear_mm=NUMBERS,
        start_wear_mm=NUMBERS,
        reason=st.just("worn"),
    ),
    requests("select_edge", {"position": POSITIONS}),
    requests("remove_edge", {"position": POSITIONS}),
    requests("undo", {}, entry=st.integers(0, 4), cut_by=POSITIONS),
    requests("setup", {}, position=POSITIONS, limit_mm=NUMBERS, profile=st.just("none")),
    requests("measure", {"wear_mm": NUMBERS}, position=POSITIONS),
    requests("job", {"remaining_min": NUMBERS | st.none()}),
    requests("shelve", {"alarm": st.just("tool_change"), "minutes": NUMBERS}),
    *map(requests, ("ack", "reset", "zero")),
)


@given(st.binary(max_size=60) | st.text(max_size=60).map(lambda text: f'{{"command":{text}}}'))
def test_any_bytes_give_a_command_or_a_refusal_in_words(request):
    try:
        assert parse_command(request).command
    except InputError as error:
        assert str(error)


@given(st.lists(REQUESTS, max_size=5))
def test_any_commands_leave_a_pipeline_that_runs_and_restores(commands):
    bench = Bench(NO_VIBRATION, limits={"max_power_kw": 1})
    for command in commands:
        with contextlib.suppress(InputError):
            to_json(bench.pipeline.execute(parse_command(json.dumps(command))))
        bench.feed(bench.signals.play([healthy(2)], chunk_s=3))
    to_json(bench.messages())
    again = Bench(NO_VIBRATION, json.loads(to_json(bench.pipeline.dump())))
    assert again.status()["edges"] == bench.status()["edges"]
