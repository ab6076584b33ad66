"""GNU Radio blocks: thin wrappers of the NumPy classes, and the only importers of gnuradio.gr."""

from ..errors import one_line_warnings

try:
    from gnuradio import gr as _gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the glrds blocks need GNU Radio 3.10, which this Python cannot import ({error}). "
        "Install it (Debian, Ubuntu: apt install gnuradio; conda: conda install -c conda-forge "
        "gnuradio) and use its Python, or an environment made from it with --system-site-packages. "
        "'glrds doctor' checks the set-up. The NumPy API, decode and compare work without it."
    ) from error

one_line_warnings()
