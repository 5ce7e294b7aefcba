import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import lfnet
from lfnet.decomp.base import DECOMPOSERS
from lfnet.members.base import MEMBERS
from lfnet.models.encoder import ENCODERS
from lfnet.presets import preset, preset_names
from tests.toy import TEST_START, known_at, quick, weeks

PACKAGE = Path(lfnet.__file__).parent
LAYERS = [
    *("errors", "lazy", "plugins", "__init__", "presets", "registry", "progress", "logs", "files"),
    *(
        "optimizers",
        "scoring",
        "decomp",
        "data",
        "models",
        "devices",
        "training",
        "members",
        "ensemble",
        "drawing",
        "explain",
        "storage",
        "forecaster",
        "job",
    ),
    *("evaluation", "report", "run", "tuning", "fleet", "doctor", "cli", "__main__"),
]
FIRST_USER = {
    "pandas": "decomp",
    "numba": "decomp",
    "torch": "models",
    "lightning": "training",
    "optuna": "tuning",
}
FIRST_USER |= {"matplotlib": "drawing", "hydra": "cli", "omegaconf": "cli"}


def imports(path):
    """Those that run; the ones for type checkers are skipped."""
    pending = [ast.parse(path.read_text(encoding="utf-8"))]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
            pending += ast.iter_child_nodes(node)


def test_imports_point_up_the_layers():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        own = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for name in imports(path):
            top, inner, *_ = f"{name}.".split(".")
            needed = inner if top == "lfnet" else FIRST_USER.get(top)
            if needed in LAYERS and LAYERS.index(needed) > own:
                wrong.append(f"{path.name}: {name}")
    assert wrong == []


def loaded_by(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


@pytest.mark.slow
def test_importing_reading_and_predicting_stay_light(tmp_path):
    known_at(weeks(), TEST_START).to_csv(file := tmp_path / "load.csv")
    quick().fit(weeks()).save(model := tmp_path / "model")
    assert not loaded_by("import lfnet, lfnet.cli") & {"numpy", "pandas", "torch", "hydra"}
    assert not loaded_by(f"import lfnet; lfnet.read_load({str(file)!r})") & {"torch", "numba", "hydra"}
    predicting = loaded_by(
        f"from lfnet.cli import main; assert not main(['predict', {str(model)!r}, {str(file)!r}])"
    )
    assert "torch" in predicting
    assert not predicting & {"lightning", "hydra", "matplotlib", "optuna", "lfnet.explain"}


@pytest.mark.parametrize(
    ("group", "registry"), [("model", ENCODERS), ("decomp", DECOMPOSERS), ("model", MEMBERS)]
)
def test_every_part_has_a_preset_with_its_own_defaults(group, registry):
    names = set(registry.names()) - {"network"}  # whose presets are the encoders'
    assert names <= set(preset_names(group))
    for name in names:
        settings = preset(group, name)
        for key, parameter in inspect.signature(registry.get(name)).parameters.items():
            if parameter.default is not parameter.empty and key != "seed":
                assert settings[key] == (
                    list(parameter.default) if isinstance(parameter.default, tuple) else parameter.default
                )
