"""The block that scores several receivers against the sent symbols."""

import threading
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..limits import check_count
from ..link import Link
from ..measure import Score
from ..outputs import PathLike, check_output, whole_file
from . import ber_report
from .alignment import misalignment
from .base import MAX_RECEIVERS, WORK_DONE, SyncBlock, check_link, vector
from .ber_report import Standing

# Symbols are held until a packet ends or this many are there, checked together, and then scored.
_STRETCH = 2048
_REPORT = "report"


def _labels(given: str | Sequence[str]) -> list[str]:
    labels = [
        str(label).strip() for label in (given.split(",") if isinstance(given, str) else given)
    ]
    check_count("the number of labels", len(labels), MAX_RECEIVERS)
    if not all(labels) or len(set(labels)) < len(labels):
        raise InputError(f"each receiver needs a label of its own, not {labels}")
    return labels


class ber_sink(SyncBlock):
    """Counts bit errors and MSE over data symbols: per receiver, per user and per symbol index.

    Input 0 takes the sent symbols, then one input for each of `labels` (a list, or text with
    commas) takes soft symbols, K each. Optional float outputs give each receiver's BER so far, or
    its upper bound while there is no error. The message port `report` sends the totals as they
    grow. Symbols that do not line up with the sent ones are left out, with a warning.

    With `stop_errors`, the flowgraph stops once every receiver has that many. At the end of a run
    the table is printed, unless `quiet`, and the results go to `path` (.csv or .json). Each run
    counts from zero.
    """

    _held: list[NDArray[Any]]  # Pieces (1 + receivers, n, K) that wait to be scored.
    _index: int  # In its packet, of the next symbol.

    def __init__(
        self,
        link: Link,
        labels: str | Sequence[str] = "receiver",
        *,
        path: PathLike | None = None,
        stop_errors: int = 0,
        quiet: bool = False,
    ) -> None:
        check_link(link)
        labels = _labels(labels)
        stop_errors = check_count("stop_errors", stop_errors, 1 << 62, 0)
        if path and check_output(path, link.files).suffix.lower() not in ber_report.SUFFIXES:
            raise InputError(f"cannot write {path}: its name must end in .csv or .json")
        super().__init__(
            "ber_sink",
            [vector(link.users)] * (1 + len(labels)),
            py_io_signature(0, len(labels), [np.float32] * len(labels)),
            buffer=1 << 15,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(pmt.intern(_REPORT))
        self._link, self._labels = link, labels
        self._path, self._stop_errors, self._quiet = path, stop_errors, quiet
        self._stretch = len(link.training) + _STRETCH
        self._lock = threading.RLock()
        self._begin_run()

    @property
    def scores(self) -> dict[str, Score]:
        """Each label's `Score`. While the flowgraph runs, use `results` instead."""
        return {label: standing.score for label, standing in self._standings.items()}

    def results(self) -> dict[str, Any]:
        """What a JSON results file holds."""
        with self._lock:
            return ber_report.results(self._standings)

    def table(self) -> str:
        with self._lock:
            return ber_report.table(self._standings)

    def reset(self, *_causes: object) -> None:
        """Count from zero again. GRC passes the variables that changed, which are not used."""
        with self._lock:
            self._standings = {label: Standing(Score(self._link)) for label in self._labels}
            self._shown = [0.5] * len(self._labels)
            self._held, self._first_held = [], self._index

    def _begin_run(self) -> None:
        self._held = []
        self._index = self._first_held = 0
        self._causes: dict[str, str] = {}
        self._last_tags: dict[str, int] = {}  # Where in its stream each receiver's last tag was.
        self._sent_has_tags = self._enough = self._has_news = False
        self.reset()

    def on_start(self) -> None:
        if self.is_new_run():
            with self._lock:
                self._begin_run()

    def on_stop(self) -> None:
        with self._lock:
            self._score_held()
        if self.run_has_failed():
            return
        self._report()
        if not self._quiet:
            print(self.table(), flush=True)
        if self._path:
            with whole_file(self._path, self._link.files) as scratch:
                ber_report.write(scratch, self.results())

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        count, first = len(inputs[0]), self.nitems_read(0)
        sent_tags, *soft_tags = [self.packet_starts(count, port) for port in range(len(inputs))]
        self._sent_has_tags |= bool(sent_tags)
        starts = sent_tags if self._sent_has_tags else soft_tags[0]
        with self._lock:
            self._has_news = False
            for begin, end in pairwise(sorted({0, count}.union(sent_tags, *soft_tags))):
                if begin in starts:
                    self._end_packet()
                while begin < end and not self._enough:
                    for label, tags in zip(self._labels, soft_tags):
                        self._check_packet_start(label, first + begin, begin in tags)
                    step = min(end - begin, self._room())
                    self._hold(np.array([port[begin : begin + step] for port in inputs]))
                    begin += step
            if self._has_news:
                self._report()
                if outputs:
                    totals = [score.total for score in self.scores.values()]
                    self._shown = [t.ber if t.errors else min(t.interval()[1], 0.5) for t in totals]
            for output, ber in zip(outputs, self._shown):
                output[:] = ber
        if self._enough:
            self.stop_flowgraph()
            return WORK_DONE
        return count

    def _check_packet_start(self, label: str, offset: int, has_tag: bool) -> None:
        """By its own tags, a receiver must be as far into its packet as the sent symbols are."""
        if has_tag:
            self._last_tags[label] = offset
        if label not in self._last_tags:
            return
        index = offset - self._last_tags[label]
        if self._link.packet_symbols:
            index %= self._link.packet_symbols
        if lag := self._index - index:
            when = f"{abs(lag)} symbols {'after' if lag > 0 else 'before'}"
            self._causes.setdefault(label, f"its packet starts {when} the sent one")

    def _room(self) -> int:
        """Symbols until the next scoring, which so does not depend on the scheduler's chunks."""
        room = self._first_held + self._stretch - self._index
        return min(room, (self._link.packet_symbols or self._index + room) - self._index)

    def _hold(self, streams: NDArray[Any]) -> None:
        self._held.append(streams)
        self._index += streams.shape[1]
        if self._index == self._link.packet_symbols:
            self._end_packet()
        elif not self._room():
            self._score_held()

    def _end_packet(self) -> None:
        self._score_held()
        self._index = self._first_held = 0
        self._causes = {}

    def _score_held(self) -> None:
        held, first = self._held, self._first_held
        self._held, self._first_held = [], self._index
        if not held:
            return
        sent, *softs = np.concatenate(held, axis=1)
        for (label, standing), soft in zip(self._standings.items(), softs):
            if cause := self._causes.get(label) or misalignment(self._link, first, soft, sent):
                if not standing.misaligned_symbols:
                    warn(f"{label} does not line up and is not scored: {cause}")
                self._causes[label] = standing.misaligned_cause = cause
                standing.misaligned_symbols += len(soft)
                continue
            standing.score.start_packet(first)
            standing.score.add(soft, sent)
        self._has_news = True
        if self._stop_errors:
            # A receiver that is out of line would never get there.
            self._enough = all(
                standing.score.total.errors >= self._stop_errors or label in self._causes
                for label, standing in self._standings.items()
            )

    def _report(self) -> None:
        if self.has_subscribers(_REPORT):
            receivers = [ber_report.summary(*entry) for entry in self._standings.items()]
            self.publish(_REPORT, {"receivers": receivers})
