import pickle

import numpy as np
import pytest
import torch
from torch import nn

from lfnet import LfnetError
from lfnet.data.network_inputs import Shape
from lfnet.models.cnn_bilstm import CNNBiLSTM
from lfnet.models.encoder import ENCODERS
from lfnet.models.network import Network
from lfnet.models.pyraformer import NormedConvolution
from lfnet.models.settings import ModelSettings
from lfnet.presets import preset


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def network(model, channels=5, horizon=1, window=48, **changes):
    shape = Shape(window, horizon, 4, modes=0, covariates=channels - 1, future=6, drivers=2, per_mode=False)
    return Network(shape, ModelSettings.parse(preset("model", {"name": model, **changes})))


def inputs(batch, channels=5, horizon=1, window=48):
    return torch.randn(batch, window, channels), torch.randn(batch, horizon, 6)


@pytest.mark.parametrize("head", ["frame", "plain"])
@pytest.mark.parametrize("name", ENCODERS.names())
class TestEveryNetwork:
    @pytest.mark.parametrize(("batch", "channels", "horizon", "window"), [(1, 1, 24, 48), (3, 5, 1, 19)])
    def test_shape_in_training(self, name, head, batch, channels, horizon, window):
        model = network(name, channels, horizon, window, head=head)
        assert model(*inputs(batch, channels, horizon, window)).shape == (batch, 1, horizon)

    def test_every_parameter_gets_a_gradient(self, name, head):
        model = network(name, horizon=3, head=head)
        model(*inputs(8, horizon=3)).square().sum().backward()
        assert [key for key, value in model.named_parameters() if value.grad is None] == []

    def test_a_sample_is_the_same_alone(self, name, head):
        model = network(name, head=head).double().eval()
        window, future = (tensor.double() for tensor in inputs(4))
        torch.testing.assert_close(model(window[2:3], future[2:3]), model(window, future)[2:3])

    def test_it_can_be_sent_to_another_process(self, name, head):
        model, given = network(name, head=head).eval(), inputs(2)
        assert torch.equal(pickle.loads(pickle.dumps(model))(*given), model(*given))

    def test_it_overfits_signed_targets(self, name, head):
        small = {"hidden": 16} if name in ("cnn_lstm", "transformer_bilstm", "bp") else {}
        model, (window, future) = network(name, window=12, head=head, **small), inputs(32, window=12)
        target = 2 * window[:, -1:, :1] - 1
        optimizer = torch.optim.Adam(model.parameters(), 0.02)
        for _ in range(80):
            optimizer.zero_grad()
            loss = nn.functional.mse_loss(model(window, future), target)
            loss.backward()
            optimizer.step()
        assert loss < 0.1 * target.var()


@pytest.mark.parametrize(("name", "cell", "both_ways"), [("gru", nn.GRU, False), ("bilstm", nn.LSTM, True)])
def test_a_plain_network_gives_the_final_states_of_torchs_own(name, cell, both_ways):
    encoder = ENCODERS.build(name, {"hidden": [6, 6], "dense": [], "dropout": 0.0}, 5, 12)
    stacked = cell(5, 6, num_layers=2, batch_first=True, bidirectional=both_ways)
    layers = enumerate(layer.state_dict() for layer in encoder.recurrent)
    stacked.load_state_dict(
        {key.replace("l0", f"l{n}"): v for n, layer in layers for key, v in layer.items()}
    )
    states = stacked(window := torch.randn(3, 12, 5))[1]
    expected = torch.cat([*states[0][-2:]], dim=1) if both_ways else states[-1]
    torch.testing.assert_close(encoder(window), expected)


@pytest.mark.parametrize(
    ("model", "channels", "count"),
    [("lstm_paper", 1, 6_921), ("cnn_bilstm_paper", 3, 154 * 3 + 51_778), ("pyraformer_paper", 5, 606_881)],
)
def test_the_papers_sizes(model, channels, count):
    assert sum(value.numel() for value in network(model, channels, head="plain").parameters()) == count


def test_a_normed_convolution_is_torchs_own_in_names_order_and_values():
    ours = NormedConvolution(3, 4, 2, dilation=2)
    torch.manual_seed(0)
    theirs = nn.utils.parametrizations.weight_norm(nn.Conv1d(3, 4, 2, dilation=2))
    assert list(dict(ours.named_parameters())) == list(dict(theirs.named_parameters()))
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict(), rtol=0, atol=0)
    assert torch.equal(ours.weight, theirs.weight)


@pytest.mark.parametrize("kernel", [2, 3, 4, 5])
def test_the_backward_lstm_reads_the_whole_window(kernel):
    encoder = CNNBiLSTM(2, 10, kernel=kernel)
    encoder(torch.randn(3, 10, 2)).sum().backward()
    assert np.abs(encoder.recurrent.weight_hh_l0_reverse.grad.numpy()).max() > 0


def test_each_mode_has_its_own_settings_and_sees_only_its_own_channel():
    shape = Shape(48, 2, 4, modes=3, covariates=1, future=6, drivers=2, per_mode=True)
    model = Network(shape, ModelSettings.parse(preset("model", {"per_mode": {1: {"hidden": 5}}}))).eval()
    assert [part.encoder.context_size for part in model.parts] == [32, 5, 32]
    window, future = inputs(1, horizon=2)
    changed = window.clone()
    changed[:, :, 2] += 1
    assert (model(window, future) != model(changed, future)).any(dim=2).tolist() == [[False, True, False]]
    with pytest.raises(LfnetError, match="Choose from: 0, 1, 2"):
        Network(shape, ModelSettings.parse(preset("model", {"per_mode": {3: {"hidden": 5}}})))
