"""Who is searched for, and how deeply, in each stretch of the stream."""

from collections import Counter, deque

from .acquisition import Offsets

STRETCHES_PER_ROUND = 4
USERS_PER_ROUND = 2

_QUICK_TRIES = 16  # Stretches in which a user who has lost lock is sought near its last carrier.
_NEARBY_CYCLES = 0.5  # A symbol.
_VISITS_PER_DEEP_LOOK = 8


class SearchPlan:
    """An absent code costs the most to search for, so the missing users take turns.

    `wants_everyone` is true at the start, and whenever a newcomer has turned up, since users
    often appear together.
    """

    def __init__(self, users: int, max_offset: float) -> None:
        self._turns, self._visits = deque(range(users)), Counter[int]()
        self._tries = Counter[int]()
        self._anywhere = -max_offset, max_offset
        self._stretches = 0
        self.wants_everyone = True

    def next_stretch(
        self, locked: set[int], lost: dict[int, float]
    ) -> tuple[dict[int, Offsets], bool]:
        """The offsets to search for each user, and whether to take the longest look.

        `lost` has the last carrier offset of each user who has lost lock.
        """
        self._stretches += 1
        self._tries = Counter({user: self._tries[user] + 1 for user in lost})
        wanted = {
            user: (offset - _NEARBY_CYCLES, offset + _NEARBY_CYCLES)
            for user, offset in lost.items()
            if self._tries[user] <= _QUICK_TRIES
        }
        missing = [user for user in self._turns if user not in locked]
        if self.wants_everyone:
            self.wants_everyone = False
            return dict.fromkeys(sorted(missing), self._anywhere), True
        if self._stretches % STRETCHES_PER_ROUND != 1:
            return wanted, False
        is_deep = bool(wanted)
        for user in [user for user in missing if user not in wanted][:USERS_PER_ROUND]:
            self._turns.remove(user)
            self._turns.append(user)
            self._visits[user] += 1
            is_deep |= self._visits[user] % _VISITS_PER_DEEP_LOOK == 0
            wanted[user] = self._anywhere
        return wanted, is_deep
