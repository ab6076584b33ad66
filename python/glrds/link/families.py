"""Spreading code families. Each gives (users, chips) bits; a user's code is the same however many
users follow it."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_CHIPS, MAX_USERS
from .checks import MAX_SEED, check_keys, check_whole, check_word
from .gps import gps_bits
from .registers import Bits, m_sequence
from .seeded import seeded_bits

FAMILIES = ("random", "gold", "kasami", "walsh", "gps")

_KEYS = ("family", "users", "chips", "seed", "prns", "cells", "channels")

# A primitive polynomial for each degree n: s[i+n] = s[i] xor s[i+t] for every tap t.
_TAPS = {
    3: (2,), 4: (3,), 5: (3,), 6: (5,), 7: (6,), 8: (7, 6, 1), 9: (5,), 10: (7,), 11: (9,),
    12: (11, 10, 4), 13: (12, 11, 8), 14: (13, 12, 2), 15: (14,), 16: (15, 13, 4),
}  # fmt: skip


def _degree(family: str, chips: int, degrees: Sequence[int]) -> int:
    lengths = {2**degree - 1: degree for degree in degrees}
    if chips not in lengths:
        valid = ", ".join(map(str, lengths))
        raise InputError(f"{family} codes cannot have {chips} chips; choose from: {valid}")
    return lengths[chips]


def _check_family_size(family: str, users: int, chips: int, size: int) -> None:
    if users > size:
        raise InputError(f"there are only {size} {family} codes of {chips} chips, not {users}")


def _random(users: int, chips: int, seed: int) -> Bits:
    """A code that repeats an earlier one, up to sign, is passed over while others remain."""
    codes: list[Bits] = []
    taken: set[bytes] = set()
    candidates = (seeded_bits("codes", seed, index, chips) for index in count())
    while len(codes) < users:
        code = next(candidates)
        unsigned = (code ^ code[0]).tobytes()
        if unsigned not in taken or len(taken) == 2 ** (chips - 1):
            taken.add(unsigned)
            codes.append(code)
    return np.array(codes)


def _gold(users: int, chips: int) -> Bits:
    degree = _degree("Gold", chips, [degree for degree in _TAPS if degree % 4])
    _check_family_size("Gold", users, chips, chips + 2)
    first = m_sequence(degree, _TAPS[degree])
    # Decimation by 3 (odd degree) or 5 (even degree) makes a preferred pair.
    second = first[np.arange(chips) * (3 if degree % 2 else 5) % chips]
    sums = [first ^ np.roll(second, -shift) for shift in range(min(users, chips))]
    return np.array([*sums, first, second][:users])


def _kasami(users: int, chips: int) -> Bits:
    """The small set."""
    degree = _degree("Kasami", chips, [degree for degree in _TAPS if degree % 2 == 0])
    size = 2 ** (degree // 2)
    _check_family_size("Kasami", users, chips, size)
    long = m_sequence(degree, _TAPS[degree])
    # At one phase in size + 1 the decimated sequence is all zeros; phase 0 holds long[0] = 1.
    short = long[np.arange(chips) * (size + 1) % chips]
    return np.array([long, *(long ^ np.roll(short, -shift) for shift in range(users - 1))])


def _walsh(users: int, chips: int) -> Bits:
    """Rows of Sylvester's Hadamard matrix."""
    if chips & (chips - 1):
        raise InputError(f"Walsh codes need a power of two of chips, not {chips}")
    _check_family_size("Walsh", users, chips, chips)
    codes = np.zeros((users, 1), np.uint8)
    while codes.shape[1] < chips:
        flips = (np.arange(users) & codes.shape[1] > 0).astype(np.uint8)
        codes = np.hstack([codes, codes ^ flips[:, None]])
    return codes


def family_of(table: Mapping[str, Any]) -> str:
    name = check_keys("codes", table, _KEYS, ["family"])["family"]
    return check_word("code family", name, (*FAMILIES, "wcdma"))


def family_bits(table: Mapping[str, Any]) -> Bits:
    """The codes that a table such as {family = "gold", users = 8, chips = 31} names."""
    table = check_keys("codes", table, _KEYS, ["family"])
    family = family_of(table)
    if family == "gps":
        return gps_bits(table)
    keys = ["family", "users", "chips"]
    check_keys(f"{family} codes", table, [*keys, "seed"] if family == "random" else keys, keys)
    users = check_whole("users", table["users"], MAX_USERS)
    chips = check_whole("chips", table["chips"], MAX_CHIPS)
    if family == "random":
        return _random(users, chips, check_whole("seed", table.get("seed", 0), MAX_SEED, 0))
    fixed: dict[str, Callable[[int, int], Bits]] = {
        "gold": _gold,
        "kasami": _kasami,
        "walsh": _walsh,
    }
    return fixed[family](users, chips)
