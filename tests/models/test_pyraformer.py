import math

import numpy as np
import pytest
import torch

from lfnet import LfnetError
from lfnet.models.pyraformer import ChannelGate, CoarseScales, Pyraformer, PyramidAttention
from lfnet.models.pyramid import allowed_pairs, dividing_children, scale_sizes
from lfnet.presets import preset, preset_names
from tests.models.dense_pyraformer import dense_twin, options_of

# length, children, allowed pairs, nodes within 0 to 4 hops of the context
GRAPHS = [
    (48, [4, 4, 3], 310, [4, 12, 32, 64, 64]),
    (168, [4, 4, 4], 1098, [4, 18, 62, 158, 222]),
    (336, [4, 4, 4], 2212, [4, 15, 48, 133, 218]),
    (672, [4, 4, 4], 4432, [4, 16, 53, 154, 239]),
    (168, [4, 6, 7], 1080, [4, 18, 74, 218, 218]),
    (336, [6, 8, 7], 1990, [4, 22, 112, 400, 400]),
    (672, [8, 12, 7], 3810, [4, 28, 188, 764, 764]),
    (42, [3, 2, 7], 310, [4, 13, 28, 64, 64]),
]


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def changed_nodes(layer, x, node):
    other = x.clone()
    other[0, node, 1] += 1  # one channel, since a layer norm cancels a shift of all
    return (layer(x) != layer(other))[0].any(dim=1).nonzero().flatten().tolist()


def test_the_worked_example():
    attends = [
        [0, 1, 8], [0, 1, 2, 8], [1, 2, 3, 9], [2, 3, 4, 9], [3, 4, 5, 10], [4, 5, 6, 10], [5, 6, 7, 11], [6, 7, 11],
        [0, 1, 8, 9, 12], [2, 3, 8, 9, 10, 12], [4, 5, 9, 10, 11, 13], [6, 7, 10, 11, 13],
        [8, 9, 12, 13], [10, 11, 12, 13],
    ]  # fmt: skip
    assert [np.flatnonzero(row).tolist() for row in allowed_pairs(8, [2, 2], 3)] == attends


def test_leftover_nodes_go_to_the_last_parent():
    allowed = allowed_pairs(10, [4], 3)
    assert allowed.sum() == 52
    assert np.flatnonzero(allowed[11]).tolist() == list(range(4, 12))
    assert allowed_pairs(48, [4, 4, 3], 5).sum() == 424


def test_impossible_graphs_are_refused():
    with pytest.raises(LfnetError, match=r"empty scale.*\[4, 4, 3\]"):
        allowed_pairs(48, [4, 4, 4], 3)
    with pytest.raises(LfnetError, match="odd"):
        allowed_pairs(48, [4], 4)


def test_default_children_divide_the_window():
    assert [dividing_children(length) for length, *_ in (GRAPHS[0], *GRAPHS[4:])] == [
        g[1] for g in (GRAPHS[0], *GRAPHS[4:])
    ]
    assert all(math.prod(dividing_children(length)) == length for length in range(1, 400))


@pytest.mark.parametrize(("length", "children", "pairs", "cone"), GRAPHS)
def test_the_cone_equals_attention_over_all_nodes(length, children, pairs, cone):
    model = Pyraformer(2, length, tcn=[4], hidden=8, heads=2, layers=4, children=children).double()
    allowed = torch.as_tensor(allowed_pairs(length, children, 3))
    assert allowed.sum() == pairs
    assert model.counts[::-1] == cone
    x, weights = torch.randn(2, length, 2).double(), torch.randn(2, 32).double()
    nodes = model.nodes(x)
    for layer in model.layers:
        nodes = layer(nodes, allowed)
    dense, pruned = nodes[:, np.cumsum(scale_sizes(length, children)) - 1].flatten(1), model(x)
    torch.testing.assert_close(pruned, dense, atol=1e-10, rtol=0)
    gradients = [torch.autograd.grad((y * weights).sum(), list(model.parameters())) for y in (pruned, dense)]
    torch.testing.assert_close(*gradients, atol=1e-9, rtol=0)


def assert_equal_to_the_reference(length, options, training):
    model = Pyraformer(3, length, **options).double().train(training)
    with torch.no_grad():  # gains of 1 and shifts of 0 would hide a mix-up of norms
        for value in model.parameters():
            value += 0.05 * torch.randn_like(value)
    reference = dense_twin(model, 3, length, options).double().train(training)
    x, weights = torch.randn(3, length, 3).double().requires_grad_(), torch.randn(3, model.context_size)
    results = []
    for network in (model, reference):
        y, inputs = network(x), {"x": x, **dict(network.named_parameters())}
        gradients = torch.autograd.grad((y * weights).sum(), list(inputs.values()))
        results.append((y, dict(zip(inputs, gradients, strict=True)), network.state_dict()))
    torch.testing.assert_close(*results, atol=1e-9, rtol=0)


@pytest.mark.parametrize("training", [True, False], ids=["training", "forecasting"])
class TestOutputsGradientsAndStateEqualTheReference:
    @pytest.mark.parametrize("length", [48, 336])
    def test_at_the_papers_size(self, length, training):
        options = options_of("pyraformer_paper") | {"dropout": 0.0 if training else 0.1}
        assert_equal_to_the_reference(length, options, training)

    @pytest.mark.parametrize(
        "name", [name for name in preset_names("model") if preset("model", name)["name"] == "pyraformer"]
    )
    def test_for_every_preset(self, name, training):
        assert_equal_to_the_reference(42, options_of(name) | {"dropout": 0.0}, training)

    @pytest.mark.parametrize(
        ("length", "changes"),
        [
            (19, {"children": [4, 2]}),
            (23, {"neighbours": 5, "kernel": 2, "hidden": 15, "heads": 3}),
            (6, {"tcn": [3, 5, 5], "kernel": 4}),
            (8, {"kernel": 1, "neighbours": 1}),
            (1, {}),
        ],
        ids=["leftover steps", "odd sizes", "reach beyond the window", "no reach", "one step"],
    )
    def test_at_the_edges(self, length, changes, training):
        assert_equal_to_the_reference(length, options_of("pyraformer") | changes, training)


def test_training_repeats_under_a_seed_and_works_in_mixed_precision():
    model, x = Pyraformer(2, 12, dropout=0.1), torch.randn(4, 12, 2)
    outputs = [(torch.manual_seed(seed), model(x))[1] for seed in (1, 1, 2)]
    assert torch.equal(outputs[0], outputs[1])
    assert not torch.equal(outputs[0], outputs[2])
    with torch.autocast("cpu", torch.bfloat16):
        y = model(x)
    y.square().sum().backward()
    assert all(value.grad.isfinite().all() for value in model.parameters())


def test_attention_equals_a_loop_over_neighbours():
    layer, x = PyramidAttention(8, 2, 0.0).double(), torch.randn(1, 14, 8).double()
    allowed = torch.as_tensor(allowed_pairs(8, [2, 2], 3))
    query, key, value = (project(x[0]).view(14, 2, 4) for project in (layer.query, layer.key, layer.value))
    for node in range(14):
        linked = allowed[node].nonzero().flatten()
        heads = [(key[linked, h] @ query[node, h] / 2).softmax(0) @ value[linked, h] for h in range(2)]
        attended = layer.attention_norm(x[0, node] + layer.output(torch.cat(heads)))
        torch.testing.assert_close(
            layer(x, allowed)[0, node], layer.feed_forward_norm(attended + layer.feed_forward(attended))
        )
        assert changed_nodes(lambda nodes: layer(nodes, allowed), x, node) == linked.tolist()


def test_a_step_reaches_only_its_ancestors_in_the_coarse_scales():
    scales = CoarseScales(16, [4, 4, 3]).double().eval()
    assert changed_nodes(scales, torch.randn(1, 48, 16).double(), 0) == [0, 48, 60, 63]


def test_the_convolutions_are_causal_and_see_29_steps():
    tcn = Pyraformer(1, 48, tcn=[4, 4, 4]).tcn.double()
    for value in tcn.parameters():
        value.data.abs_()
    x = torch.rand(1, 1, 48).double().requires_grad_()
    for output, first in ((47, 19), (30, 2)):
        (gradient,) = torch.autograd.grad(tcn(x)[0, :, output].sum(), x)
        assert gradient.flatten().nonzero().flatten().tolist() == list(range(first, output + 1))


def test_the_gate_scales_each_channel_by_its_mean_over_time():
    gate, x = ChannelGate(3, 4).double(), torch.rand(2, 3, 9).double() + 1
    factors = gate(x) / x
    assert ((factors > 0) & (factors < 1)).all()
    torch.testing.assert_close(factors, (gate(x.flip(2)) / x.flip(2))[:, :, :1].expand_as(x))
    for value in gate.parameters():
        value.data.zero_()
    torch.testing.assert_close(gate(x), x / 2)
