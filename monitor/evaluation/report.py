"""An evaluation as one HTML file that needs nothing beside it."""

from base64 import b64encode
from collections.abc import Callable
from html import escape

from monitor.evaluation.plots import plot_tool
from monitor.evaluation.scoring import EARLY, LATE, WORKING_RANGE, Run, alarm_index
from monitor.evaluation.tables import TextTable, summary_tables, tool_table
from monitor.evaluation.trials import FUSED, Evaluation

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem;
       color: #111; background: #fff; overflow-wrap: break-word }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
th:first-child { text-align: left; padding-left: 0 }
tbody th { font-weight: normal }
dl { display: grid; grid-template-columns: max-content auto; gap: .1rem 1rem; color: #444 }
dd { margin: 0 }
img { max-width: 100% }
section { break-inside: avoid }
"""


def render_report(
    evaluation: Evaluation, title: str, method: str, on_tool: Callable[[], None]
) -> str:
    """`method` is a sentence on how the tools were kept from the fit."""
    limit_mm = evaluation.limit_mm
    key = {
        "wear error": f"mean absolute, over readings up to {WORKING_RANGE * limit_mm:g} mm",
        "life error": "mean absolute error of the remaining life, as a share of the tool's life",
        "cover": "how often the 90% interval held the measured value",
        "life used": "the share of the life that had been used at the change alarm",
        "late": f"tools that reached {LATE * limit_mm:g} mm with no alarm standing",
        "missed": "tools that reached the limit and never alarmed",
        "early": f"tools that alarmed below {EARLY * limit_mm:g} mm",
    }
    methods, *others = summary_tables(evaluation)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        f"<p>{escape(method)} The wear limit is {limit_mm:g} mm.</p>",
        _table(methods),
        "<dl>" + "".join(f"<dt>{k}</dt><dd>{v}</dd>" for k, v in key.items()) + "</dl>",
        *map(_table, [*others, tool_table(evaluation)]),
    ]
    for run, (_, counter) in zip(
        evaluation.runs[FUSED], evaluation.runs["time counter"], strict=True
    ):
        name, picture = escape(run[0].name), b64encode(plot_tool(run, counter, limit_mm)).decode()
        parts.append(
            f"<section><h2>Tool {name}</h2><p>{escape(_tool_summary(run))}</p>"
            f'<img alt="Wear and remaining life of tool {name}" '
            f'src="data:image/png;base64,{picture}"></section>'
        )
        on_tool()
    return "\n".join([*parts, "</html>\n"])


def _table(table: TextTable) -> str:
    headings, *rows = [[escape(cell) for cell in row] for row in table.rows]
    head = "".join(f"<th>{cell}</th>" for cell in headings)
    body = "".join(
        f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for name, *cells in rows
    )
    return (
        f"<h2>{escape(table.title)}</h2>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )


def _tool_summary(run: Run) -> str:
    record, estimates = run
    alarm, outside = alarm_index(estimates), estimates[-1].outside_profile
    story = "No change alarm."
    if alarm is not None:
        story = f"Alarm at {record.cuts[alarm].time_min:.2f} min. {estimates[alarm].reason}"
    return f"{story} Outside the profile: {outside}." if outside else story
