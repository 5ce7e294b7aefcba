"""Chronos models with a few random weights."""

import torch

LEVELS = [0.01, 0.05, *(tenths / 10 for tenths in range(1, 10)), 0.95, 0.99]
SIZES = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2}
PATCHES = {"context_length": 2048, "input_patch_size": 16, "input_patch_stride": 16, "use_reg_token": True}


def saved(folder, seed=0):
    from chronos.chronos2 import Chronos2Model
    from chronos.chronos2.config import Chronos2CoreConfig

    own = PATCHES | {"output_patch_size": 16, "max_output_patches": 64, "quantiles": LEVELS}
    config = Chronos2CoreConfig(
        **SIZES, chronos_config=own, chronos_pipeline_class="Chronos2Pipeline", initializer_factor=1.0
    )
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        Chronos2Model(config).save_pretrained(folder)
    return folder


def saved_bolt(folder):
    from chronos.chronos_bolt import ChronosBoltModelForForecasting
    from transformers import T5Config

    own = PATCHES | {"prediction_length": 64, "quantiles": LEVELS[2:-2]}
    config = T5Config(
        **SIZES, decoder_start_token_id=0, chronos_config=own, chronos_pipeline_class="ChronosBoltPipeline"
    )
    ChronosBoltModelForForecasting(config).save_pretrained(folder)
    return folder
