"""A thousand parts of a hundred programs through the pipeline: time and memory must stay flat."""

import gc
import statistics
import time

import psutil

from monitor.core.messages import to_json
from tests.support.shop import BUSH, JobBench

PROGRAMS, PARTS_EACH = 100, 10
COMPARED = 10  # programs at each end; the first is left out, as it warms the caches


def measure():
    bench, cpu_s, rss_mb = JobBench(), [], []
    for number in range(PROGRAMS):
        bench.program_name, spent_s = f"O{number}", 0.0
        for call in BUSH:
            bench.lathe.fit_edge(call.tool)
        for _ in range(PARTS_EACH):
            tenths = [*bench.lathe.part(BUSH), *bench.lathe.stand(3.2)]
            began_s = time.process_time()
            bench.run(tenths)
            state = bench.pipeline.dump()
            to_json([bench.pipeline.take_messages(), state | {"programs": None}])
            spent_s += time.process_time() - began_s
        assert bench.status()["job"]["parts"] == PARTS_EACH
        gc.collect()
        cpu_s.append(spent_s)
        rss_mb.append(psutil.Process().memory_info().rss / 1e6)
    assert len(state["programs"]) == PROGRAMS
    first_s, last_s = (statistics.median(s) for s in (cpu_s[1 : 1 + COMPARED], cpu_s[-COMPARED:]))
    return {
        "thousand_parts": {
            "cpu_last_over_first": round(last_s / first_s, 2),
            "rss_growth_mb": round(rss_mb[-1] - rss_mb[1], 1),
            "stored_kb_a_program": round(len(to_json(state["programs"])) / PROGRAMS / 1e3),
        }
    }
