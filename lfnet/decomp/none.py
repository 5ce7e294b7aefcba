"""No decomposition: the control that every method has to beat."""

from lfnet.decomp.base import Decomposer


class NoDecomposition(Decomposer):
    """No modes, so the residual is the window itself."""

    name = "none"

    @property
    def n_modes(self) -> int:
        return 0

    def describe(self) -> str:
        return "none"
