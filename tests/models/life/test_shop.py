import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from models.conditions import Conditions, ExpectedLife
from models.errors import ModelError
from models.life.shop import ShopLife
from tests.support.commands import ROOT

USUAL, FAST = Conditions(100, 0.2, 2), Conditions(200, 0.2, 2)


def base(conditions, log_sd=0.3):
    return ExpectedLife(40 * (conditions.speed_m_min / 100) ** -2, log_sd)


def after(worn=(), censored=(), log_sd=0.3):
    """Simulated edges at the usual conditions, as shares of the base's life."""
    shop = ShopLife(lambda conditions: base(conditions, log_sd))
    for shares, early in ((worn, False), (censored, True)):
        for share in shares:
            shop.add_edge([(USUAL, 40 * share)], early)
    return shop


def share(shop):
    return shop.expected_life(USUAL).median_min / 40


def test_starts_as_the_base():
    assert ShopLife(base).expected_life(FAST) == base(FAST)


@pytest.mark.parametrize("log_sd", [0.0, 0.1, 0.3, 1.0])
@pytest.mark.parametrize("factor", [0.2, 0.5, 3])
def test_five_edges_teach_the_shops_life(factor, log_sd):
    shop = after(factor * np.array([0.85, 1.2, 0.9, 1.1, 1.0]), log_sd=log_sd)
    assert share(shop) == approx(factor, rel=0.1)
    assert shop.edges == 5


@pytest.mark.parametrize("place", range(5))
@pytest.mark.parametrize("freak", [0.02, 0.2, 8])
def test_one_freak_edge_hardly_counts(freak, place):
    shares = [0.9, 1.1, 1.0, 1.0]
    shares.insert(place, freak)
    assert share(after(shares)) == approx(1, abs=0.08)


def test_a_first_edge_moves_the_life_only_so_far():
    assert all(0.6 < share(after([first])) < 1.65 for first in np.geomspace(1e-3, 1e3, 40))


def test_the_interval_reaches_what_two_edges_showed():
    median, log_sd = after([0.1, 0.1]).expected_life(USUAL)
    assert median * math.exp(-1.645 * log_sd) < 4 < median


def test_a_lasting_change_is_followed_after_a_long_history():
    assert share(after([0.9, 1.1] * 40 + [0.5] * 5)) == approx(0.5, rel=0.1)


def test_censored_edges_are_floors():
    assert share(after(censored=[0.2] * 10)) == approx(1, abs=0.05)
    assert 2 < share(after(censored=[2] * 5)) <= 3.001
    assert share(after(censored=[0.8] * 100)) < 1.25
    assert share(after([0.5] * 5, censored=[0.3] * 80)) == approx(0.5, rel=0.1)


def test_the_speed_exponent_is_learnt_too():
    shop = ShopLife(base)
    for _ in range(6):
        shop.add_edge([(USUAL, 40)], False)
        shop.add_edge([(FAST, 5)], False)  # the base expects 10
    assert [shop.expected_life(c).median_min for c in (USUAL, FAST)] == approx([40, 5], rel=0.1)


def test_segments_count_by_the_life_that_they_use_up():
    shop = ShopLife(base)
    for _ in range(6):
        shop.add_edge([(USUAL, 0.4), (FAST, 0.1)] * 25, False)  # a quarter of the life at each
    assert share(shop) == approx(0.5, rel=0.05)


def test_intervals_hold_about_nine_simulated_edges_in_ten():
    rng, inside = np.random.default_rng(0), []
    for _ in range(40):
        shop, level, scatter = ShopLife(base), rng.normal(0, 0.4), rng.uniform(0.1, 0.4)
        for life in 40 * np.exp(rng.normal(level, scatter, 10)):
            median, log_sd = shop.expected_life(USUAL)
            inside.append(abs(math.log(life / median)) < 1.645 * log_sd)
            shop.add_edge([(USUAL, life)], False)
    assert np.mean(inside) == approx(0.9, abs=0.06)


positive = st.floats(1e-3, 1e4)
segments = st.tuples(st.builds(Conditions, positive, positive, positive), st.floats(0, 1e5))


@given(st.lists(st.tuples(st.lists(segments, max_size=3), st.booleans()), max_size=6))
def test_any_history_gives_a_finite_belief_and_restores_exactly(history):
    shop = ShopLife(base)
    for exposure, censored in history:
        shop.add_edge(exposure, censored)
    belief = shop.expected_life(USUAL)
    assert 0 < belief.median_min < math.inf and 0 < belief.log_sd < math.inf
    assert ShopLife(base, json.loads(json.dumps(shop.dump()))).expected_life(USUAL) == belief


def test_edges_that_never_cut_are_not_counted_and_the_state_is_bounded():
    shop = after([1] * 70)
    shop.add_edge([], False)
    shop.add_edge([(USUAL, 0), (USUAL, math.nan), (Conditions(0, 0.2, 2), 5)], False)
    assert (shop.edges, len(shop.dump()["kept"])) == (70, 60)


def test_the_stored_sample_opens_and_others_are_refused():
    state = json.loads((ROOT / "tests/samples/shop_life_v1.json").read_text())
    shop = ShopLife(base, state)
    assert (shop.edges, share(shop)) == (6, approx(0.52, abs=0.03))
    with pytest.raises(ModelError, match="upgrade"):
        ShopLife(base, {**state, "version": 2})
    for damage in ({}, {**state, "kept": [[1, 2]]}, {**state, "kept": [[100, 0.2, 2, -1, False]]}):
        with pytest.raises(ModelError, match="damaged"):
            ShopLife(base, damage)
