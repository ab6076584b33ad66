"""Codes and training, from whatever form the user gave them in to checked arrays."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..limits import MAX_CHIPS, MAX_USERS, check_memory
from .checks import MAX_SEED, MAX_SYMBOLS, check_keys, check_whole
from .families import family_bits, family_of
from .modulation import BITS_PER_SYMBOL, decide, from_bits
from .seeded import seeded_bits
from .tables import parse_table
from .text import read_table, read_text
from .wcdma import USUAL_SPREADING, wcdma_codes

# Symbols typed as 0.71 or 0.707 mean the constellation point.
_ROUNDING = 0.01


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def read_numbers(name: str, given: Any) -> NDArray[np.complex128]:
    """A finite array of one or two dimensions from a path, an array, or rows of numbers or text."""
    if is_path(given):
        given = read_table(given)
    try:
        table = np.asarray(given)
        if table.dtype.kind == "U" and table.ndim in (1, 2):
            rows = table if table.ndim == 1 else map(";".join, table)
            table = parse_table("\n".join(rows), name)
    except InputError:
        raise
    except ValueError:
        table = np.array(None)
    if table.dtype.kind not in "biufc" or table.ndim == 0:
        raise InputError(f"{name} must be a file name, a table, or equally long rows of numbers")
    if table.ndim > 2 or table.size == 0:
        raise InputError(f"{name} must have rows and columns, not the shape {table.shape}")
    if not np.isfinite(table).all():
        raise InputError(f"{name} holds a value that is not finite")
    check_memory(name, 16 * table.size)
    return table.astype(np.complex128)


def _holds_bits(table: NDArray[np.complex128]) -> bool:
    return bool(((table == 0) | (table == 1)).all() and (table == 0).any())


def _described(what: str, given: object) -> str:
    return f"{what} ({given})" if is_path(given) else what


def make_codes(given: Any, spreading: int | None = None) -> tuple[NDArray[Any], int]:
    """(K, P N) codes that span P symbols, and N. They are float64, or else complex128.

    A symbol's N chips have unit norm, on average over the code.
    """
    name = _described("codes", given)
    codes: NDArray[Any]
    if isinstance(given, Mapping) and family_of(given) == "wcdma":
        spreading = spreading or USUAL_SPREADING
        codes = wcdma_codes(given, spreading)
    elif isinstance(given, Mapping):
        codes = 1.0 - 2.0 * family_bits(given)
    else:
        codes = np.atleast_2d(read_numbers(name, given))
        if _holds_bits(codes):
            codes = 1 - 2 * codes
        codes = codes if codes.imag.any() else codes.real
    users, chips = codes.shape
    if users > MAX_USERS or (is_path(given) and chips == 1 < users):
        raise InputError(
            f"{name} has {users} rows of {chips} chips, and may be transposed: "
            f"it needs one row per user, and at most {MAX_USERS}"
        )
    check_whole("the number of chips in a code", chips, MAX_CHIPS)
    peaks = abs(codes).max(axis=1, keepdims=True)
    if not peaks.all():
        raise InputError(f"{name}: the code of user {peaks.argmin()} is all zeros")
    spreading = spreading or chips
    if chips % spreading:
        raise InputError(
            f"{name} of {chips} chips are no whole multiple of spreading ({spreading})"
        )
    codes = codes / peaks
    norms = np.linalg.norm(codes, axis=1, keepdims=True) / np.sqrt(chips // spreading)
    return np.ascontiguousarray(codes / norms), spreading


def _seeded_training(table: Mapping[str, Any], users: int, modulation: str) -> NDArray[Any]:
    table = check_keys("training", table, ("length", "seed"), ["length"])
    length = check_whole("the training length", table["length"], MAX_SYMBOLS, 0)
    seed = check_whole("the training seed", table.get("seed", 0), MAX_SEED, 0)
    check_memory("the training", 32 * length * users)
    count = length * BITS_PER_SYMBOL[modulation]
    bits = [seeded_bits("training", seed, user, count) for user in range(users)]
    return from_bits(bits, modulation).T


def _check_columns(name: str, shape: tuple[int, ...], users: int, chips: int) -> None:
    rows, columns = shape
    if columns == users:
        return
    if (rows, columns) == (users, chips):
        hint = "one of the two may be transposed: they need users x chips and symbols x users"
    elif rows == users:
        hint = "it may be transposed: it needs one row per symbol"
    elif columns == chips:
        hint = "the codes may be transposed: they need one row per user"
    elif columns == 2 * users:
        hint = "write each complex symbol in one column, such as 1-1j"
    else:
        hint = "it needs one column per user"
    raise InputError(f"{name} is {rows} x {columns} but the codes are {users} x {chips}; {hint}")


def make_training(given: Any, users: int, chips: int, modulation: str) -> NDArray[np.complex64]:
    """(T, K) symbols, each user's of unit mean energy. T is 0 with no training."""
    if given is None or (isinstance(given, np.ndarray) and given.shape[:1] == (0,)):
        return np.zeros((0, users), np.complex64)
    if isinstance(given, Mapping):
        return np.ascontiguousarray(_seeded_training(given, users, modulation))
    name = _described("training", given)
    table: NDArray[Any] = np.atleast_2d(read_numbers(name, given))
    if users == 1 and len(table) == 1:
        table = table.T
    if users == 1 and modulation == "bpsk" and table.shape[1] == 2 and is_path(given):
        # One real value a line, so the comma in "-1,0" is a decimal one.
        with suppress(InputError):
            table = parse_table(read_text(given).replace(",", "."), given)
    _check_columns(name, table.shape, users, chips)
    parts = np.stack([table.real, table.imag] if table.imag.any() else [table.real])
    if _holds_bits(parts) and (parts == 1).any():
        warn(f"{name} holds bits: 0 is read as +1 and 1 as -1; the opposite would invert the data")
        table = (1 + 1j if table.imag.any() else 1) - 2 * table
    peaks = abs(table).max(axis=0)
    if not peaks.all():
        raise InputError(f"{name}: the symbols of user {peaks.argmin()} are all zeros")
    table = table / peaks
    table /= np.sqrt(np.mean(abs(table) ** 2, axis=0))
    nearest = decide(table, modulation)
    if abs(table - nearest).max() < _ROUNDING:
        return nearest
    warn(f"{name} is not made of {modulation.upper()} symbols; it is used as given")
    return np.ascontiguousarray(table, np.complex64)
