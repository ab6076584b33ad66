"""The convolutional code against gr-fec, and its soft decoder against exhaustive search."""

import itertools

import numpy as np
import pytest
from gnuradio import blocks, fec, glrds, gr
from gnuradio.glrds import _payload
from gnuradio.glrds.payload import PayloadCodec
from scipy.special import logsumexp

BITS = 400
CODE = (BITS, 7, 2, [109, 79])


def through(block, items):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_b(items.ravel().tolist()), block, sink)
    top.run()
    return np.array(sink.data(), np.uint8)


def noisy_llr(coded, snr_db, rng):
    variance = 10 ** (-snr_db / 10)
    heard = 1 - 2.0 * coded + rng.normal(0, variance**0.5, coded.shape)
    return (2 * heard / variance).astype(np.float32)


def test_the_encoder_is_gr_fec_s():
    frames = np.random.default_rng(0).integers(0, 2, (5, BITS), np.uint8)
    encoder = fec.cc_encoder_make(*CODE, 0, fec.CC_TERMINATED, False)
    theirs = through(fec.encoder(encoder, 1, 1), frames)
    assert np.array_equal(theirs, np.concatenate([_payload.encode(bits) for bits in frames]))


def test_the_decoder_errs_no_more_than_gr_fec_s_and_far_less_than_on_hard_decisions():
    rng = np.random.default_rng(1)
    frames = rng.integers(0, 2, (300, BITS), np.uint8)
    llr = noisy_llr(np.array([_payload.encode(bits) for bits in frames]), 2, rng)
    decoder = fec.cc_decoder.make(*CODE, 0, -1, fec.CC_TERMINATED, False)
    levels = (128 - 127 / 8 * np.clip(llr, -8, 8)).astype(np.uint8)
    theirs = through(fec.decoder(decoder, 1, 1), levels).reshape(-1, BITS)
    ours, hard = (np.array([_payload.decode(x)[0] for x in y]) for y in (llr, 2 * np.sign(llr)))
    frames, ours, hard = (x[: len(theirs)] for x in (frames, ours, hard))
    assert 0 < np.mean(ours != frames) <= np.mean(theirs != frames) < 0.02
    assert np.mean(hard != frames) > 5 * np.mean(ours != frames)


@pytest.mark.parametrize("count", [1, 4, 10])
def test_posteriors_equal_those_of_exhaustive_search(count):
    rng = np.random.default_rng(count)
    messages = np.array(list(itertools.product([0, 1], repeat=count)), np.uint8)
    words = np.array([_payload.encode(bits) for bits in messages])

    def exact(scores, table):
        sums = [logsumexp(np.where(table == bit, scores[:, None], -1e9), axis=0) for bit in (0, 1)]
        return sums[0] - sums[1]

    for word in rng.choice(words, 20):
        llr = noisy_llr(word, -4, rng)
        llr[rng.integers(len(llr))] = np.nan
        bits, posterior = _payload.decode(llr)
        scores = -(words @ np.nan_to_num(llr).astype(float))
        assert np.clip(posterior, -15, 15) == pytest.approx(
            np.clip(exact(scores, words), -15, 15), abs=2e-3
        )
        assert np.array_equal(bits, exact(scores, messages) < 0)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_posteriors_come_back_in_the_order_of_the_air(modulation):
    codes = {"family": "random", "users": 3, "chips": 8}
    link = glrds.Link(modulation, codes, 2, training={"length": 20}, packet_symbols=333)
    codec, rng = PayloadCodec(link), np.random.default_rng(2)
    air = codec.encode(2, 7, b"hello")
    llr = noisy_llr(air, 5, rng)
    llr[:4] = np.inf * (1 - 2.0 * air[:4])
    frame, posterior = codec.decode_softly(2, llr)
    assert frame == (7, b"hello")
    assert np.any((llr < 0) != air) and np.array_equal(posterior < 0, air)
    assert codec.decode(1, llr) is None
