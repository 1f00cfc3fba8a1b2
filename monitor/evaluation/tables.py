"""An evaluation as tables of text, for the terminal and for the report."""

from collections.abc import Mapping
from typing import NamedTuple

from monitor.evaluation.scoring import Score, score
from monitor.evaluation.trials import FUSED, Evaluation

_FIGURES = (
    "wear error, mm",
    "wear cover",
    "life error",
    "life cover",
    "life used",
    "late",
    "missed",
    "early",
)


class TextTable(NamedTuple):
    title: str
    rows: list[list[str]]  # the first holds the headings

    def plain(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
            for name, *cells in self.rows
        ]
        return "\n".join([self.title, *lines])


def summary_tables(evaluation: Evaluation) -> list[TextTable]:
    tables = [
        _scores("Methods", "method", evaluation.methods),
        _scores("What each signal adds to the fused estimator", "given", evaluation.ablation),
    ]
    if evaluation.minima:
        rows = [["tool", "called at, min", "life, min", "share of life"]]
        for tool, called, life in evaluation.minima:
            if called is not None:
                share = called / life if life else None
                rows.append([tool, _number(called, 1), _number(life, 1), _number(share, 2)])
        count = f"called on {len(rows) - 1} of {len(evaluation.minima)} tools with vibration data"
        tables.append(TextTable(f"The amplitude minimum alone: {count}", rows))
    return tables


def tool_table(evaluation: Evaluation) -> TextTable:
    scores = {run[0].name: score([run], evaluation.limit_mm) for run in evaluation.runs[FUSED]}
    return _scores("The fused estimator, tool by tool", "tool", scores)


def _scores(title: str, heading: str, scores: Mapping[str, Score]) -> TextTable:
    rows = [[heading, *_FIGURES]]
    for name, s in scores.items():
        shares = (s.wear_coverage, s.remaining_error, s.remaining_coverage, s.life_used)
        counts = [str(len(tools)) for tools in (s.late, s.missed, s.early)]
        rows.append([name, _number(s.wear_error_mm, 4), *(_number(v, 3) for v in shares), *counts])
    return TextTable(title, rows)


def _number(value: float | None, places: int) -> str:
    return "-" if value is None else f"{value:.{places}f}"
