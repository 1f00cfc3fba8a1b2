"""In closed loop on the simulated rig, whose forces follow other exponents than the advice's."""

import pytest

from monitor.errors import InputError
from tests.support.bench import CONDITIONS, FORCE_N, NO_VIBRATION, Bench, healthy


def cut_while_following(bench, duration_s, follow=True):
    """One pass in which force creeps up by 25%. Gives the steady readings."""
    now = dict(CONDITIONS)
    for chunk in bench.signals.play([healthy(duration_s)]):
        bench.feed([chunk])
        advice = bench.status()["advice"]
        if advice and follow:
            now["feed_mm_rev"] *= advice["feed_override"]
            now["speed_m_min"] *= advice["speed_override"]
            bench.command("conditions", **now)
        feed, speed = (now[key] / CONDITIONS[key] for key in ("feed_mm_rev", "speed_m_min"))
        creep = 1 + 0.25 * bench.pipeline.now_s / duration_s
        bench.signals.force_scale = creep * feed**0.85 * speed**-0.15
    return [wear for wear in bench.messages("wear") if wear["cutting_force_n"]]


def power_kw(wear):
    return wear["cutting_force_n"] * wear["speed_m_min"] / 60_000


@pytest.mark.parametrize(
    ("key", "limit", "load"),
    [("max_cutting_force_n", 1150, lambda w: w["cutting_force_n"]), ("max_power_kw", 2, power_kw)],
)
def test_following_the_advice_holds_the_limit_and_ignoring_it_does_not(key, limit, load):
    def loads(follow):
        bench = Bench(NO_VIBRATION, limits={key: limit}, wear={"profile": "none"})
        readings = cut_while_following(bench, 90, follow)
        return [load(wear) for wear in readings if wear["at_s"] > 9], bench

    followed, bench = loads(follow=True)
    assert 0.88 * limit < min(followed) and max(followed) <= limit
    assert len(bench.messages("advice")) < 25
    assert bench.raised() == []
    assert min(loads(follow=False)[0]) > limit


def test_a_job_longer_than_the_edge_gets_advice_that_makes_it_last():
    bench = Bench(NO_VIBRATION).play(healthy(60))
    bench.command("job", remaining_min=1.4 * bench.wear()["remaining_low_min"])
    advice = bench.play(healthy()).status()["advice"]
    assert (advice["limit"], advice["feasible"]) == ("job", True)
    before_min = bench.status()["job_remaining_min"]
    feed, speed = advice["feed_override"], advice["speed_override"]
    bench.command("conditions", feed_mm_rev=0.2 * feed, speed_m_min=104 * speed)
    assert bench.status()["job_remaining_min"] == pytest.approx(before_min / feed / speed, abs=0.02)
    bench.play(healthy(force_n=tuple(force * feed**0.6 for force in FORCE_N)))
    assert bench.wear()["remaining_low_min"] >= bench.status()["job_remaining_min"]
    assert bench.status()["advice"] is None


def test_a_job_needs_conditions():
    with pytest.raises(InputError, match="set the speed, feed and depth"):
        Bench(conditions={}).command("job", remaining_min=5)
