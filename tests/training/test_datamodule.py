import numpy as np
import pandas as pd
import pytest
import torch
from lightning import Trainer

from lfnet.data.modes import TrailingModes
from lfnet.data.network_inputs import load_from
from lfnet.decomp import VMD
from lfnet.training import ForecastModule, IMFDataModule
from tests.toy import TEST_START, weeks


class CountingVMD(VMD):
    windows = 0

    def transform(self, windows):
        self.windows += len(windows)
        return super().transform(windows)


def test_each_window_is_decomposed_from_its_own_past():
    frame = weeks()
    data = IMFDataModule(frame, "vmd")
    batch = next(iter(data.test_dataloader()))
    scales = batch["unit"][0] * torch.tensor(data.dataset.preprocessor.mode_scales)
    modes = (batch["window"][0, :, 1:8] * scales).numpy().T
    modes[0] += batch["level"][0].item()
    past = frame["load"].to_numpy()[data.test[0] - 168 : data.test[0]]
    np.testing.assert_allclose(modes, VMD().transform(past[None])[0], atol=0.05)


@pytest.mark.parametrize(("room", "decomposed"), [(1000, 100), (40, 160), (0, 200)])
def test_modes_are_kept_as_far_as_the_cache_goes(room, decomposed):
    counting, origins = CountingVMD(), np.arange(200, 300)
    modes = TrailingModes(
        IMFDataModule(weeks(), "none").dataset.timeline, counting, 168, 168, room * 7 * 168 * 4
    )
    np.testing.assert_array_equal(modes.at(origins), modes.at(origins[::-1])[::-1])
    assert counting.windows == decomposed
    assert modes._store.nbytes <= room * 7 * 168 * 4


def test_spans_follow_each_other_and_half_a_batch_starts_at_midnight():
    data = IMFDataModule(weeks(), "none", test_start=TEST_START)
    index = data.dataset.timeline.index
    assert index[data.strata[1].max() + 23] < data.split.validation <= index[data.validation.min()]
    assert index[data.validation.max() + 23] < TEST_START == index[data.test.min()]
    hours = index[data.train_dataloader().drawn(epoch=0)[0]].hour
    assert (hours[:32] == 0).all()
    assert len(hours[32:].unique()) > 10


def test_missing_load_is_no_target():
    frame = weeks()
    frame.loc["2021-02-13 05:00":"2021-02-13 07:00", "load"] = np.nan
    frame.loc["2021-02-15", "load"] = np.nan
    data = IMFDataModule(frame, "none", test_start=TEST_START)
    batch = next(iter(data.test_dataloader()))
    assert pd.Timestamp("2021-02-15") not in data.dataset.timeline.index[data.test]
    assert (batch["measured"] == 0).nonzero().tolist() == [[1, 5], [1, 6], [1, 7]]
    module = ForecastModule(data.shape).eval()
    loss = module._loss_sums(batch)
    batch["target"][1, 0, 5] = 1e6
    assert module._loss_sums(batch) == loss


@pytest.mark.parametrize("protocol", ["causal", "paper"])
@pytest.mark.parametrize("decomp", ["vmd", "fmd", "emd", "wavelet"])
def test_the_targets_of_the_modes_add_up_to_the_load(decomp, protocol):
    frame = weeks()
    data = IMFDataModule(frame, decomp, strategy="per_mode", protocol=protocol, test_start=TEST_START)
    targets = next(iter(data.test_dataloader()))["target"].numpy()
    assert targets.shape[1] == data.dataset.preprocessor.decomposer.n_modes + 1
    np.testing.assert_allclose(
        load_from(targets, data.dataset.at(data.test)).ravel(), frame["load"][TEST_START:], rtol=1e-5
    )


@pytest.mark.filterwarnings("ignore")
def test_they_work_with_a_users_own_trainer(tmp_path):
    frame = weeks()
    data = IMFDataModule(frame, decomp="vmd", test_start=TEST_START)
    module = ForecastModule(data.shape, model="cnn_bilstm")
    trainer = Trainer(max_epochs=4, default_root_dir=tmp_path, enable_progress_bar=False, log_every_n_steps=5)
    (untrained,) = trainer.validate(module, data, verbose=False)
    trainer.fit(module, data)
    (scores,) = trainer.test(module, data, verbose=False)
    forecast = torch.cat(trainer.predict(module, data)).flatten().numpy()
    assert scores["test/mae"] == pytest.approx(np.abs(forecast - frame["load"][TEST_START:]).mean(), rel=1e-4)
    assert module.best["loss"] < 0.9 * untrained["validation/loss"]
    restored = ForecastModule.load_from_checkpoint(
        trainer.checkpoint_callback.best_model_path, weights_only=True
    )
    assert restored.best["loss"] == module.best["loss"]
