"""What a fit has found, in words: which signals help, and what more tools would bring.

A signal's worth is the error of the regressions that use it alone, against that of those on time
alone, both on left-out tools.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from models.wear.evidence import Array
from models.wear.parts import BAYES_MEMBERS
from models.wear.signals import AMPLITUDE, CHANNELS
from models.wear.weighing import Form

__all__ = ["about_more_tools", "about_signals"]

_NOTICEABLE = 0.05  # by judgement: a smaller change in the error may be luck
_NAMES = list(CHANNELS.values())


def about_signals(
    wanted: Sequence[Form],
    unused: Sequence[int],
    weights: Array,
    error_mm: Callable[[Array], float],
) -> list[str]:
    """`error_mm` gives the error on left-out tools under any weights of the members."""

    def error_of(keep: Callable[[Form], bool]) -> float:
        """Regressions alone, so that like is compared with like."""
        chosen = [*[False] * len(BAYES_MEMBERS), *map(keep, wanted)]
        return error_mm(np.array(chosen) * weights / weights[chosen].sum() + 1e-9)

    def using(channel: int, by_level: bool | None = None) -> float:
        return error_of(lambda f: f.channels == (channel,) and by_level in (None, f.by_level))

    time_mm = error_of(lambda form: not form.channels)
    alone = {c: using(c) for c in {c for form in wanted for c in form.channels}}
    findings = []
    for channel in sorted(alone, key=alone.__getitem__):
        figures = f"{alone[channel]:.3f} mm off with it, against {time_mm:.3f} by time alone"
        verdict = "helps" if alone[channel] < (1 - _NOTICEABLE) * time_mm else "adds little"
        words = f"{_NAMES[channel].capitalize()} {verdict}: {figures}."
        if verdict == "helps" and channel != AMPLITUDE and any(f.by_level for f in wanted):
            level_mm, rise_mm = using(channel, True), using(channel, False)
            if abs(math.log((level_mm + 1e-9) / (rise_mm + 1e-9))) > _NOTICEABLE:
                more, less = ("level", "rise") if level_mm < rise_mm else ("rise", "level")
                words += f" Its {more} says more than its {less}."
        findings.append(words)
    for channel in unused:
        counts = "counts for little" if channel == AMPLITUDE else "is not used"
        why = "it does not follow wear on enough of the tools"
        findings.append(f"{_NAMES[channel].capitalize()} {counts}: {why}.")
    if not alone:
        findings.append("Wear is judged by conditions and time alone.")
    return findings


def about_more_tools(tools: int, left_out_mm: float, fitted_mm: float) -> str:
    """The error on fitted tools lies about as far below what endless tools would give as that on
    left-out tools lies above it, and the gap shrinks as one over their number."""
    gap_mm = max(left_out_mm - fitted_mm, 0.0) / 2
    if gap_mm / 2 < _NOTICEABLE * left_out_mm or left_out_mm < 1e-3:
        return "More tools would help little: the error lies in how the tools differ."
    return (
        f"{tools} more tools should bring the error to about {left_out_mm - gap_mm / 2:.3f} mm, "
        f"and no number of them much below {left_out_mm - gap_mm:.3f} mm."
    )
