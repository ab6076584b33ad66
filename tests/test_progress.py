"""The progress bar shows on a terminal, and nowhere else."""

import sys
import time

import pytest
from gnuradio.glrds import progress as module


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_bar_is_drawn_only_on_a_terminal(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(module, "_SHOW_AFTER_S", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with module.progress("decoding", 200) as bar:
        time.sleep(0.12)
        bar.advance(100)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "decoding:  50%" in printed.err if is_terminal else printed.err == ""
