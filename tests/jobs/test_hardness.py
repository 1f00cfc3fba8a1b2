"""What the tools share, on made-up series of blanks. Values are ln of a factor on the forces."""

import numpy as np
import pytest

from models.job.hardness import Hardness
from models.job.rise import EdgeRise, shared_change


def wear_found(levels):
    """After each part, for tools that all show these levels."""
    hardness, wear = Hardness(), [0.0]
    for parts, level in enumerate(levels):
        wear.append(level - hardness.of_part(level - wear[-1] - hardness.batch, parts))
    return np.array(wear[1:])


def blanks(seed, count=200):
    return np.random.default_rng(seed).normal(0, 0.025, count)


def test_the_scatter_of_blanks_does_not_add_up_to_wear_over_a_shift():
    errors = [wear_found(blanks(seed))[-1] for seed in range(40)]
    assert np.std(errors) < 0.02


def test_a_soft_blank_after_a_hard_one_is_no_new_batch():
    assert wear_found([*[0] * 8, 0.05, -0.07, *[0] * 15])[-1] == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("leap", [0.08, 0.3, -0.15])
@pytest.mark.parametrize("before", [[0], [0] * 12, [*[0] * 12, -0.07]])
def test_a_new_batch_is_no_wear_from_its_first_part_on(before, leap):
    if before[-1] * leap > 0:
        before = [*before[:-1], -before[-1]]
    found = wear_found([*before, *[leap] * 20])
    assert np.abs(found).max() < 0.01


def test_a_few_hard_blanks_leave_nothing_behind():
    assert np.abs(wear_found([*[0] * 8, *[0.2] * 3, *[0] * 10])).max() < 0.001


@pytest.mark.parametrize("per_part", [0.005, 0.03, 0.07])
def test_wear_that_all_tools_share_is_followed_a_few_parts_late(per_part):
    found = wear_found([*[0] * 6, *per_part * np.arange(30)])
    assert found[-1] == pytest.approx(25 * per_part, abs=per_part)


def test_the_noise_of_each_tool_does_not_add_up_while_nothing_is_kept_as_wear():
    def drift(seed):
        random, rises = np.random.default_rng(seed), [EdgeRise(name) for name in "abc"]
        for _ in range(10):
            for rise in rises:
                rise.add((None, random.normal(0, 0.02), None), 1e4, 1.0)
            shared = shared_change(rises, 0.0)
            for rise in rises:
                rise.last_part = rise.less(shared)
                rise.begin_part()
        return shared

    assert np.std([drift(seed) for seed in range(200)]) < 0.02
