"""A model's folder: versioned JSON and plain arrays. No pickle, and no path."""

import hashlib
import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from lfnet import __version__
from lfnet.data.preprocessor import Preprocessor
from lfnet.ensemble.bands import Spread
from lfnet.ensemble.ensemble import FittedModel
from lfnet.errors import LfnetError
from lfnet.files import replacing
from lfnet.members.kernel import Kernel
from lfnet.members.kernel_regression import KernelRegression
from lfnet.members.ridge import Ridge
from lfnet.models.heads import Shape
from lfnet.models.network import Network
from lfnet.models.regressors import Regressor, regressor_for
from lfnet.models.settings import ModelSettings
from lfnet.scoring.errors import blend

FORMAT = 2
DESCRIPTION, ARRAYS = "model.json", "weights.npz"
PLAIN_FIELDS = ("weights", "steps", "trained_until", "trained_rows")


def model_folder(path: str | os.PathLike[str]) -> Path:
    """A place to save into: saving replaces the whole folder, so it may hold a model and nothing else."""
    folder = Path(path).expanduser()
    own = {DESCRIPTION, ARRAYS, ".DS_Store", "Thumbs.db"}
    if folder.exists() and not (folder.is_dir() and {entry.name for entry in folder.iterdir()} <= own):
        raise LfnetError(
            f"{folder} holds something other than a saved model. Save into a folder of its own, such as "
            f"{folder.parent / 'service'}."
        )
    return folder


def save_model(model: FittedModel, arguments: dict[str, Any], folder: str | os.PathLike[str]) -> None:
    """`arguments` are those that a Forecaster needs to fit the same model again."""
    folder = model_folder(folder)
    network = model.network
    learned = network.arrays if isinstance(network, Regressor) else network.state_dict()
    arrays = {f"network/{name}": np.asarray(value) for name, value in learned.items()}
    arrays |= {f"ridge/{number}": value for number, value in enumerate(model.ridge.coefficients.values())}
    arrays |= {f"validation/{name}": value for name, value in model.validation.items()}
    arrays |= {f"spread/{name}": value for name, value in vars(model.spread).items()}
    arrays["misses"] = model.misses
    kernels = model.kernel.fits if model.kernel else {}
    for number, fit in enumerate(kernels.values()):
        arrays |= {f"kernel/{number}/{name}": value for name, value in vars(fit).items()}
    description = {
        "format": FORMAT,
        "lfnet": __version__,
        "arguments": arguments,
        "pipeline": model.preprocessor.state(),
        "shape": None if isinstance(network, Regressor) else asdict(network.shape),
        "settings": model.settings.flat(),
        "ridges": list(model.ridge.coefficients),
        "kernels": list(kernels),
        **{key: getattr(model, key) for key in PLAIN_FIELDS},
    }
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **arrays)
    description = json.loads(json.dumps(description, default=_plain))
    description["sha256"] = _digest(description, packed.getvalue())
    with replacing(folder) as draft:
        draft.mkdir()
        (draft / ARRAYS).write_bytes(packed.getvalue())
        (draft / DESCRIPTION).write_text(
            json.dumps(description, indent=1, ensure_ascii=False), encoding="utf-8"
        )


def load_model(path: str | os.PathLike[str]) -> tuple[FittedModel, dict[str, Any]]:
    """From a model's folder, a run's, or a search's."""
    places = [Path(path, *inner).expanduser() for inner in ([], ["model"], ["best", "model"])]
    folder = next((p for p in places if (p / DESCRIPTION).exists() or (p / ARRAYS).exists()), None)
    if folder is None:
        raise LfnetError(f"There is no saved model in {path}. Give the folder of a finished run.")
    damaged = f"The model in {folder} is damaged"
    try:
        description = json.loads((folder / DESCRIPTION).read_text(encoding="utf-8-sig"))
        if description["format"] > FORMAT:
            raise LfnetError(
                f"The model in {folder} has format {description['format']}, from a newer lfnet; this one reads "
                f"up to {FORMAT}. Upgrade lfnet."
            )
        packed = (folder / ARRAYS).read_bytes()
        if description.pop("sha256") != _digest(description, packed):
            raise LfnetError(f"{damaged}: its checksum does not match. Copy it again, or train anew.")
        with np.load(io.BytesIO(packed), allow_pickle=False) as stored:
            arrays = dict(stored)
        _migrate(description, arrays)
        return _assemble(description, arrays), description["arguments"]
    except LfnetError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile) as error:
        raise LfnetError(
            f"{damaged} ({type(error).__name__}: {error}). Copy it again, or train anew."
        ) from error


def _migrate(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    if description["format"] == 1:  # no kernel, no correction, and one weight: the network's
        weights = {"network": description["weight"], "ridge": 1 - description["weight"]}
        description |= {"kernels": [], "weights": weights}
        description["settings"]["correct_days"] = 0
        arrays["validation/forecast"] = blend(
            weights, {name: arrays[f"validation/{name}"] for name in weights}
        )


def _assemble(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> FittedModel:
    def group(prefix: str) -> dict[str, np.ndarray]:
        return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}

    settings = ModelSettings.parse(description["settings"])
    network: Network | Regressor | None = regressor_for(settings)
    if isinstance(network, Regressor):
        network.arrays = group("network/")
    else:
        with torch.random.fork_rng(devices=[]):
            network = Network(Shape(**description["shape"]), settings)
        network.load_state_dict({name: torch.from_numpy(value) for name, value in group("network/").items()})
    kernels = {
        key: KernelRegression(**group(f"kernel/{number}/"))
        for number, key in enumerate(description["kernels"])
    }
    return FittedModel(
        preprocessor=Preprocessor.from_state(description["pipeline"]),
        settings=settings,
        network=network,
        ridge=Ridge({key: arrays[f"ridge/{number}"] for number, key in enumerate(description["ridges"])}),
        kernel=Kernel(kernels) if kernels else None,
        spread=Spread(**group("spread/")),
        misses=arrays["misses"],
        validation=group("validation/"),
        **{key: description[key] for key in PLAIN_FIELDS},
    )


def _digest(description: dict[str, Any], arrays: bytes) -> str:
    """Of the description's content rather than its bytes, which a change of line ends would alter."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode() + arrays).hexdigest()


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else list(value)
