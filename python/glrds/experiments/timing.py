"""CPU time per symbol, measured so that results of one run can be compared."""

import time
import warnings
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..channel import Draw
from ..errors import GlrdsWarning
from ..receivers import make_receiver

Key = TypeVar("Key", bound=Hashable)


class Job(NamedTuple):
    """`prepare` is not timed. What it returns is, and handles `symbols` symbols."""

    prepare: Callable[[], Callable[[], object]]
    symbols: int


def cpu_microseconds(jobs: Mapping[Key, Job], rounds: int) -> dict[Key, float]:
    """Each job's best round, per symbol, summed over all threads.

    The jobs take turns, so that other load on the machine hits them alike.
    """
    best = dict.fromkeys(jobs, float("inf"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GlrdsWarning)
        for _ in range(rounds):
            for key, job in jobs.items():
                work = job.prepare()
                start = time.process_time()
                work()
                best[key] = min(best[key], (time.process_time() - start) / job.symbols * 1e6)
    return best


def class_job(draw: Draw, name: str, settings: Mapping[str, Any], packets: int = 1) -> Job:
    """The NumPy class alone, on the draw's one packet again and again."""
    receiver = make_receiver(name, draw.link, draw.chips.shape[1], **settings)

    def work() -> None:
        for _ in range(packets):
            receiver.start_packet()
            receiver.process(draw.snapshots)

    return Job(lambda: work, packets * len(draw.sent))


def write_packets(draw: Draw, packets: int, folder: Path) -> Path:
    """A capture of the draw's packet, repeated back to back."""
    from ..recordings import write_sigmf

    packet = draw.chips[: len(draw.sent) * draw.link.chips]
    return write_sigmf(folder / "capture", [packet] * packets, draw.link.chip_rate, packet.shape[1])


def decode_job(draw: Draw, name: str, settings: Mapping[str, Any], capture: Path) -> Job:
    """What `glrds decode --aligned --out` does once Python has started."""
    from ..decoding import decode
    from ..recordings import open_capture

    def work() -> None:
        out = capture.with_name("soft.npy")
        decode(capture, draw.link, receiver=name, settings=settings, aligned=True, out=out)

    return Job(lambda: work, (open_capture(capture).samples or 0) // draw.link.chips)
