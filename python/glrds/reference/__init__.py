"""Plain NumPy versions of the algorithms, to be read beside the paper. They need no kernel."""

from .code_basis import CodeBasisRecursion
from .rals import RalsRecursion

__all__ = ["CodeBasisRecursion", "RalsRecursion"]
