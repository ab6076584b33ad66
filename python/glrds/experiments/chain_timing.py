"""The sample rate that the whole chain sustains: from a radio's samples to symbols or payloads."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ..channel import Scenario
from ..channel.bursts import BurstSource
from ..channel.traffic import Traffic
from ..channel.unslotted import simulate_traffic
from ..decoding import decode
from ..errors import InputError, ignoring_warnings
from ..link import Link
from ..payload import PayloadCodec
from ..recordings import open_capture, write_sigmf
from ..sync.front_end.samples import rates

_TIMED_CHIPS = 1 << 20
_UNSLOTTED_PACKETS = 96
_GAP_SYMBOLS = 20


def _best_seconds(work: Callable[[], object], rounds: int) -> float:
    best = math.inf
    with ignoring_warnings():
        for _ in range(rounds):
            start = time.perf_counter()
            work()
            best = min(best, time.perf_counter() - start)
    return best


def slotted_rates(
    scenario: Scenario,
    link: Link,
    rate: float,
    names: list[str],
    settings: Mapping[str, Any],
    *,
    rounds: int,
    length: float,
    folder: Path,
) -> dict[str, float]:
    """Samples a second through `decode`, by the clock on the wall, for each receiver.

    Packets come almost back to back, or users run free. `length` scales the capture.
    """
    is_free_running, symbols = not len(link.training), link.packet_symbols or 1
    packets = math.ceil(length * _TIMED_CHIPS / (symbols * link.chips))
    if is_free_running:
        packets, symbols = 1, max(packets * symbols, 2 * link.code_symbols + 32)
        link = link.replace(packet_symbols=None)
    source = BurstSource(
        scenario.for_link(link),
        link=link,
        samples_per_chip=rates(link, rate)[1],
        gap_symbols=0 if is_free_running else _GAP_SYMBOLS,
    )
    chunks = source.chunks(packets, symbols, lambda sent: None)
    capture = open_capture(write_sigmf(folder / "chain", chunks, rate, scenario.antennas))
    sustained, settings = {}, {"coarse_training": True, **settings}
    for name in names:
        work = partial(decode, capture, link, receiver=name, settings=settings, keep_soft=False)
        sustained[name] = (capture.samples or 0) / _best_seconds(work, rounds)
    return sustained


def unslotted_rate(
    link: Link, antennas: int, rate: float, load: float, *, rounds: int, length: float
) -> float:
    """The same for the unslotted receiver, with `load` radios on the air on average."""
    from ..sync.unslotted import UnslottedReceiver

    try:
        payloads = bool(PayloadCodec(link))
    except InputError:
        payloads = False
    packet_s = (link.packet_symbols or 0) * link.chips / rates(link, rate)[0]
    seconds = packet_s * max(2, length * _UNSLOTTED_PACKETS / load)
    traffic = Traffic(
        users=link.users, antennas=antennas, load=load, seconds=seconds, payloads=payloads
    )
    samples = simulate_traffic(traffic, link=link, rate=rate).samples

    def work() -> None:
        receiver = UnslottedReceiver(link, antennas, rate, payloads=payloads)
        receiver.feed(samples)
        receiver.flush()

    return seconds * rate / _best_seconds(work, rounds)
