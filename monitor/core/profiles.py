"""What each turret position's estimator starts from: its profile, and the lives seen here.

A position's wear settings select a profile and an expected life. Each finished edge corrects that
life, or gives the teach-in a lesson, and positions with the same profile and limit share their
lives. The stored form is in learnt.py.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from models.conditions import Conditions, ExpectedLife, LifePrior
from models.life.shop import ShopLife
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Estimator
from models.wear.options import USUAL_LIMIT_MM
from models.wear.profile import Profile, named_profile
from models.wear.teaching import Lesson, end_of_life, lesson_of
from monitor.core.learnt import Contribution, LearntStore, lives_key
from monitor.settings.schema import Settings, WearSettings


class _Basis(NamedTuple):
    options: EstimatorOptions
    profile: Profile | None
    base: LifePrior | None  # the expected life before any edge here
    key: str


class Profiles:
    def __init__(self, settings: Settings, stored: dict[str, Any]) -> None:
        self._learnt = LearntStore(stored)
        self._bases: dict[WearSettings, _Basis] = {}
        self._shops: dict[WearSettings, ShopLife] = {}
        self.use(settings)

    def use(self, settings: Settings) -> None:
        """Every new file is read now, so that a bad one fails here and not at a tool change."""
        choices = dict.fromkeys([settings.wear, *map(settings.wear_at, settings.positions)])
        self._bases |= {wear: _basis(wear) for wear in choices if wear not in self._bases}
        self._learnt.inherit({wear: self._bases[wear].key for wear in choices})
        self._settings = settings
        self._at: dict[str, WearSettings] = {}
        self._shops.clear()
        for wear in choices:  # damaged stored lives fail here too
            self._shop(wear)

    def describe(self, position: str) -> dict[str, Any]:
        """For the status."""
        wear, tool = self._wear(position), self._settings.positions.get(position)
        learnt = end_of_life(self._lessons(position), self._bases[wear].options)
        limit = learnt.rise_limit if learnt and not learnt.by_time else wear.force_rise_limit
        return {
            "name": (tool and tool.name) or None,
            "profile": Path(wear.profile).name,
            "force_rise_limit": round(limit, 4),
        }

    def estimator(self, position: str, state: dict[str, Any] | None = None) -> Estimator:
        """It goes by the lives as they stand at each estimate, so a restart changes nothing."""
        options, profile, *_ = self._bases[self._wear(position)]
        prior, lessons = self.expected_life(position), self._lessons(position)
        return make_estimator(options, profile, life_prior=prior, state=state, lessons=lessons)

    def own_profile(self, position: str) -> Profile | None:
        """None also for the bundled one, which may be of another insert and steel."""
        wear = self._wear(position)
        return None if wear.profile == "bundled" else self._bases[wear].profile

    def expected_life(self, position: str) -> LifePrior | None:
        wear = self._wear(position)
        return partial(self._expect, wear) if self._bases[wear].base else None

    def learn(
        self, position: str, exposure: list[tuple[Conditions, float]], censored: bool
    ) -> Contribution | None:
        """Gives what `unlearn` needs, if anything was learnt."""
        wear = self._wear(position)
        shop = self._shop(wear)
        if not (shop and wear.learn_life):
            return None
        edges = shop.edges
        shop.add_edge(exposure, censored)
        if shop.edges == edges:
            return None
        self._shops = {wear: shop}  # other settings may share these lives
        return self._learnt.keep_lives(self._bases[wear].key, wear, shop.dump())

    def teach(
        self, position: str, state: dict[str, Any], worn: bool, said: bool
    ) -> Contribution | None:
        """For an edge that the teach-in judged. `said` is whether a person gave the reason."""
        wear = self._wear(position)
        options = self._bases[wear].options
        if not (worn and said):  # with no limit set, only "worn" by hand overrides the usual
            options = replace(options, limit_mm=options.limit_mm or USUAL_LIMIT_MM)
        lesson = lesson_of(state, worn, self._lessons(position), options)
        return self._learnt.keep_lesson(position, lesson) if lesson and wear.learn_life else None

    def unlearn(self, key: str, life: list[Any]) -> None:
        """The position's own estimator must be made again."""
        self._learnt.forget(key, life)
        self._shops.clear()

    def dump(self) -> dict[str, Any]:
        return self._learnt.stored

    def _wear(self, position: str) -> WearSettings:
        if position not in self._at:
            self._at[position] = self._settings.wear_at(position)
        return self._at[position]

    def _lessons(self, position: str) -> list[Lesson]:
        return self._learnt.lessons(position) if self._wear(position).learn_life else []

    def _shop(self, wear: WearSettings) -> ShopLife | None:
        known = self._bases[wear]
        if known.base and wear not in self._shops:
            lives = self._learnt.stored.get(known.key) if wear.learn_life else None
            self._shops[wear] = ShopLife(known.base, lives)
        return self._shops.get(wear)

    def _expect(self, wear: WearSettings, conditions: Conditions) -> ExpectedLife:
        shop = self._shop(wear)
        assert shop is not None
        return shop.expected_life(conditions)


def _basis(wear: WearSettings) -> _Basis:
    costs = wear.edge_cost, wear.scrap_cost
    options = EstimatorOptions(
        wear.method, wear.limit_mm, wear.caution, wear.force_rise_limit, *costs
    )
    profile, base = named_profile(wear.profile), None
    if profile:
        limit_mm = wear.limit_mm or profile.limit_mm
        base = (
            _life_model(wear.life_model, limit_mm)
            if wear.life_model
            else partial(profile.expected_life, limit_mm=limit_mm)
        )
    return _Basis(options, profile, base, lives_key(wear, profile))


def _life_model(path: Path, limit_mm: float) -> LifePrior:
    from models.life.store import as_life_prior, load_life_model

    return as_life_prior(load_life_model(path), limit_mm)
