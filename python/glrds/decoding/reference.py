"""Score finished soft outputs against the symbols that were sent."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..link import Link
from ..link.modulation import decide
from ..link.text import read_table
from ..measure import Score
from ..outputs import PathLike
from .spool import Spool

_FIGURES = ("errors", "bits", "ber", "mse_db")
_PACKETS_AHEAD = 64
_PROBE_SYMBOLS = 1000
_LEAST_AGREEMENT = 0.3  # That of a BER of 0.35.


class Reference:
    """Sent symbols as (packets, symbols, K). A .npy file is read piece by piece.

    Unslotted packets have one user each, so for them K is 1.
    """

    def __init__(self, source: PathLike | ArrayLike, link: Link, *, is_unslotted: bool) -> None:
        self._link, self._columns = link, 1 if is_unslotted else link.users
        self._mapped: PathLike | None = None
        if isinstance(source, str | os.PathLike):
            self._name = os.fspath(source)
            try:
                table = np.lib.format.open_memmap(source, "r")
                self._mapped = source
            except (ValueError, OSError, EOFError, OverflowError):
                table = read_table(source)
        else:
            self._name, table = "the reference", np.asarray(source)
        if table.dtype.kind not in "biufc" or not table.size:
            raise InputError(f"{self._name} holds no symbols")
        self._table = self._as_packets(table)
        self._packets, self._symbols, _ = self._table.shape
        start = self._table[0, :_PROBE_SYMBOLS]
        if link.modulation == "qpsk" and start.any() and not np.imag(start).any():
            raise InputError(f"{self._name} is real, but the link's symbols are QPSK")
        self._holds_bits = bool(start.any() and np.isin(start, (0, 1)).all())

    def add_scores(self, report: dict[str, Any], spool: Spool) -> dict[str, Any]:
        """Add each user's figures to its entry in the report, and return those of all together."""
        users, mode = report["users"], report["mode"]
        # A faded user of a packet is still decoded, and so it still counts.
        counted = np.array([user["found"] or mode != "free-running" for user in users])
        if mode == "unslotted":
            score = self._score_unslotted(
                spool, [packet["user"] for packet in report["packet_list"]]
            )
        else:
            score = self._score(spool, counted, mode=mode)
        per_user = score.per_user
        for user, entry in enumerate(users):
            entry |= {name: getattr(per_user, name)[user] for name in _FIGURES}
        return {name: getattr(score.total, name) for name in _FIGURES}

    def _score(self, spool: Spool, counted: np.ndarray, *, mode: str) -> Score:
        link, (packets, symbols, _) = self._link, spool.shape
        if packets != self._packets:
            warn(f"{self._name} holds {self._packets} packets, and {packets} were decoded")
        # An endless packet's last symbol may or may not count as whole.
        if abs(symbols - self._symbols) > (link.packet_symbols is None):
            warn(f"{self._name} holds {self._symbols} symbols a packet, and the output {symbols}")
        score, theirs = Score(link, curve_symbols=0), 0
        for ours in range(packets):
            if theirs == self._packets:
                break
            if mode == "packets" and packets != self._packets:
                theirs = self._best_match(spool, ours, theirs)
            turn = 1 if len(link.training) else self._ambiguity(spool, ours, theirs)
            score.start_packet()
            for soft, sent in self._pairs(spool, ours, theirs):
                # A free-running user has no output while it is out of lock.
                was_decoded = np.isfinite(soft) | (mode != "free-running")
                score.add(soft * turn, sent * counted * was_decoded)
            theirs += 1
        if score.mismatched:
            warn(
                f"{self._name} does not hold the link's training and pilots; is it the right file?"
            )
        return score

    def _score_unslotted(self, spool: Spool, users: list[int]) -> Score:
        """Each packet is scored against the nearby sent one that it agrees with best."""
        link, reach = self._link, _PACKETS_AHEAD + 2 * self._link.users
        score, unmatched, latest = Score(link, curve_symbols=0), set(range(self._packets)), 0
        for ours, user in enumerate(users):
            count = min(spool.lengths[ours], self._symbols)
            soft = spool.read(ours, 0, count)
            near = [each for each in range(latest - reach, latest + reach) if each in unmatched]
            starts = decide(
                np.array(self._table[near, : min(count, _PROBE_SYMBOLS), 0]), link.modulation
            )
            agreement = (starts.conj() @ decide(soft[:_PROBE_SYMBOLS, 0], link.modulation)).real
            if near and agreement.max() > _LEAST_AGREEMENT * starts.shape[1]:
                latest = near[agreement.argmax()]
                unmatched.remove(latest)
                column = np.arange(link.users) == user
                score.start_packet()
                score.add(soft * column, self._sent(latest, 0, count) * column)
        if unmatched or len(users) != self._packets:
            matched = self._packets - len(unmatched)
            warn(
                f"{self._name} holds {self._packets} packets; "
                f"{matched} are among the {len(users)} decoded"
            )
        return score

    def _as_packets(self, table: np.ndarray) -> np.ndarray:
        users, length = self._columns, self._link.packet_symbols
        if users == 1 and table.ndim <= 2 and table.size == max(table.shape, default=1):
            table = table.reshape(-1, 1)
        if table.ndim not in (2, 3) or table.shape[-1] != users:
            hint = "; is it transposed?" if table.ndim == 2 and len(table) == users else ""
            raise InputError(
                f"{self._name} has shape {table.shape}, but must be symbols x {users} users, "
                f"or packets x symbols x {users}{hint}"
            )
        if table.ndim == 2:
            is_stacked = length and len(self._link.training) and len(table) % length == 0
            return table.reshape(-1, length, users) if length and is_stacked else table[None]
        return table

    def _sent(self, packet: int, first: int, count: int) -> np.ndarray:
        if self._mapped is not None:
            # A fresh mapping lets go of the pages that were read.
            self._table = self._as_packets(np.lib.format.open_memmap(self._mapped, "r"))
        rows = np.array(self._table[packet, first : first + count], np.complex64)
        if self._holds_bits:
            return 1 - 2 * rows
        return decide(rows, self._link.modulation) * (np.isfinite(rows) & (rows != 0))

    def _pairs(self, spool: Spool, ours: int, theirs: int) -> Iterator[tuple[Any, Any]]:
        length = min(spool.lengths[ours], self._symbols)
        for first in range(0, length, spool.block_rows):
            count = min(spool.block_rows, length - first)
            yield spool.read(ours, first, count), self._sent(theirs, first, count)

    def _ambiguity(self, spool: Spool, ours: int, theirs: int) -> np.ndarray:
        """(K,) turns by a multiple of the constellation's symmetry, which no receiver can know."""
        step = 2 * np.pi / 2**self._link.bits_per_symbol
        agreement = np.zeros(self._link.users, complex)
        for soft, sent in self._pairs(spool, ours, theirs):
            agreement += np.nansum(sent * soft.conj(), axis=0)
        return np.asarray(np.exp(1j * step * np.rint(np.angle(agreement) / step)), np.complex64)

    def _best_match(self, spool: Spool, ours: int, earliest: int) -> int:
        """The first packet from `earliest` on whose data agrees with ours, or else `earliest`."""
        first = len(self._link.training)
        count = min(_PROBE_SYMBOLS, min(spool.lengths[ours], self._symbols) - first)
        if count > 0:
            decided = decide(spool.read(ours, first, count), self._link.modulation)
            is_data = self._link.is_data(first + np.arange(count))[:, None]
            for theirs in range(earliest, min(earliest + _PACKETS_AHEAD, self._packets)):
                agreement = (decided * self._sent(theirs, first, count).conj()).real
                if np.sum((agreement - 0.5) * is_data) > 0:
                    return theirs
        return earliest
