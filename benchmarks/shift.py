"""Long and many: an accelerated eight-hour shift, and eight daemons on one InfluxDB."""

import contextlib
import statistics
import time

import psutil

from tests.support.bench import healthy
from tests.support.influxd import Influxd
from tests.support.live import Shop, wait_for

HOURS = 8
PASS_S = 117  # with the air after it, two minutes
DAEMONS = 8


def eight_hours(folder):
    """A real daemon, as fast as the pty goes, with a new edge every half hour."""
    hours = []
    with (
        contextlib.closing(Influxd(folder).start()) as influxd,
        contextlib.closing(Shop(folder)) as shop,
    ):
        rig, daemon = shop.running(influx={"url": influxd.url}, screen={"enabled": True})
        processes = [psutil.Process(daemon.process.pid), daemon.services()]
        for _ in range(HOURS):
            began_cpu_s = sum(processes[0].cpu_times()[:2])
            for _ in range(2):
                rig.play(*[healthy(PASS_S)] * 15, speedup=1e4)
                daemon.ask("new_edge")
                daemon.heard.all.clear()
            rss_mb = sum(process.memory_info().rss for process in processes) / 1e6
            hours.append((rss_mb, sum(processes[0].cpu_times()[:2]) - began_cpu_s))
        status = daemon.status()
        assert status["at_s"] > HOURS * 3600 and status["health"]["device"]["lost_samples"] == 0
    rss_mb, cpu_s = zip(*hours, strict=True)
    return {
        "shift_rss_mb_by_hour": [round(value) for value in rss_mb],
        "shift_cpu_last_over_first": round(
            statistics.mean(cpu_s[-2:]) / statistics.mean(cpu_s[:2]), 2
        ),
    }


def eight_daemons(folder):
    """Each with its own rig, in real time."""
    with contextlib.ExitStack() as stack:
        influxd = stack.enter_context(contextlib.closing(Influxd(folder).start()))
        pairs = []
        for number in range(DAEMONS):
            (own := folder / str(number)).mkdir()
            shop = stack.enter_context(contextlib.closing(Shop(own)))
            settings = {"influx": {"url": influxd.url}, "screen": {"enabled": True}}
            pairs.append(shop.running(machine=f"lathe-{number}", **settings))
        began_s = time.monotonic()
        for done in [rig.play(healthy(60), speedup=1, wait=False) for rig, _ in pairs]:
            done.wait()
        real_s = time.monotonic() - began_s
        lost_samples = published = stored = 0
        for number, (_, daemon) in enumerate(pairs):
            wait_for(lambda daemon=daemon: daemon.heard.of("cut"))
            lost_samples += daemon.status()["health"]["device"]["lost_samples"]
            daemon.stop()
            sent = {message["seq"] for message in daemon.heard.of("wear")}
            rows = influxd.rows(f"SELECT seq FROM wear WHERE machine = 'lathe-{number}'")
            published += len(sent)
            stored += len(sent & {row["seq"] for row in rows})
    return {
        "eight_daemons": {
            "wear_rows": published,
            "rows_lost": published - stored,
            "samples_lost": lost_samples,
            "share_of_real_time": round(66 / real_s, 2),
        }
    }
