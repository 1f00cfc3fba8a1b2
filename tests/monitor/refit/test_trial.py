"""When a fit is offered, and which readings it leaves out."""

from dataclasses import replace

import pytest

from models.wear.fitting import fit_profile
from monitor.core.messages import format_time
from monitor.refit.exchange import Request
from monitor.refit.readings import ReadEdge, read_edges, without_outliers
from monitor.refit.trial import try_fit
from monitor.store.reader import JournalReader
from tests.support.history import START_US, store
from tests.support.wear import records

TOOLS = [
    replace(record, name=f"T1-{record.name}")
    for record in records()
    if record.name in ("2", "3", "4", "6", "8")
]


def journal(folder, tools, wear_factor=1.0, reason="worn"):
    """The thesis's measured tools, as edges at T1."""
    rows = []
    for tool in tools:
        edge = {"edge": tool.name, "position": "T1"}
        for cut, (time_min, wear_mm) in zip(tool.cuts, tool.readings, strict=True):
            seen = {name: value for name, value in vars(cut).items() if name != "conditions"}
            read = {"time_min": time_min, "wear_mm": wear_factor * wear_mm}
            rows += [{"kind": "wear", **edge, **seen, **vars(cut.conditions)}]
            rows += [{"kind": "measurement", **edge, **read}]
        rows += [
            {"kind": "edge", **edge, "event": "finished", "reason": reason, "time_min": time_min}
        ]
    store(folder, [row | {"time": format_time(START_US + i)} for i, row in enumerate(rows)])
    return read_edges(JournalReader(folder))["T1"]


def tried(folder, edges, in_use):
    return try_fit(
        Request(data_dir=folder, position="T1", edges=edges, in_use=in_use, limit_mm=None)
    )


def test_a_fit_is_offered_only_if_it_beats_the_profile_in_use(tmp_path):
    same, faster = tmp_path / "same", tmp_path / "faster"
    same.mkdir()
    faster.mkdir()
    assert "not clearly better" in tried(same, journal(same, TOOLS), "bundled").needs
    offer = tried(faster, journal(faster, TOOLS, wear_factor=1.3), "bundled").candidate
    assert offer.error_mm < 0.03 < offer.in_use_error_mm


def test_the_profile_in_use_is_not_scored_on_its_own_edges(tmp_path):
    (own := tmp_path / "own.json").write_text(fit_profile(TOOLS[:4], 0.25, "own").profile.to_json())
    assert tried(tmp_path, journal(tmp_path, TOOLS), own).needs.startswith("1 more finished edge")


def test_the_reading_of_a_broken_edge_is_left_out(tmp_path):
    (edge,) = journal(tmp_path, TOOLS[:1], reason="broken")
    assert edge.readings == TOOLS[0].readings[:-1]


def test_of_the_thesis_readings_only_that_of_a_wrecked_edge_is_doubted():
    edges = [ReadEdge(record.name, record.readings, "worn") for record in records()]
    assert [(d.edge, d.wear_mm) for d in without_outliers(edges)[1]] == [("13", 1.16667)]


@pytest.mark.parametrize(
    ("readings", "doubted", "why"),
    [
        ([(10, 0.15), (30, 0.027)], 0.027, "far below"),
        ([(10, 1.5), (30, 0.27)], 1.5, "far above"),
        ([(10, 0.51), (30, 0.27)], 0.51, "does not heal"),
        ([(10, 0.15), (30, 0.09)], 0.09, "does not heal"),
    ],
)
def test_a_slip_is_told_from_the_right_reading_beside_it(readings, doubted, why):
    others = [ReadEdge(name, [(12, 0.16), (28, 0.28)], "worn") for name in "ab"]
    kept, (outlier,) = without_outliers([*others, ReadEdge("c", readings, "worn")])
    assert (outlier.edge, outlier.wear_mm) == ("c", doubted)
    assert why in outlier.why
    assert kept[2].readings == [one for one in readings if one[1] != doubted]
