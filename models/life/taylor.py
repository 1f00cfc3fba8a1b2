"""Extended Taylor, T = C V^a f^b d^c, by least squares in logarithms (Oraby's 4.22)."""

import numpy as np

from models.life.interface import Fit, Scope
from models.life.regression import Regression, design, first_order_terms, least_squares, solve
from models.life.table import LifeTable

_TYPICAL_SCATTER = 0.25  # of ln life between like edges, as in the prior of `bayes`


def fit_taylor(table: LifeTable) -> Fit:
    if table.varied() != ["speed"] or len(table) > 3:
        return least_squares("taylor", table, first_order_terms("taylor", table))
    # The textbook's case: two or three speeds give n and C, but hardly the scatter.
    table.refuse_censored("taylor")
    coefficients, unit_covariance = solve(design(table, [("speed",)]), np.log(table.life_min))
    measured = least_squares("taylor", table, [("speed",)]) if len(table) == 3 else None
    statistics = measured.statistics if measured else {}
    scatter = max(_TYPICAL_SCATTER, statistics.get("standard_error", 0.0))
    model = Regression(
        model="taylor",
        scope=Scope.of(table, ["speed"]),
        terms=[("speed",)],
        coefficients=coefficients.tolist(),
        covariance=(scatter**2 * unit_covariance).tolist(),
        scatter=scatter,
        widening=1.0,
    )
    warning = (
        f"{len(table)} lives cannot show the scatter between edges, so the errors and intervals "
        f"assume {scatter:.0%}; test more tools to measure it"
    )
    return Fit(model, statistics, warnings=[warning])
