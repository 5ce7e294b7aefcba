import math

import pytest
import torch

from lfnet.models.dropout import dropout_mask
from lfnet.models.pyramid import allowed_pairs
from lfnet.models.sparse_attention import sparse_attention

ALLOWED = torch.as_tensor(allowed_pairs(8, [2, 2], 3))[:10]  # 10 queries, 14 keys


def inputs(dtype):
    torch.manual_seed(0)
    return [torch.randn(2, nodes, 3, 5, dtype=dtype, requires_grad=True) for nodes in (10, 14, 14)]


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_it_equals_masked_attention_under_the_same_dropout(dtype):
    query, key, value = given = inputs(dtype)
    kept = torch.zeros(2, 10, 14, 3, dtype=dtype)  # (B, Q, N, heads)
    torch.manual_seed(1)
    kept[:, ALLOWED] = dropout_mask((2, int(ALLOWED.sum()), 3), 0.3, dtype)
    scores = torch.einsum("bihc,bjhc->bijh", query, key) / math.sqrt(5)
    weights = scores.masked_fill(~ALLOWED[:, :, None], -math.inf).softmax(dim=2) * kept
    dense = torch.einsum("bijh,bjhc->bihc", weights, value)
    torch.manual_seed(1)
    sparse, direction = sparse_attention(*given, ALLOWED, 0.3), torch.randn_like(dense)
    torch.testing.assert_close(*((y, torch.autograd.grad(y, given, direction)) for y in (sparse, dense)))


def test_huge_scores_do_not_overflow_and_a_nan_comes_through():
    query, key, value = inputs(torch.float32)
    assert sparse_attention(1e4 * query, key, value, ALLOWED, 0.0).isfinite().all()
    key.data[:, 0] = math.nan
    spoiled = sparse_attention(query, key, value, ALLOWED, 0.0)[0, :, 0, 0].isnan()
    assert torch.equal(spoiled, ALLOWED[:, 0])
