"""What each turret position's estimator starts from: its profile, and the lives seen here."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from models.conditions import Conditions, LifePrior
from models.life.shop import ShopLife
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Estimator
from models.wear.profile import Profile, bundled_profile, load_profile
from monitor.settings.schema import Settings, WearSettings


class _Knowledge(NamedTuple):
    profile: Profile | None
    shop: ShopLife | None


class Profiles:
    def __init__(self, settings: Settings, stored: dict[str, Any]) -> None:
        self._settings = settings
        self._stored = dict(stored)  # also holds what was learnt for profiles not in use today
        # Every file is read now, so that a bad one stops the start and not a tool change.
        choices = {settings.wear, *map(settings.wear_at, settings.positions)}
        shops: dict[str, ShopLife | None] = {}
        self._known: dict[WearSettings, _Knowledge] = {}
        for wear in choices:
            profile = _load(wear.profile)
            shop = shops.setdefault(_key(wear), self._shop_life(wear, profile))
            self._known[wear] = _Knowledge(profile, shop)
        self._at: dict[str, WearSettings] = {}

    def estimator(self, position: str, state: dict[str, Any] | None = None) -> Estimator:
        wear = self._wear(position)
        options = EstimatorOptions(wear.method, wear.limit_mm, wear.caution, wear.force_rise_limit)
        profile, shop = self._known[wear]
        prior = shop.expected_life if shop and (shop.edges or wear.life_model) else None
        return make_estimator(options, profile, life_prior=prior, state=state)

    def own_profile(self, position: str) -> Profile | None:
        """None also for the bundled one, which may be of another insert and steel."""
        wear = self._wear(position)
        return None if wear.profile == "bundled" else self._known[wear].profile

    def expected_life(self, position: str) -> LifePrior | None:
        shop = self._known[self._wear(position)].shop
        return shop.expected_life if shop else None

    def learn(
        self, position: str, exposure: list[tuple[Conditions, float]], censored: bool
    ) -> None:
        wear = self._wear(position)
        shop = self._known[wear].shop
        if shop and wear.learn_life:
            shop.add_edge(exposure, censored)
            self._stored = self._stored | {_key(wear): shop.dump()}

    def dump(self) -> dict[str, Any]:
        return self._stored

    def _wear(self, position: str) -> WearSettings:
        if position not in self._at:
            self._at[position] = self._settings.wear_at(position)
        return self._at[position]

    def _shop_life(self, wear: WearSettings, profile: Profile | None) -> ShopLife | None:
        if profile is None:
            return None
        limit_mm = wear.limit_mm or profile.limit_mm
        base: LifePrior = partial(profile.expected_life, limit_mm=limit_mm)
        if wear.life_model:
            from models.life.store import as_life_prior, load_life_model

            base = as_life_prior(load_life_model(wear.life_model), limit_mm)
        return ShopLife(base, self._stored.get(_key(wear)) if wear.learn_life else None)


def _key(wear: WearSettings) -> str:
    """By file name, so that lives outlast a refit or a move; a life is to one limit only."""
    return f"{Path(wear.profile).name} to {wear.limit_mm or 'its limit'}"


def _load(name: str | Path) -> Profile | None:
    if isinstance(name, Path):
        return load_profile(name)
    return bundled_profile() if name == "bundled" else None
