"""A radio named by one string, through GNU Radio's UHD or SoapySDR block.

GRC's Soapy Custom blocks set every correction whether or not one is asked for, and no value is
harmless on all radios: an I/Q balance of 0 silences a LimeSDR's I channel, any other is refused
by radios that have none. These blocks set only what they are given, and do so on each channel.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_ANTENNAS, check_count
from ..link.checks import check_positive, check_real
from .base import BasicBlock

_POLL_SECONDS = 0.001
BURST_END = pmt.intern("tx_eob")
BURST_LENGTH = "packet_len"


def burst_start(samples: int) -> list[tuple[Any, Any]]:
    """The tags of a burst's first sample. UHD reads either one; SoapySDR reads the length."""
    return [(pmt.intern("tx_sob"), pmt.PMT_T), (pmt.intern(BURST_LENGTH), pmt.from_long(samples))]


class radio_source(gr.hier_block2):
    """One stream for each antenna, with the radio's tags. `sample_rate` is the rate it really has.

    `device` is "driver=rtlsdr" or just "rtlsdr" for SoapySDR, and "uhd" or "type=b200" for UHD;
    more arguments follow after commas. A `gain` in dB and a `port` are set only if given.
    """

    def __init__(
        self,
        device: str,
        antennas: int,
        sample_rate: float,
        frequency: float,
        *,
        gain: float | None = None,
        port: str = "",
    ) -> None:
        antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        radio = _Radio(device, antennas, sample_rate, frequency, gain, port, None)
        streams = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__("radio_source", gr.io_signature(0, 0, 0), streams)
        self.radio, self.sample_rate = radio.block, radio.sample_rate
        for channel in range(antennas):
            self.connect((self.radio, channel), (self, channel))


class radio_sink(gr.hier_block2):
    """Transmits one stream. The arguments are those of `radio_source`.

    With `bursts`, every sample must lie in a burst that has a `packet_len` tag.
    """

    def __init__(
        self,
        device: str,
        sample_rate: float,
        frequency: float,
        *,
        gain: float | None = None,
        port: str = "",
        bursts: bool = False,
    ) -> None:
        radio = _Radio(device, 1, sample_rate, frequency, gain, port, BURST_LENGTH * bursts)
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("radio_sink", stream, gr.io_signature(0, 0, 0))
        self.radio, self.sample_rate = radio.block, radio.sample_rate
        if bursts and radio.is_soapy:
            self._primer = _BurstPrimer(self.radio)
            self.connect(self, self._primer, self.radio)
        else:
            self.connect(self, self.radio)


class _BurstPrimer(BasicBlock):
    """Sends a short silent burst, and the stream only once the sink has taken that.

    GNU Radio's Soapy sink, to 3.10.12 at least, leaves its count of a burst's samples unset. It may
    then drop all that its first call is given.
    """

    def __init__(self, sink: Any) -> None:
        super().__init__("burst_primer", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._sink = sink

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not self.nitems_written(0):
            outputs[0][0] = 0
            for key, value in burst_start(1):
                self.add_item_tag(0, 0, key, value)
            return 1
        if not self._sink.nitems_read(0):
            time.sleep(_POLL_SECONDS)
            return 0
        first, count = self.nitems_read(0), min(len(inputs[0]), len(outputs[0]))
        outputs[0][:count] = inputs[0][:count]
        for tag in self.get_tags_in_range(0, first, first + count):
            self.add_item_tag(0, tag.offset + 1, tag.key, tag.value)
        self.consume_each(count)
        return count


class _Radio:
    """Opens and tunes the stock block. `length_tag` is None for a source."""

    def __init__(
        self,
        device: str,
        channels: int,
        sample_rate: float,
        frequency: float,
        gain: float | None,
        port: str,
        length_tag: str | None,
    ) -> None:
        self._channels, self._length_tag, self._port = range(channels), length_tag, port
        self._frequency = check_positive("the frequency", frequency)
        self._gain = None if gain is None else check_real("the gain", gain)
        rate = check_positive("the sample rate", sample_rate)
        self.is_soapy, arguments = _parse(device)
        with _blamed_on(device):
            make = self._soapy if self.is_soapy else self._uhd
            self.block, self.sample_rate = make(arguments, rate)

    def _uhd(self, arguments: str, rate: float) -> tuple[Any, float]:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(self._channels))
        if self._length_tag is None:
            radio = uhd.usrp_source(arguments, stream)
        else:
            radio = uhd.usrp_sink(arguments, stream, self._length_tag)
        radio.set_samp_rate(rate)
        if len(self._channels) > 1:
            radio.set_time_unknown_pps(uhd.time_spec(0))  # So that all channels start together.
        for channel in self._channels:
            radio.set_center_freq(self._frequency, channel)
            self._check_tuning(radio.get_center_freq(channel), rate)
            if self._port:
                radio.set_antenna(self._port, channel)
            if self._gain is not None:
                radio.set_gain(self._gain, channel)
        return radio, float(radio.get_samp_rate())

    def _soapy(self, arguments: str, rate: float) -> tuple[Any, float]:
        from gnuradio import soapy

        kind = soapy.source if self._length_tag is None else soapy.sink
        radio = kind(arguments, "fc32", len(self._channels), "", "", [""], [""])
        if self._length_tag:
            radio.set_length_tag_name(self._length_tag)
        for channel in self._channels:
            radio.set_sample_rate(channel, rate)
            if self._port:
                radio.set_antenna(channel, self._port)
            radio.set_frequency(channel, self._frequency)
            self._check_tuning(radio.get_frequency(channel), rate)
            if radio.has_gain_mode(channel):
                radio.set_gain_mode(channel, False)  # It would change the channel within a packet.
            if self._gain is not None:
                limits = radio.get_gain_range(channel)
                check_real("the gain", self._gain, limits.minimum(), limits.maximum())
                radio.set_gain(channel, self._gain)
        rates = [float(radio.get_sample_rate(channel)) for channel in self._channels]
        if not all(math.isclose(each, rates[0]) for each in rates):
            raise InputError(f"its channels have different sample rates: {rates}")
        return radio, rates[0]

    def _check_tuning(self, tuned: float, rate: float) -> None:
        """A driver may settle for the nearest frequency that it has, however far that is."""
        if abs(tuned - self._frequency) > rate / 10:
            raise InputError(f"it tuned to {tuned:.10g} Hz, and not {self._frequency:.10g}")


def _parse(device: str) -> tuple[bool, str]:
    """Whether SoapySDR is meant, and the arguments for it or for UHD."""
    words = [word.strip() for word in str(device).split(",") if word.strip()]
    if not words:
        raise InputError("name the radio, as in driver=rtlsdr for SoapySDR or type=b200 for UHD")
    if words[0].lower() == "uhd":
        return False, ",".join(words[1:])
    if "=" not in words[0]:
        words[0] = f"driver={words[0]}"
    return any(word.split("=")[0].strip() == "driver" for word in words), ",".join(words)


@contextmanager
def _blamed_on(device: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, LookupError) as error:
        reason = " ".join(str(error).split())
        if "no match" in reason:
            reason = (
                "SoapySDR has no such driver or device; 'SoapySDRUtil --info' lists its drivers"
            )
        raise InputError(f"cannot use the radio {device!r}: {reason}") from None
