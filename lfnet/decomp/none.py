"""No decomposition: the control that every method has to beat."""

from lfnet.decomp.base import Decomposer


class NoDecomposition(Decomposer):
    """Leaves the load as it is: there are no modes, and the one channel, the residual, is the window.

    Example:
        >>> from lfnet.decomp import NoDecomposition
        >>> NoDecomposition().transform([[1, 2, 3]]).tolist()
        [[[1.0, 2.0, 3.0]]]
    """

    name = "none"

    @property
    def n_modes(self) -> int:
        return 0

    def describe(self) -> str:
        return "none"
