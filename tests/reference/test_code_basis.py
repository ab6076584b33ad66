"""The `glrds` kernel, solving at every symbol, against the plain NumPy version."""

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds.reference import CodeBasisRecursion


@pytest.mark.parametrize(
    ("chips", "rank", "span", "passes"), [(6, 3, 3, 1), (6, 3, 5, 2), (6, 6, 3, 2), (40, 3, 4, 2)]
)
def test_the_kernel_gives_the_plain_versions_outputs(chips, rank, span, passes):
    scenario = glrds.Scenario(users=3, antennas=2, chips=chips, channel_chips=5, jammer_db=5)
    codes = np.random.default_rng(0).normal(size=(3, 2 * chips)).view(complex)
    link = scenario.make_link().replace(codes=codes)
    draw = glrds.simulate(scenario, 1, symbols=80, link=link)
    shape = {"rank": rank, "span": span, "passes": passes}
    kernel = glrds.GLRDS(link, 2, solve_every=1, carrier_gain=0, forget=0.98, loading=0.3, **shape)
    plain = CodeBasisRecursion(
        link.codes, J=2, L=5, D=rank, span=span, T=passes, forget=0.98, despread=chips > 6
    )
    for r, x in zip(draw.snapshots.astype(complex), draw.sent.astype(complex)):
        output = kernel.process(r[None])[0]
        np.testing.assert_allclose(output, plain.filter(r), atol=1e-4)
        plain.delta = kernel.internals()["delta"].real.item()
        plain.learn(r, x)
    assert np.mean(abs(output - x) ** 2) < 0.5
