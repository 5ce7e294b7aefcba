"""A Chronos model's files, from the Hugging Face Hub or a folder. Only its config and safetensors are read."""

import hashlib
import json
import logging
import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from lfnet.devices import choose_devices, device_failure, on_device
from lfnet.errors import LfnetError, first_line, warn
from lfnet.logs import logging_only

CONFIG = "config.json"
FILES = [CONFIG, "generation_config.json", "*.safetensors", "*.safetensors.index.json"]
OF_A_FOLDER = "sha256:"  # begins the revision of a folder
# Through these keys a config has transformers run code from elsewhere, or read other files than safetensors.
UNSAFE_KEY = re.compile(
    r"auto_map|_implementation(_internal)?$|quantization_config|transformers_weights|kernel"
)
HARMLESS = (None, "eager", "sdpa")
WITHOUT_INPUTS = ("ChronosPipeline", "ChronosBoltPipeline")


@dataclass(frozen=True)
class Weights:
    source: str  # a name on the Hub, or a folder's whole path
    revision: str  # the commit there, or the digest of the folder's files

    @classmethod
    def find(cls, name: str, revision: str | None) -> Self:
        if (folder := Path(name).expanduser()).is_dir():
            if revision is not None:
                raise LfnetError(f"{name} is a folder, which has no revisions. Drop model.revision.")
            found = cls(str(folder.resolve()), _digest(folder))
        else:
            found = cls(name, _snapshot(name, None if revision is None else str(revision)).name)
        _config(found)
        return found

    def check_levels(self, levels: Sequence[float]) -> None:
        own = _config(self)["chronos_config"].get("quantiles")
        if own and (min(levels) < min(own) or max(levels) > max(own)):
            warn(
                f"{self.source} knows the quantiles from {min(own):g} to {max(own):g} only. Those stand in for "
                "the ones beyond, so the outermost band is too narrow."
            )

    def quantiles(
        self, load: np.ndarray, inputs: np.ndarray, levels: Sequence[float], device: str
    ) -> np.ndarray:
        """(steps, levels) after the `load` (n,), given the `inputs` (inputs, n + steps)."""
        import torch

        pipeline, n = _pipeline(self, device), len(load)
        asked: Any = torch.from_numpy(load)
        if type(pipeline).__name__ not in WITHOUT_INPUTS:
            past, coming = (
                {f"input {number}": row for number, row in enumerate(rows)}
                for rows in (inputs[:, :n], inputs[:, n:])
            )
            asked = {"target": load, "past_covariates": past, "future_covariates": coming}
        with _quiet(), torch.random.fork_rng():
            torch.manual_seed(0)  # the first Chronos models draw samples
            found, _ = pipeline.predict_quantiles([asked], inputs.shape[1] - n, sorted(levels))
        ranks = np.argsort(np.argsort(levels))
        return np.sort(found[0].float().cpu().numpy().reshape(-1, len(levels)), axis=1)[:, ranks]


def _folder(weights: Weights) -> Path:
    if not weights.revision.startswith(OF_A_FOLDER):
        return _snapshot(weights.source, weights.revision)
    if not (folder := Path(weights.source)).is_dir() or _digest(folder) != weights.revision:
        raise LfnetError(
            f"The model was made with the Chronos weights in {folder}, which are gone or have changed. Put them "
            "back, or train anew."
        )
    return folder


def _snapshot(name: str, revision: str | None) -> Path:
    """What has been downloaded is used without a look at the network."""
    from huggingface_hub import errors, snapshot_download

    shown = name if revision is None else f"{name} at {revision}"
    with _quiet():
        try:
            kept = Path(
                snapshot_download(name, revision=revision, allow_patterns=FILES, local_files_only=True)
            )
            if (kept / CONFIG).exists() and any(kept.glob("*.safetensors")):
                return kept
        except errors.HFValidationError:
            raise LfnetError(
                f"{name} is no folder, and no name of a model such as amazon/chronos-2. Check model.pretrained."
            ) from None
        except OSError:
            pass
        try:
            return Path(snapshot_download(name, revision=revision, allow_patterns=FILES))
        except (errors.RepositoryNotFoundError, errors.RevisionNotFoundError) as error:
            raise LfnetError(
                f"{shown} is no folder, and no public model on the Hugging Face Hub. Check model.pretrained and "
                "model.revision."
            ) from error
        except Exception as error:  # the Hub's client passes on those of its HTTP library too
            option = "" if revision is None else f" --revision {revision}"
            raise LfnetError(
                f"{shown} is not on this machine, and could not be downloaded ({type(error).__name__}). Run this "
                f"once with a network. Or run `hf download {name}{option}` on a machine that has one, and copy its "
                "~/.cache/huggingface here; model.pretrained also takes a folder."
            ) from error


def _digest(folder: Path) -> str:
    files = sorted({file for pattern in FILES for file in folder.glob(pattern)})
    return _digest_of(tuple((file, file.stat().st_mtime_ns, file.stat().st_size) for file in files))


@cache
def _digest_of(files: tuple[tuple[Path, int, int], ...]) -> str:
    whole = hashlib.sha256()
    for path, *_ in files:
        with path.open("rb") as file:
            whole.update(hashlib.file_digest(file, "sha256").digest())
    return OF_A_FOLDER + whole.hexdigest()


def _config(weights: Weights) -> dict[str, Any]:
    """Refuses what is no Chronos model, or would need more than its safetensors."""
    folder, keys = _folder(weights), list[str]()

    def noted(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys.extend(key for key, value in pairs if UNSAFE_KEY.search(key) and value not in HARMLESS)
        return dict(pairs)

    try:
        config = json.loads((folder / CONFIG).read_bytes(), object_pairs_hook=noted)
        is_chronos = isinstance(config["chronos_config"], dict)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        is_chronos = False
    if (folder / "adapter_config.json").exists():
        raise LfnetError(f"{weights.source} is an adapter. Merge it into its model, and give that folder.")
    if not is_chronos:
        raise LfnetError(
            f"{weights.source} is no Chronos model: it has no {CONFIG} of one. Check model.pretrained."
        )
    if keys:
        raise LfnetError(
            f"The {CONFIG} of {weights.source} has {keys[0]}, which can run code from elsewhere. lfnet runs "
            "none: choose another model, or remove that key."
        )
    shards = [name for index in folder.glob("*.safetensors.index.json") for name in _shards(index)]
    if not any(folder.glob("*.safetensors")) or not all(name.endswith(".safetensors") for name in shards):
        raise LfnetError(
            f"{weights.source} lacks weights as safetensors, and lfnet loads no pickle. Save it with "
            "save_pretrained, or download it again."
        )
    return dict(config)


def _shards(index: Path) -> list[str]:
    try:
        return [str(name) for name in json.loads(index.read_bytes())["weight_map"].values()]
    except (ValueError, KeyError, TypeError, AttributeError):
        return [index.name]


@lru_cache(maxsize=1)
def _pipeline(weights: Weights, device: str) -> Any:
    from chronos import BaseChronosPipeline

    _config(weights)
    chosen = choose_devices(on_device({}, device))
    place = f"cuda:{chosen.gpus[0]}" if chosen.gpus else chosen.accelerator
    try:
        with _quiet(loading=True):
            pipeline = BaseChronosPipeline.from_pretrained(
                os.fspath(_folder(weights)), trust_remote_code=False, use_safetensors=True, device_map=place
            )
        if sum(value.numel() for value in pipeline.inner_model.parameters()) > _stored_values(
            _folder(weights)
        ):
            raise ValueError("some weights are missing")  # transformers has drawn those at random
    except Exception as error:
        raise device_failure(error) or LfnetError(
            f"Cannot load {weights.source} ({first_line(error)}). Download or copy it again."
        ) from error
    if type(pipeline).__name__ in WITHOUT_INPUTS:
        warn(
            f"{weights.source} reads the load alone: no weather and no days off. amazon/chronos-2 reads them."
        )
    return pipeline


def _stored_values(folder: Path) -> int:
    from safetensors import safe_open

    count = 0
    for path in folder.glob("*.safetensors"):
        with safe_open(path, "pt") as file:
            count += sum(math.prod(file.get_slice(name).get_shape()) for name in file.keys())  # noqa: SIM118 (no dict)
    return count


@contextmanager
def _quiet(loading: bool = False) -> Iterator[None]:
    """Without the libraries' advice, which is addressed to their own callers."""
    with ExitStack() as stack:
        if loading:
            from transformers.utils import logging as bars

            if bars.is_progress_bar_enabled():
                stack.callback(bars.enable_progress_bar)
            bars.disable_progress_bar()
        stack.enter_context(logging_only(logging.ERROR, "huggingface_hub", "chronos", "transformers"))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        yield
