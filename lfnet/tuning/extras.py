"""The optional packages of searches."""

from importlib.util import find_spec

from lfnet.errors import missing_extra

MODULES = {"cluster": ("distributed", "cryptography"), "postgres": ("psycopg",)}


def require_extra(extra: str, purpose: str) -> None:
    if not all(find_spec(module) for module in MODULES[extra]):
        raise missing_extra(extra, purpose)
