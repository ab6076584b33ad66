"""The packet finder on the caller's thread, and the packets' receivers on others."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import groupby
from typing import TYPE_CHECKING, Generic, TypeVar

from numpy.typing import ArrayLike

from ..parallel import thread_count
from ..receivers import Receiver
from ..receivers.table import twins
from ..sync.slotted.events import Event, PacketStart

if TYPE_CHECKING:
    from ..sync.slotted.packet_finder import PacketFinder

Result = TypeVar("Result")
Handler = Callable[[Event], Iterable[Result]]

_MOST_TASKS_AHEAD = 8  # For each lane.
_MOST_LANES = 4  # The finder cannot feed more.


class Lanes(Generic[Result]):
    """Packets take turns at the lanes. Each lane has a thread, a receiver and a handler of events.

    `feed` and `flush` return the handlers' results in the order of the events, some calls late.
    """

    def __init__(
        self,
        finder: "PacketFinder",
        receiver: Receiver,
        make_handler: Callable[[Receiver], Handler[Result]],
    ) -> None:
        self._finder = finder
        receivers = twins(receiver, min(thread_count() - 1, _MOST_LANES))
        self._lanes = [(ThreadPoolExecutor(1), make_handler(each)) for each in receivers]
        self._packets = 0
        self._pending: deque[Future[list[Result]]] = deque()

    def feed(self, samples: ArrayLike) -> list[Result]:
        return self._hand_over(self._finder.feed(samples), _MOST_TASKS_AHEAD * len(self._lanes))

    def mark_gap(self) -> None:
        self._finder.mark_gap()

    def flush(self) -> list[Result]:
        return self._hand_over(self._finder.flush(), 0)

    def close(self) -> None:
        for worker, _ in self._lanes:
            worker.shutdown(cancel_futures=True)

    def _packet_of(self, event: Event) -> int:
        self._packets += isinstance(event, PacketStart)
        return self._packets - 1

    def _hand_over(self, events: list[Event], most_pending: int) -> list[Result]:
        for packet, own in groupby(events, self._packet_of):
            worker, handler = self._lanes[packet % len(self._lanes)]
            self._pending.append(worker.submit(_handle_all, handler, list(own)))
        results = []
        while self._pending and (len(self._pending) > most_pending or self._pending[0].done()):
            results += self._pending.popleft().result()
        return results


def _handle_all(handler: Handler[Result], events: list[Event]) -> list[Result]:
    return [result for event in events for result in handler(event)]
