import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from lfnet import plugins, presets

settings.register_profile(
    "lfnet", derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("lfnet")

# A script's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout. Tests that need it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared")
    return folder


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LFNET_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def tiny_chronos(tmp_path_factory):
    """The folder of a Chronos-2 with a few random weights."""
    from tests.members.tiny_chronos import saved

    return str(saved(tmp_path_factory.mktemp("chronos")))


@pytest.fixture(autouse=True)
def no_parts_left_registered():
    yield
    for part in plugins._parts.values():
        part._registry.outside.clear()
    for registered in (plugins._parts, plugins._files, presets.OUTSIDE):
        registered.clear()
