"""Datagrams keep their format on the air."""

import json
from pathlib import Path

from gnuradio import glrds
from gnuradio.glrds.transmit.datagrams import DatagramJoiner, DatagramSplitter

FORMATS = Path(__file__).parents[1] / "formats"


def test_the_stored_datagram_splits_and_joins_as_it_did():
    stored = json.loads((FORMATS / "datagram-1.json").read_text())
    datagram, payloads = (
        bytes.fromhex(stored["datagram"]),
        [*map(bytes.fromhex, stored["payloads"])],
    )
    link, joiner = glrds.Link.load(FORMATS / "link_1_unslotted.toml"), DatagramJoiner()
    assert DatagramSplitter(link).split(datagram) == payloads
    assert [joiner.add(payload) for payload in payloads] == [None, None, datagram]
