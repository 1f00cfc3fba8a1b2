"""Shows and takes inches where the shop works in them. Everything stored or sent stays metric."""

import re
from typing import Any, Literal, NamedTuple

from drivers.units import US_UNITS

__all__ = ["System", "Units"]

System = Literal["metric", "inch"]


class _Unit(NamedTuple):
    name: str
    size: float  # in the metric unit
    decimals: int  # the fewest that a sentence gives


_DECIMALS = {"mm/rev": 4, "m/min": 0, "mm": 3, "kW": 1, "N": 0}
_INCH = {metric: _Unit(*US_UNITS[metric], decimals) for metric, decimals in _DECIMALS.items()}
_SUFFIXES = {"_mm_rev": "mm/rev", "_m_min": "m/min", "_mm": "mm", "_kw": "kW", "_n": "N"}
_NUMBER = r"(?<![\w.])\d+(?:\.\d+)?(?:e[+-]\d+)?"
_QUANTITY = re.compile(rf"(?:({_NUMBER}) to )?({_NUMBER}) ({'|'.join(_INCH)})(?![\w/])")
# The keys of messages that hold our own sentences. A note or a name is the user's, and stays.
_SENTENCES = frozenset(
    {"reason", "why", "detail", "outside_profile", "error", "needs", "summary", "findings", "text"}
)


class Units:
    """Each method names a quantity by its metric unit; one that has no inch form passes through."""

    def __init__(self, system: System = "metric") -> None:
        self._table = _INCH if system == "inch" else {}

    def name(self, metric: str) -> str:
        return self._table[metric].name if metric in self._table else metric

    def show(self, value: float, metric: str) -> float:
        return value / self._table[metric].size if metric in self._table else value

    def take(self, value: float | None, metric: str) -> float | None:
        if value is None or metric not in self._table:
            return value
        return float(f"{value * self._table[metric].size:.9g}")

    def table(self) -> dict[str, tuple[str, float]]:
        """For the page: by metric unit, the name and size of the one that is shown in its place."""
        return {metric: (unit.name, unit.size) for metric, unit in self._table.items()}

    def reword(self, text: str) -> str:
        """With each number, or range, that a metric unit follows converted."""
        return _QUANTITY.sub(self._convert, text) if self._table else text

    def reword_sentences(self, data: Any) -> Any:
        """A copy of JSON data, with the sentences in it reworded."""
        if not self._table:
            return data
        if isinstance(data, list):
            return [self.reword_sentences(item) for item in data]
        if not isinstance(data, dict):
            return data
        return {
            key: self._reworded(value) if key in _SENTENCES else self.reword_sentences(value)
            for key, value in data.items()
        }

    def column(self, key: str) -> str:
        """A message's key as a heading: wear_mm becomes wear_in."""
        suffix, metric = self._unit_in(key)
        return f"{key.removesuffix(suffix)}_{self.name(metric)}" if suffix else key

    def row(self, message: dict[str, Any]) -> dict[str, Any]:
        """A message for a table, under the keys that `column` gives."""
        row = {}
        for key, value in self.reword_sentences(message).items():
            suffix, metric = self._unit_in(key)
            converts = suffix and isinstance(value, int | float)
            row[self.column(key)] = float(f"{self.show(value, metric):.4g}") if converts else value
        return row

    def _reworded(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._reworded(item) for item in value]
        return self.reword(value) if isinstance(value, str) else self.reword_sentences(value)

    def _unit_in(self, key: str) -> tuple[str, str]:
        known = (pair for pair in _SUFFIXES.items() if pair[1] in self._table)
        return next((pair for pair in known if key.endswith(pair[0])), ("", ""))

    def _convert(self, found: re.Match[str]) -> str:
        *numbers, metric = found.groups()
        unit = self._table[metric]

        def converted(number: str) -> str:
            value = float(number) / unit.size
            # A third decimal of a millimetre is worth a fourth of an inch, and so is a tiny value.
            finer = metric == "mm" and len(number.partition(".")[2]) > 2
            finer |= 0 < value < 5 * 10**-unit.decimals
            return f"{value:.{unit.decimals + finer}f}"

        return f"{' to '.join(converted(number) for number in numbers if number)} {unit.name}"
