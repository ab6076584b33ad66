"""Bytes from PDUs or files, through the air, and out again."""

import hashlib

import numpy as np
import pmt
import pytest
from flowgraphs import SMALL, Recorder, connect_streams, stored_messages, tag
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.blocks.pdus import make_pdu
from gnuradio.glrds.payload.frames import Frame, FrameFormat
from gnuradio.glrds.transmit.files import piece_bytes

LINK = SMALL.replace(packet_symbols=700, pilot_every=10).make_link()
FRAMES = FrameFormat(LINK)
IS_DATA = LINK.is_data(np.arange(700))


def encode(pdus):
    """The ideal (packets, symbols, K * bits) log-likelihood ratios of these PDUs."""
    top, encoder = gr.top_block(), glrds.payload_encoder(LINK)
    recorder = Recorder(top, encoder, LINK.users)
    for pdu in pdus:
        encoder._post(pmt.intern("pdus"), pdu)
    encoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.run()
    parts = recorder.items.astype(np.complex64).view(np.float32).reshape(-1, IS_DATA.sum(), 6)
    llr = np.zeros((len(parts), 700, 6), np.float32)
    llr[:, IS_DATA] = 5 * parts
    return llr


def decode(packets):
    starts = np.cumsum([0] + [len(packet) for packet in packets[:-1]])
    tags = [tag(int(start)) for start in starts]
    source = blocks.vector_source_f(np.concatenate(packets).ravel(), False, 6, tags)
    top, decoder, store = gr.top_block(), glrds.payload_decoder(LINK), blocks.message_debug()
    top.connect(source, decoder)
    top.msg_connect(decoder, "pdus", store, "store")
    top.run()
    pdus = [(meta["user"], meta["sequence"], bytes(data)) for meta, data in stored_messages(store)]
    return pdus, decoder


def test_payloads_of_every_length_arrive_and_idle_frames_do_not():
    payloads = [b"", b"\0", bytes(range(FRAMES.capacity))]
    sent = [make_pdu(payload, user=2) for payload in payloads]
    sent.append(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [7, 8])))
    pdus, decoder = decode(encode(sent))
    assert sorted(pdus) == [(0, 0, b"\7\10"), *((2, i, data) for i, data in enumerate(payloads))]
    assert (decoder.delivered, decoder.failed, decoder.lost) == ([1, 0, 3], [0] * 3, [0] * 3)


def test_damaged_missing_and_swapped_packets_are_counted_and_never_delivered():
    packets = list(encode([make_pdu(bytes([i]) * 9, user=1) for i in range(7)]))
    packets[0][200:350] = np.nan  # A deep fade, which the interleaver spreads out.
    packets[1][:, 2:4] = np.random.default_rng(0).normal(size=(700, 2))
    packets[2] = packets[2][:600]  # Cut short, with enough left to decode.
    packets[3] = packets[3][:, [2, 3, 0, 1, 4, 5]]  # Locked on to the wrong user.
    packets[4][:] = 0
    del packets[5]
    pdus, decoder = decode(packets)
    assert pdus == [(1, i, bytes([i]) * 9) for i in (0, 2, 6)]
    assert (decoder.lost, decoder.failed) == ([0, 4, 0], [2, 3, 1])


def test_any_one_wrong_bit_fails_the_crc():
    bits = FRAMES.pack(Frame(5, b"hello"))
    assert FRAMES.unpack(bits) == (5, b"hello")
    assert not any(FRAMES.unpack(bits ^ flip) for flip in np.eye(len(bits), dtype=np.uint8))


def test_the_air_format_never_changes():
    air = encode([make_pdu(b"hello", user=1)]) < 0
    assert hashlib.sha256(np.packbits(air)).hexdigest()[:16] == "c43a4c4ca7f12d5f"


@pytest.mark.parametrize(
    ("pdu", "message"),
    [
        (make_pdu(bytes(200)), f"200 bytes, but a packet holds {FRAMES.capacity}"),
        (make_pdu(b"a", user=3), "user must be from 0 to 2"),
        (pmt.intern("hello"), "a PDU of bytes"),
    ],
    ids=["long", "user", "text"],
)
def test_a_bad_pdu_ends_the_run(pdu, message):
    with pytest.raises(glrds.InputError, match=message):
        encode([pdu])


def send_files(paths, folder, repeats=1, rate=1, named=False, **channel_settings):
    top = gr.top_block()
    sender = glrds.file_sender(LINK, paths, repeats=repeats, named=named)
    encoder = glrds.payload_encoder(LINK)
    transmitter = glrds.transmitter(LINK, samples_per_chip=rate, gap_symbols=50 * (rate > 1))
    channel = glrds.array_channel(LINK, 3, samples_per_chip=rate, **channel_settings)
    framer = glrds.snapshot_framer(LINK, 3, tagged=rate > 1)
    receiver = glrds.glrds_receiver(LINK, 3)
    decoder = glrds.payload_decoder(LINK)
    collector = glrds.file_collector(LINK, folder, originals=paths)
    top.msg_connect(sender, "pdus", encoder, "pdus")
    top.connect(encoder, transmitter, channel)
    chips = channel
    if rate > 1:
        chips = glrds.packet_finder(LINK.replace(chip_rate=1e6), 3, rate * 1e6)
        connect_streams(top, channel, chips, 3)
    connect_streams(top, chips, framer, 3)
    top.connect(framer, receiver)
    for port in range(3):
        size = receiver.output_signature().sizeof_stream_item(port)
        top.connect((receiver, port), blocks.null_sink(size))
    top.connect((receiver, 3), decoder)
    top.msg_connect(decoder, "pdus", collector, "pdus")
    top.run()
    return [(outcome.packets, outcome.lost, outcome.status) for outcome in collector.outcomes]


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / name for name in ("empty", "random", "zeros")]
    contents = [b"", np.random.default_rng(0).bytes(6 * piece_bytes(LINK)), bytes(100)]
    for path, content in zip(paths, contents):
        path.write_bytes(content)
    return paths


@pytest.mark.parametrize(
    "radio", [{}, {"rate": 2.5, "max_offset": 0.008}], ids=["aligned", "found"]
)
def test_files_arrive_through_fading_and_a_jammer(radio, files, tmp_path):
    outcomes = send_files(files, tmp_path / "out", snr_db=18, **radio)
    assert outcomes == [(1, 0, "identical"), (6, 0, "identical"), (3, 0, "identical")]
    for path in files:
        assert (tmp_path / "out" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.filterwarnings("ignore:user . was not heard")
def test_every_lost_packet_is_counted_and_a_repeat_mends_the_file(files, tmp_path):
    outage = {"snr_db": 18, "join_at": [0, 1400, 1e9]}
    outcomes = send_files(files, tmp_path / "out", **outage)
    assert outcomes == [(1, 0, "identical"), (6, 2, "incomplete"), (3, 3, "nothing arrived")]
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"empty", "random.incomplete"}
    hole = 2 * piece_bytes(LINK)
    expected = bytes(hole) + files[1].read_bytes()[hole:]
    assert (tmp_path / "out" / "random.incomplete").read_bytes() == expected
    assert send_files(files, tmp_path / "again", 2, **outage)[1] == (6, 0, "identical")


def test_a_pattern_sends_every_file_that_it_matches_under_its_name(tmp_path):
    for number in range(7):
        (tmp_path / f"{number}.txt").write_text("alike" if number % 3 == 0 else str(number))
    outcomes = send_files(str(tmp_path / "*.txt"), tmp_path / "out", named=True, snr_db=25)
    assert outcomes == [(1, 0, "identical")] * 7
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        f"{number}.txt" for number in range(7)
    ]
    with pytest.raises(glrds.InputError, match=r"nothing matches '.*\*.md'"):
        glrds.file_sender(LINK, str(tmp_path / "*.md"))


def test_bad_files_and_links_are_refused_at_once(files, tmp_path):
    with pytest.raises(glrds.InputError, match="one of the inputs"):
        glrds.file_collector(LINK, tmp_path, originals=files)
    with pytest.raises(glrds.InputError, match="not a readable file"):
        glrds.file_sender(LINK, [tmp_path / "gone"])
    with pytest.raises(glrds.InputError, match="no files to send"):
        glrds.file_sender(LINK, [])
    with pytest.raises(glrds.InputError, match="from 1 to 3 files, not 6"):
        glrds.file_sender(LINK, files * 2)
    with pytest.raises(glrds.InputError, match="need a link with packet_symbols"):
        glrds.payload_encoder(LINK.replace(packet_symbols=None))
    with pytest.raises(glrds.InputError, match="payloads need from 188"):
        glrds.payload_decoder(LINK.replace(packet_symbols=100))
