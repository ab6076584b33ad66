"""How likely a correlation with the training is where no packet starts.

Each function gives one chance for each user. `cells` is J L, and `lobes` is the width of the search
over carrier offsets, in units of 1/T. Rice's formula for level crossings accounts for that search.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

Chances = NDArray[np.float64]


def of_share(shares: NDArray, cells: int, freedom: float, lobes: float) -> Chances:
    """The share of the combined signal's power that the training explains.

    It is Beta(cells, freedom) in white noise of any level, and less in data.
    """
    x = np.clip(shares, 1e-9, 1 - 1e-7)
    log_density = (cells - 1) * np.log(x) + (freedom - 1) * np.log1p(-x)
    density = np.exp(log_density - special.betaln(cells, freedom))
    crossings = lobes * np.sqrt(np.pi * x * (1 - x) / (3 * freedom)) * density
    return _at_any_offset(special.betainc(freedom, cells, 1 - x), crossings)


def in_noise(powers: NDArray, cells: int, lobes: float) -> Chances:
    """The correlation's power, which is Gamma(cells) in white noise of unit power."""
    density = np.exp((cells - 1) * np.log(powers) - powers - special.gammaln(cells))
    crossings = lobes * np.sqrt(np.pi * powers / 3) * density
    return _at_any_offset(special.gammaincc(cells, powers), crossings)


def in_data(terms: NDArray, is_bpsk: bool, lobes: float) -> Chances:
    """The power of the sum of (K, T, cells) terms over T, if each term had a random symbol on it.

    The power less its mean is a quadratic form in those symbols. Its second and third cumulants
    follow from the terms' products with each other, and fix a shifted gamma law.
    """
    products = np.asarray(terms @ terms.conj().swapaxes(1, 2), complex)
    products *= 1 - np.eye(terms.shape[1])
    products, axes = (products.real, 0.5) if is_bpsk else (products, 1)
    excess = axes * products.sum(axis=(1, 2)).real
    variance = axes * np.square(abs(products)).sum(axis=(1, 2)) + 1e-30
    cubes = axes * (products @ products * products.conj()).sum(axis=(1, 2)).real
    scale = np.maximum(cubes / variance, 0.05 * np.sqrt(variance))
    shape = variance / scale**2
    at_first = special.gammaincc(shape, np.maximum(excess / scale + shape, 0))
    return _at_any_offset(at_first, lobes * at_first * np.sqrt(1 - np.log(at_first + 1e-300)))


def for_all_users(chances: Chances) -> float:
    """Fisher's method, under which a faded user does little harm."""
    return float(special.gammaincc(len(chances), -np.log(chances).sum()))


def _at_any_offset(at_first: NDArray, crossings: NDArray) -> Chances:
    return np.asarray(np.clip(at_first - (1 - at_first) * np.expm1(-crossings), 1e-300, 1))
