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
        self._stored = dict(stored)  # also holds what was learnt for profiles not in use today
        self._known: dict[WearSettings, _Knowledge] = {}
        self.use(settings)

    def use(self, settings: Settings) -> None:
        """Every new file is read now, so that a bad one fails here and not at a tool change."""
        known = dict(self._known)
        shops = {_key(wear): knowledge.shop for wear, knowledge in known.items()}
        for wear in {settings.wear, *map(settings.wear_at, settings.positions)} - set(known):
            profile = _load(wear.profile)
            if _key(wear) not in shops:
                shops[_key(wear)] = self._shop_life(wear, profile)
            known[wear] = _Knowledge(profile, shops[_key(wear)])
        self._settings, self._known = settings, known
        self._at: dict[str, WearSettings] = {}

    def describe(self, position: str) -> dict[str, Any]:
        """For the status."""
        wear, tool = self._wear(position), self._settings.positions.get(position)
        return {
            "name": (tool and tool.name) or None,
            "profile": Path(wear.profile).name,
            "force_rise_limit": wear.force_rise_limit,
        }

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
    ) -> tuple[str, list[Any]] | None:
        """Gives what `unlearn` needs, if anything was learnt."""
        wear = self._wear(position)
        shop = self._known[wear].shop
        if not (shop and wear.learn_life):
            return None
        edges = shop.edges
        shop.add_edge(exposure, censored)
        self._stored = self._stored | {_key(wear): shop.dump()}
        return (_key(wear), shop.dump()["kept"][-1]) if shop.edges > edges else None

    def unlearn(self, key: str, life: list[Any]) -> None:
        """Estimators that were made before this must be made again."""
        stored = self._stored.get(key)
        if stored and life in stored["kept"]:
            kept = list(stored["kept"])
            kept.remove(life)
            self._stored = self._stored | {
                key: stored | {"edges": stored["edges"] - 1, "kept": kept}
            }
            stale = {wear: one.profile for wear, one in self._known.items() if _key(wear) == key}
            shop = next((self._shop_life(*pair) for pair in stale.items()), None)
            self._known |= {wear: _Knowledge(profile, shop) for wear, profile in stale.items()}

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
