import pytest
import torch

from lfnet.models.dropout import Dropout


@pytest.mark.parametrize("rate", [0.01, 0.1, 0.5, 0.95])
def test_units_are_dropped_at_the_rate_and_independently_and_the_mean_stays(rate):
    torch.manual_seed(0)
    y = Dropout(rate)(torch.ones(250_000, 4))  # the four columns share one random word
    dropped = (y == 0).double()
    assert dropped.mean(dim=0).tolist() == pytest.approx([rate] * 4, abs=0.004)
    assert (dropped.T.corrcoef() - torch.eye(4)).abs().max() < 0.01
    assert y.unique().tolist() == pytest.approx([0, 1 / (1 - rate)], rel=1e-3)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
def test_the_gradient_takes_the_same_mask(dtype):
    x = torch.ones(3, 7, dtype=dtype, requires_grad=True)
    y = Dropout(0.5)(x)
    y.sum().backward()
    torch.testing.assert_close(x.grad, y)


def test_nothing_is_dropped_from_a_forecast_or_at_rate_zero():
    x = torch.randn(100)
    assert torch.equal(Dropout(0.5).eval()(x), x)
    assert torch.equal(Dropout(0.0)(x), x)
