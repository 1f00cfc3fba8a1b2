import json
import math
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import lognorm

from models.conditions import Conditions
from models.errors import ModelError
from models.life.compare import FITTERS, compare
from models.life.predict import predict
from models.life.store import as_life_prior, dump_life_model, load_life_model
from models.life.table import LifeTable
from tests.support.commands import ROOT
from tests.support.life_tables import nagasaka, oraby, stopped_at

POINT = {"speed": 200, "feed": 0.25, "wear": 0.3}
SAMPLES = {name: ROOT / f"tests/samples/life_{name}_v1.json" for name in
           ("quadratic", "three-stage", "bayes", "weibull")}  # fmt: skip


@cache
def fitted(name):
    return FITTERS[name](nagasaka()).model


@pytest.mark.parametrize("name", FITTERS)
def test_a_saved_model_predicts_the_same(name, tmp_path):
    (tmp_path / "m.json").write_text(dump_life_model(fitted(name)))
    loaded = load_life_model(tmp_path / "m.json")
    assert predict(loaded, POINT, 5) == predict(fitted(name), POINT, 5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quadratic", (4.343, 2.697, 6.992)),
        ("three-stage", (40.03, 17.24, 92.91)),
        ("bayes", (7.498, 3.12, 14.38)),
        ("weibull", (5.022, 2.464, 7.952)),
    ],
)
def test_stored_samples_open(name, expected):
    life = predict(load_life_model(SAMPLES[name]), POINT | {"depth": 2}).life_min
    assert life == approx(expected, rel=1e-3)


def test_other_files_are_refused_with_a_reason(tmp_path):
    good, path = json.loads(SAMPLES["quadratic"].read_text()), tmp_path / "m.json"
    for content, reason in [
        ("speed,feed", "not a life model"),
        ("[" * 100_000, "not a life model"),
        (" " * 6_000_000, "over 5 MB"),
        (json.dumps({"version": 1}), "not a life model"),
        (json.dumps(good | {"version": 2}), "upgrade"),
        (json.dumps(good | {"scatter": math.nan}), "damaged.*scatter"),
        (json.dumps(good | {"coefficients": [1]}), "damaged"),
    ]:
        path.write_text(content)
        with pytest.raises(ModelError, match=reason):
            load_life_model(path)


junk = st.sampled_from([None, 0, -1, 1e9, 1e300, "x", [], [0], [[1]], [1, 2], {}, "wear", ["feed"]])


@given(st.sampled_from(list(SAMPLES)), st.data())
def test_a_damaged_field_gives_an_answer_or_a_reason(tmp_path_factory, name, data):
    parent = fields = json.loads(SAMPLES[name].read_text())
    key = data.draw(st.sampled_from(list(fields)))
    while isinstance(child := parent[key], dict | list) and child and data.draw(st.booleans()):
        keys = list(child) if isinstance(child, dict) else range(len(child))
        parent, key = child, data.draw(st.sampled_from(keys))
    parent[key] = data.draw(junk)
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(fields))
    try:
        found = predict(load_life_model(path), POINT | {"depth": 2}, 5)
    except ModelError as error:
        assert str(error)
    else:
        assert np.isfinite([*found.life_min, *found.remaining_min]).all()


def test_remaining_life_is_that_of_the_edges_that_survived():
    model = fitted("taylor")
    median, sd = model.log_life(POINT)
    law = lognorm(sd, scale=math.exp(median))
    for used in (0, 20, 150):
        expected = law.isf(law.sf(used) * np.array([0.5, 0.95, 0.05])) - used
        assert predict(model, POINT, used).remaining_min == approx(expected)
    assert "outlasted" in predict(model, POINT, 150).warnings[0]


@pytest.mark.parametrize("name", ["taylor", "weibull"])
def test_time_at_other_conditions_counts_by_the_life_used_up(name):
    model, faster = fitted(name), {"speed": 280, "feed": 0.25}
    half = predict(model, POINT | faster).life_min.value / 2
    stepped = predict(model, POINT, 1.0, before=[(faster, half)])
    steady = predict(model, POINT, 1.0 + stepped.life_min.value / 2)
    assert stepped.remaining_min == approx(steady.remaining_min)


def test_warnings_and_refusals_of_a_prediction():
    assert predict(fitted("taylor"), POINT).warnings == []
    assert (
        "speed 400 m/min is outside"
        in predict(fitted("taylor"), POINT | {"speed": 400}).warnings[0]
    )
    with pytest.raises(ModelError, match="--depth"):
        predict(FITTERS["taylor"](oraby()).model, POINT)
    with pytest.raises(ModelError, match="no usable answer"):
        predict(fitted("weibull"), POINT | {"speed": 9000})


@pytest.mark.parametrize("name", FITTERS)
def test_any_model_is_a_prior_that_stays_sane_outside_its_range(name):
    prior = as_life_prior(fitted(name), 0.3)
    inside = prior(Conditions(200, 0.25, 1))
    assert inside.median_min == approx(fitted(name).life(POINT).value, rel=0.01)
    lives = [prior(Conditions(speed, 0.25, 1)) for speed in (20, 100, 200, 400, 3000)]
    assert np.all(np.diff([life.median_min for life in lives]) < 0)
    assert min(lives[0].log_sd, lives[-1].log_sd) > inside.log_sd
    assert 0 < prior(Conditions(0, 0, 0)).median_min < math.inf


def test_a_prior_for_another_wear_limit_is_refused():
    table = LifeTable.of(oraby().values, oraby().life_min, limit_mm=0.25)
    with pytest.raises(ModelError, match=r"0\.25 mm of wear, not to 0\.4"):
        as_life_prior(FITTERS["taylor"](table).model, 0.4)


def test_what_the_daemon_uses_needs_no_scipy():
    code = (
        "import sys; import models.life.shop, models.planning.advice\n"
        "from models.conditions import Conditions\n"
        "from models.life.store import as_life_prior, load_life_model\n"
        "for p in sys.argv[1:]: as_life_prior(load_life_model(p), 0.25)(Conditions(9, 1, 1))\n"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, *SAMPLES.values()], cwd=ROOT, check=True)


def test_comparison_is_by_leaving_one_out(monkeypatch):
    monkeypatch.delitem(FITTERS, "bayes")  # slow, and left out by the same code
    table = oraby()
    scores, refused = compare(table)
    fit = FITTERS["taylor"](table)
    fitted_min = [fit.model.life(table.point(row)).value for row in range(len(table))]
    press = np.log(table.life_min / fitted_min) / (1 - np.array(fit.per_row["leverage"]))
    taylor = next(score for score in scores if score.model == "taylor")
    assert taylor.rms_log_error == approx(math.sqrt(np.mean(press**2)))
    assert scores[0].rms_log_error < 0.8 * taylor.rms_log_error
    assert list(refused) == ["three-stage"]

    scores, refused = compare(stopped_at(table, 100))
    assert [score.model for score in scores] == ["weibull"]
    assert "censored" in refused["taylor"]
