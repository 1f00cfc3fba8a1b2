"""Extended Taylor, T = C V^a f^b d^c, by least squares in logarithms (the thesis's 4.22)."""

from models.life.interface import Fit
from models.life.regression import first_order_terms, least_squares
from models.life.table import LifeTable


def fit_taylor(table: LifeTable) -> Fit:
    return least_squares("taylor", table, first_order_terms("taylor", table))
