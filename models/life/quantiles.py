"""Tail areas and quantiles. scipy loads on first use, so a stored model opens without it."""

from math import log1p

from models.life.factors import Z90


def t_widening(freedom: int) -> float:
    """How much wider a 90% interval is when the scatter is estimated and not known."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.95)) / Z90


def f_tail(ratio: float, numerator: int, denominator: int) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(numerator, denominator, ratio))


def f_quantile(chance: float, numerator: int, denominator: int) -> float:
    from scipy.special import fdtri

    return float(fdtri(numerator, denominator, chance))


def normal_quantile_beyond(z: float, chance: float) -> float:
    """The quantile of a standard normal value that is known to exceed z."""
    from scipy.special import log_ndtr, ndtri_exp

    return -float(ndtri_exp(log_ndtr(-z) + log1p(-chance)))
