"""Time and peak memory of `lathewatch replay --plot` on a large file of made-up cuts.

    python benchmarks/large_replay.py csv|wav|tdms|mat [GIGABYTES]

The file is written to a temporary folder, and is deleted afterwards.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE_HZ = 10_000
PASS_S = 20


def write(path: Path, size_bytes: float) -> None:
    from nptdms import ChannelObject, TdmsWriter
    from scipy.io import savemat, wavfile

    times_s = np.arange(PASS_S * RATE_HZ) / RATE_HZ
    load = np.interp(times_s, [2, 2.3, PASS_S - 1.2, PASS_S - 1], [0, 1, 1, 0])
    newtons = load[:, None] * [300, 800, 400] + np.random.default_rng(0).normal(
        0, 5, (len(load), 3)
    )
    passes = round(size_bytes / newtons.nbytes)
    if path.suffix == ".csv":
        lines = [
            f"{t % 1:.4f}"[1:] + ",{:.6f},{:.6f},{:.6f}".format(*row)
            for t, row in zip(times_s, newtons, strict=True)
        ]
        with path.open("w") as file:
            file.write("Time [s],Fx,Fz,Fy\n")
            second = 0
            while second % PASS_S or file.tell() < size_bytes:
                first = second % PASS_S * RATE_HZ
                file.write(str(second) + f"\n{second}".join(lines[first : first + RATE_HZ]) + "\n")
                second += 1
    elif path.suffix == ".tdms":
        with TdmsWriter(path) as writer:
            for _ in range(passes):
                for second in np.split(newtons, PASS_S):
                    writer.write_segment(
                        [ChannelObject("g", f"F{i}", second[:, i].copy()) for i in range(3)]
                    )
    elif path.suffix == ".wav":
        wavfile.write(path, RATE_HZ, np.tile(newtons, (passes, 1)))
    else:
        savemat(path, {"F": np.tile(newtons, (passes, 1))})


def main(kind: str, gigabytes: str = "2") -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"large.{kind}")
        # Apart, since a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write, args=(path, float(gigabytes) * 1e9))
        writer.start()
        writer.join()
        flags = f"--channel feed=1 --channel cutting=2 --channel radial=3 --rate {RATE_HZ}"
        flags += " --force-unit N --speed 100 --feed 0.2 --depth 2"
        command = [sys.executable, "-m", "monitor", "replay", str(path), *flags.split()]
        started_s = time.monotonic()
        with Path(folder, "summary.txt").open("w+") as summary:
            child = subprocess.Popen([*command, "--plot", f"{folder}/plot.png"], stdout=summary)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = status
            if status:
                sys.exit("the replay failed")
            summary.seek(0)
            print(summary.readline(), end="")
        print(
            f"{path.stat().st_size / 1e9:.2f} GB in {time.monotonic() - started_s:.0f} s "
            f"({usage.ru_utime + usage.ru_stime:.0f} s of CPU), "
            f"peak memory {usage.ru_maxrss / 1024:.0f} MB"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
