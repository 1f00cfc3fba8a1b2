"""A user's prior for the Bayesian model, from --prior and --prior-at."""

from typing import Any

from models.life.bayes import Prior
from models.life.factors import UNITS
from monitor.errors import InputError
from monitor.planning.options import FACTOR_UNITS, conditions_in, numbers

_EXAMPLES = {"life": "15,0.5", "scatter": "0.2,0.5", "wear": "2,1"}


def parse_prior(texts: list[str], at: str | None, factors: list[str]) -> Prior:
    fields: dict[str, Any] = {"exponents": {}}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        if name not in (*UNITS, "life", "scatter"):
            raise InputError(
                f"--prior cannot be {text!r}; it names speed, feed, depth, wear, life or scatter, "
                "as in --prior speed=-3,1"
            )
        value, sd = numbers("--prior", rest, (2,), f"{name}={_EXAMPLES.get(name, '-3,1')}")
        if not 1e-4 <= sd <= 10:
            raise InputError(f"--prior {text}: the deviation must be between 0.0001 and 10")
        if name in UNITS:
            if abs(value) > 20 or (value > 0 and name == "speed"):
                raise InputError(
                    f"--prior {text}: give the exponent of life, which falls with speed. Taylor's "
                    "n of 0.25, or a p of 4 in V^p T = C, is speed=-4"
                )
            fields["exponents"][name] = (value, sd)
        elif not 1e-3 <= value <= (1e6 if name == "life" else 3):
            raise InputError(f"--prior {text}: write it as in {name}={_EXAMPLES[name]}")
        else:
            fields["life_min" if name == "life" else name] = (value, sd)

    if ("life_min" in fields) != (at is not None):
        raise InputError("--prior life=MIN,SD and --prior-at, its conditions, go together")
    if at is not None:
        example = {"speed": "200", "feed": "0.25", "depth": "2", "wear": "0.3"}
        shown = ",".join(map(example.__getitem__, factors))
        units = [FACTOR_UNITS[factor] for factor in factors]
        values = numbers("--prior-at", at, (len(factors),), shown, units)
        fields["reference"] = dict(zip(factors, conditions_in("--prior-at", values), strict=True))
        if min(values) <= 0:
            raise InputError(f"--prior-at {at}: every value must be above 0")
    return Prior(**fields)
