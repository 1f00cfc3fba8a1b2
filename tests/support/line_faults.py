"""What can go wrong on the serial line of a live rig."""

import random

_SEEDED = random.Random(7)


def _flipped(frame):
    return (int.from_bytes(frame) ^ 1 << _SEEDED.randrange(8 * len(frame))).to_bytes(len(frame))


_TAMPERING = {
    "garbage": lambda frame: _SEEDED.randbytes(len(frame)),
    "flipped bits": lambda frame: _flipped(frame) if _SEEDED.random() < 0.1 else frame,
    "half frames": lambda frame: frame[: len(frame) // 2] if _SEEDED.random() < 0.1 else frame,
}
FAULTS = (*_TAMPERING, "unplugged", "reset")


def begin_fault(rig, fault):
    if fault == "unplugged":
        rig.unplug()
    elif fault == "reset":
        rig.reset()
    else:
        rig.tamper = _TAMPERING[fault]


def end_fault(rig, fault):
    rig.tamper = None
    if fault == "unplugged":
        rig.plug_in()
