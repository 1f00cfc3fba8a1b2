"""A simulated part against its band, as `replay --plot` draws it."""

from matplotlib.figure import Figure

from drivers.simulator.lathe import Mishap
from drivers.simulator.programs import flange
from monitor.replay.part_plot import draw_part
from monitor.replay.summary import Findings
from tests.support.shop import JobBench


def test_the_faulty_part_is_drawn_with_only_its_own_tools():
    program, findings = flange(145, 0.3, (250, 740, 230)), Findings()
    for message in JobBench().make(program, 5).make(program, 1, Mishap("snap", 1, 1)).messages():
        findings.take(message)
    axes = Figure().add_subplot()
    draw_part(axes, findings.shown_part)
    assert [text.get_text().strip() for text in axes.texts] == ["T1", "T2", "T3", "T4"]
    assert "cut missing" in axes.get_legend_handles_labels()[1]
