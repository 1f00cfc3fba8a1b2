"""A second-order model in logarithms, its terms chosen by backward elimination (4.23)."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from models.errors import ModelError
from models.life.interface import Fit
from models.life.quantiles import f_tail
from models.life.regression import (
    Term,
    design,
    first_order_terms,
    least_squares,
    scatter_of,
    solve,
    term_name,
)
from models.life.table import LifeTable, is_independent, require_rows

_KEEP_BELOW_P = 0.05
_SPARE_ROWS = 4  # with fewer, the tests that drop terms would be deciding on noise


def fit_quadratic(table: LifeTable, terms: Sequence[str] | None = None) -> Fit:
    return least_squares("quadratic", table, choose_terms("quadratic", table, terms))


def choose_terms(name: str, table: LifeTable, wanted: Sequence[str] | None) -> list[Term]:
    """The terms named, as in "speed", "speed^2", "speed*feed" or "all"; else the significant."""
    linear = first_order_terms(name, table)
    candidates = _estimable(table, linear)
    if wanted is None:
        return _eliminate(table, candidates[: max(len(linear), len(table) - 1 - _SPARE_ROWS)])
    by_name = {term_name(order): term for term in candidates for order in (term, term[::-1])}
    for text in wanted:
        if text not in by_name and text != "all":
            choices = ", ".join([*map(term_name, candidates), "all"])
            raise ModelError(f"the table cannot support a term {text!r}; choose among {choices}")
    named = [by_name.get(text) for text in wanted]
    terms = [term for term in candidates if term in named or "all" in wanted]
    require_rows(name, len(table), len(terms) + 1)
    return terms


def _estimable(table: LifeTable, linear: list[Term]) -> list[Term]:
    """A square needs three levels, and a product needs its factors to have moved together."""
    factors = [term[0] for term in linear]
    centred = {f: np.log(table.values[f]) - np.log(table.values[f]).mean() for f in factors}
    squares = [(f, f) for f in factors if len(set(table.replicates([f]))) > 2]
    terms, columns = list(linear), list(centred.values())
    for first, second in [*squares, *combinations(factors, 2)]:
        column = centred[first] * centred[second]
        if is_independent(column, np.column_stack(columns)):
            terms.append((first, second))
            columns.append(column)
    return terms


def _eliminate(table: LifeTable, terms: list[Term]) -> list[Term]:
    log_lives = np.log(table.life_min)
    # Where no curve can be fitted, products would only stand in for the factor's own term.
    straight = [term for term in terms if len(term) == 1 and term * 2 not in terms]
    while terms:
        matrix = design(table, terms)
        coefficients, unit_covariance = solve(matrix, log_lives)
        scatter = scatter_of(log_lives - matrix @ coefficients, len(coefficients))
        ratios = (coefficients**2 / np.diag(unit_covariance))[1:] / scatter**2
        # A factor keeps its last term: a few tools may fail to prove an effect that is there.
        uses = Counter(factor for term in terms for factor in set(term))
        ratios[
            [min(uses[factor] for factor in term) == 1 or term in straight for term in terms]
        ] = np.inf
        weakest = int(ratios.argmin())
        if f_tail(ratios[weakest], 1, len(table) - len(coefficients)) < _KEEP_BELOW_P:
            break
        del terms[weakest]
    return terms
