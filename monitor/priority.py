"""Keeps other programs and the garbage collector from delaying a stop.

Every thread of the acquisition process gets real-time priority, not only the one that reads: any of
them may hold Python's global lock, and must not be left waiting for the processor while it does.
"""

import atexit
import contextlib
import gc
import os
import threading

__all__ = [
    "Collector",
    "collect_garbage_rarely",
    "may_run_in_real_time",
    "raise_priority",
    "raise_priority_of_all",
]

# Far below the kernel's interrupt threads (50) and LinuxCNC's servo thread (98).
_READER, _OTHERS = 11, 10
_FULL_COLLECTION_S = 60.0
_OBJECTS_A_COLLECTION = 100_000  # by judgement: some megabytes; Python's own figure is 700


def raise_priority(thread_id: int = 0, priority: int = _READER) -> bool:
    """Of this thread unless another is named. What it starts later runs as usual."""
    try:
        policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        os.sched_setscheduler(thread_id, policy, os.sched_param(priority))
    except (OSError, AttributeError):  # not allowed, or not Linux
        return False
    return True


def raise_priority_of_all() -> None:
    """Of the threads that have none yet, ZeroMQ's own among them."""
    with contextlib.suppress(OSError):
        for thread_id in map(int, os.listdir("/proc/self/task")):  # noqa: PTH208
            if os.sched_getscheduler(thread_id) == os.SCHED_OTHER:
                raise_priority(thread_id, _OTHERS)


def may_run_in_real_time() -> bool:
    """Tried on a thread of its own, which then ends."""
    granted: list[bool] = []
    thread = threading.Thread(target=lambda: granted.append(raise_priority()))
    thread.start()
    thread.join()
    return granted[0]


def collect_garbage_rarely() -> None:
    """Imports make hardly any garbage, yet looking for it takes a third of a start and an exit."""
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)


class Collector:
    """Collects garbage when it is told to, in place of whichever thread happens to allocate."""

    def __init__(self) -> None:
        self._full_at_s = 0.0
        gc.freeze()  # or a full collection would walk every imported object, for tens of ms
        gc.disable()

    def collect(self, now_s: float, in_cut: bool) -> None:
        """The young objects take microseconds. The old ones wait until the tool is in the air."""
        if in_cut or now_s < self._full_at_s:
            gc.collect(1)
        else:
            gc.collect()
            self._full_at_s = now_s + _FULL_COLLECTION_S

    def close(self) -> None:
        gc.enable()
