"""What the plots share: plain logarithmic axes, and saving a file whole."""

import io
from pathlib import Path

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from monitor.files import write_atomically


def plain_log_ticks(*axes: Axis) -> None:
    for axis in axes:
        low, high = axis.get_view_interval()
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
        axis.set_major_locator(
            LogLocator(subs=steps) if high > 8 * low else MaxNLocator(5, steps=[1, 2, 5, 10])
        )
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
    write_atomically(path, picture.getvalue())
