"""The ways in which modes may reach a network. Free of torch, so that a typo is answered at once."""

from lfnet.errors import require_choice


def require_scheme(strategy: str, protocol: str) -> None:
    require_choice("strategy", strategy, ("joint", "per_mode"))
    require_choice("protocol", protocol, ("causal", "paper"))
