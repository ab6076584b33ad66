"""The example that decodes a real array recording."""

import subprocess
import sys

import numpy as np
from flowgraphs import ROOT, grc_generate, grc_platform


def test_four_antennas_give_eleven_satellites_and_no_wrong_symbol(recordings, tmp_path):
    folder = recordings / "gps-array"
    graph = grc_platform().make_flow_graph(str(ROOT / "examples" / "gps_array.grc"))
    words = [grc_generate(graph, tmp_path), "--capture", folder / "capture.sigmf-meta"]
    done = subprocess.run(
        [sys.executable, *words], cwd=tmp_path, capture_output=True, text=True, timeout=280
    )
    assert done.returncode == 0, done.stderr
    assert all(f"user {user}: carrier" in done.stdout for user in range(11)), done.stdout
    soft = np.fromfile(tmp_path / "soft.cf32", np.complex64).reshape(-1, 11)
    reference = np.load(folder / "reference.npy")
    count = min(len(soft), len(reference))
    # A blind receiver cannot know each satellite's overall sign.
    agreement = abs((np.sign(soft[:count].real) * reference[:count]).sum(axis=0))
    assert count >= 62 and agreement.tolist() == [count] * 11
