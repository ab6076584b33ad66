"""Stands in for `gnuradio.uhd`, so that no test can reach a USRP or search for one.

The device address names a file of cf32 samples, and the model: an X310 divides 200 MHz by a whole
number, and a B210 has any rate. As a script, this runs another script with the mock in place.
"""

import json
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import gnuradio
import numpy as np
import pmt
from gnuradio import blocks, gr

ALL_MBOARDS = -1
stream_args = SimpleNamespace
time_spec = float


class _Usrp(gr.hier_block2):
    def __init__(self, address, inputs, outputs):
        super().__init__("usrp", *(gr.io_signature(n, n, 8 * bool(n)) for n in (inputs, outputs)))
        settings = dict(word.split("=") for word in address.split(",") if word)
        if "file" not in settings:
            raise RuntimeError("LookupError: KeyError: No devices found")
        self.file, self._is_x310 = Path(settings["file"]), settings["type"] == "x300"
        self._rate, self._hz = 1e6, 0.0

    def set_samp_rate(self, rate):
        self._rate = 200e6 / round(200e6 / rate) if self._is_x310 else rate
        self.retag()

    def get_samp_rate(self):
        return self._rate

    def set_center_freq(self, hz, channel):
        self._hz = float(hz)
        self.retag()

    def get_center_freq(self, channel):
        return self._hz

    def retag(self, *_):
        pass

    set_antenna = set_gain = set_time_unknown_pps = retag


class usrp_source(_Usrp):
    def __init__(self, address, stream):
        super().__init__(address, 0, len(stream.channels))
        self._columns = np.fromfile(self.file, np.complex64).reshape(-1, len(stream.channels)).T
        self._sources = [blocks.vector_source_c([]) for _ in stream.channels]
        for channel, source in enumerate(self._sources):
            self.connect(source, (self, channel))

    def retag(self):
        start = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0.25))
        values = {
            "rx_time": start,
            "rx_rate": pmt.to_pmt(self._rate),
            "rx_freq": pmt.to_pmt(self._hz),
        }
        tags = [gr.python_to_tag((0, pmt.intern(key), x, pmt.PMT_F)) for key, x in values.items()]
        for source, column in zip(self._sources, self._columns):
            source.set_data(column, tags)


class usrp_sink(_Usrp):
    """`save` writes the samples, and beside them the rate and the places of the burst tags."""

    made = []

    def __init__(self, address, stream, length_tag=""):
        super().__init__(address, 1, 0)
        self._tags = blocks.tag_debug(8, "")
        self._tags.set_display(False)
        self._tags.set_save_all(True)
        self._samples = blocks.file_sink(8, str(self.file))
        self.connect(self, self._samples)
        self.connect(self, self._tags)
        self.made.append(self)

    def save(self):
        self._samples.close()
        self._samples.do_update()
        notes = {"rate": self._rate}
        for tag in self._tags.current_tags():
            notes.setdefault(str(tag.key), []).append(tag.offset)
        self.file.with_suffix(".json").write_text(json.dumps(notes))


if __name__ == "__main__":
    sys.modules["gnuradio.uhd"] = gnuradio.uhd = sys.modules[__name__]
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
    for sink in usrp_sink.made:
        sink.save()
