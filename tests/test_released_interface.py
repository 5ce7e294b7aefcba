"""Programs written against a release keep working. The sample lists what that release offered."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

from lfnet.cli import main
from lfnet.cli.hydra_app import compose
from lfnet.presets import preset, preset_names

RELEASED = json.loads((Path(__file__).parent / "samples" / "interface.json").read_text())


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_name_imports_and_takes_its_arguments(name):
    found, released = pkgutil.resolve_name(name), RELEASED["python"][name]  # "*" marks those by keyword only
    if released:
        parameters = inspect.signature(found).parameters
        by_position = [key for key in released if key[0] != "*"]
        assert list(parameters)[: len(by_position)] == by_position
        assert {key.lstrip("*") for key in released} <= set(parameters)
        required = [p.name for p in parameters.values() if p.default is p.empty and str(p)[0] != "*"]
        assert set(required) <= {key.lstrip("*") for key in released}


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_has_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    words = capsys.readouterr().out.replace(",", " ").replace("[", " ").replace("]", " ").split()
    assert set(RELEASED["flags"][command]) <= set(words)


def test_the_config_has_its_keys_and_presets():
    config = compose([])
    for group, keys in RELEASED["keys"].items():
        assert group in config and all(key in config[group] for key in keys)
    for choice, keys in RELEASED["presets"].items():
        group, name = choice.split("=")
        assert name in preset_names(group) and all(key in preset(group, name) for key in keys)
