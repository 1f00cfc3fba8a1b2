"""A name that was replaced still works, and no class has another's name."""

import ast
from collections import Counter
from dataclasses import replace

import pytest

from models.wear.belief import Belief, Fusion, WearFusion
from models.wear.edge import Edge
from models.wear.evidence import Start
from models.wear.exposure import EdgeExposure, Exposure, Place
from models.wear.profile import bundled_profile
from models.wear.training import Tool, TrainingTool
from tests.released.surface import PACKAGES
from tests.support.bench import Bench
from tests.support.commands import ROOT


def test_released_fields_are_the_renamed_ones():
    start = Start(worn=0.1, wear=0.5, foreign=0.7)
    belief = Belief(wear=1, sd=2, surprise=3, age=4, rate=5, doubt=6, start=start, shift=7)
    assert (belief.doubt, belief.extra_life_sd, start.foreign, start.mismatch) == (6, 6, 0.7, 0.7)
    profile = bundled_profile()
    far = [value + 0.3 for value in profile.span.high]
    doubt = Fusion(profile, reach=1.2).believe(Edge(), far).doubt
    assert doubt == pytest.approx(profile.span.doubt(far), rel=0.01)
    assert doubt > 1
    assert profile.growth.stretch(reach=1.2, shift=0.0) > 1
    edge = Bench().pipeline.edge
    edge.read_s = 3.0
    assert edge.last_evidence_s == 3.0


def test_what_the_estimator_gives_is_of_the_released_class_and_takes_its_field_names():
    profile = bundled_profile()
    fusion, logs = WearFusion(profile), profile.span.high
    belief, place = fusion.believe(Edge(), logs), fusion.meter.place(logs)
    given = {Fusion: fusion, Belief: belief, Start: belief.start, Place: place}
    assert all(isinstance(value, kind) for kind, value in given.items())
    assert not isinstance(place, Belief)
    assert belief._replace(doubt=6).extra_life_sd == place._replace(doubt=6).doubt == 6
    assert belief.start._replace(foreign=0.7).mismatch == 0.7
    for kind in (Exposure, EdgeExposure):
        exposure = kind(0.5, 0.4, 1.0, (), [], [])
        assert (replace(exposure, doubt=6).doubt, replace(exposure, age=0.6).doubt) == (6, 1)
    for kind in (Tool, TrainingTool):
        tool = replace(kind("a", [], None, None, None, 9.0, 0.1), told_start=0.2)
        assert (isinstance(tool, Tool), tool.start_wear, tool.life_doubt) == (True, 0.2, 0.1)


def test_no_two_classes_share_a_name():
    modules = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    nodes = [node for path in modules for node in ast.parse(path.read_text()).body]
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
