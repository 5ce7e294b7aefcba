"""The compiled iteration of VMD.

The innermost loop is written on LLVM's vector types, which compile for any processor. Left to itself the
compiler unrolls it so far that much of a short window runs in the scalar remainder.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from lfnet.decomp.compiling import compiled

MAX_SWEEPS = 499
LANES = 16  # spectra are padded with zeros to a multiple of this
BLOCK = 2048  # all modes visit this many bins before moving on, so the residual stays in the nearest cache
CACHE_LINE = 64

# Numba supplies an intrinsic's first argument, which its type hints do not know.
_inlined: Callable[..., Any] = intrinsic


def _vector_bytes(context: Any) -> int:
    """The size of the target's registers. LLVM splits a vector where they are smaller still."""
    return 64 if "+avx512f" in context.codegen().magic_tuple()[2] else 32


class _Vectors:
    """Writes the instructions for arithmetic on vectors of `width` numbers."""

    def __init__(self, code: ir.IRBuilder, real: ir.Type, width: int) -> None:
        self.code, self.width, self.type = code, width, ir.VectorType(real, width)
        self.zero, self.one = self.type(None), self.type([1.0] * width)

    def permute(self, values: Any, lanes: list[int]) -> Any:
        return self.code.shuffle_vector(values, self.zero, ir.VectorType(ir.IntType(32), self.width)(lanes))

    def broadcast(self, scalar: Any) -> Any:
        return self.permute(self.code.insert_element(self.zero, scalar, ir.IntType(32)(0)), [0] * self.width)

    def total(self, vectors: Iterable[Any]) -> Any:
        """The sum of all lanes of all vectors."""
        values = reduce(self.code.fadd, vectors)
        for half in (self.width >> shift for shift in range(1, self.width.bit_length())):
            values = self.code.fadd(values, self.permute(values, [lane ^ half for lane in range(self.width)]))
        return self.code.extract_element(values, ir.IntType(32)(0))

    def plus_product(self, total: Any, left: Any, right: Any) -> Any:
        return self.code.fadd(total, self.code.fmul(left, right, flags=["contract"]), flags=["contract"])

    def variables(self, values: Iterable[Any]) -> list[Any]:
        return [cgutils.alloca_once_value(self.code, value) for value in values]

    def advance(self, variable: Any, step: Any) -> Any:
        """Adds to a variable, and returns what it held before."""
        before = self.code.load(variable)
        self.code.store(self.code.fadd(before, step), variable)
        return before

    def add_square(self, variable: Any, values: Any) -> None:
        self.code.store(self.plus_product(self.code.load(variable), values, values), variable)


def _plain_division(vectors: _Vectors, starts: list[Any], stride: Any) -> Callable[[list[Any]], list[Any]]:
    """The step of a loop that divides vectors by 1 + d², where d begins at `starts` and grows by `stride`."""
    distances = vectors.variables(starts)

    def divide(values: list[Any]) -> list[Any]:
        now = [vectors.advance(distance, stride) for distance in distances]
        divisors = [vectors.plus_product(vectors.one, d, d) for d in now]
        return list(map(vectors.code.fdiv, values, divisors))

    return divide


def _shared_division(vectors: _Vectors, starts: list[Any], stride: Any) -> Callable[[list[Any]], list[Any]]:
    """The same for float64, whose division is slow: one serves two vectors, as 1/a = b/(ab).

    The multipliers are then the limit, so the divisors are summed from their differences. In float32 such
    sums would drift.
    """
    code = vectors.code
    divisors = vectors.variables(vectors.plus_product(vectors.one, d, d) for d in starts)
    rises = vectors.variables(code.fmul(stride, code.fadd(code.fadd(d, d), stride)) for d in starts)
    bend = code.fmul(stride, code.fadd(stride, stride))

    def divide(values: list[Any]) -> list[Any]:
        a, b = map(vectors.advance, divisors, [vectors.advance(rise, bend) for rise in rises])
        shared = code.fdiv(vectors.one, code.fmul(a, b))
        return list(map(code.fmul, values, (code.fmul(b, shared), code.fmul(a, shared))))

    return divide


@_inlined
def _update_band(
    _: Any, residual: Any, band: Any, first: Any, last: Any, offset: Any, slope: Any, measure: Any
) -> Any:
    """Updates bins `first` to `last` of a band and of the residual. At `d = offset + slope (j - first)`:

        offered = residual[j] + band[j];  band[j] = offered / (1 + d²);  residual[j] = offered - band[j]

    Returns the sums of (the change of band[j])², or zero unless `measure`, of band[j]² and of d band[j]².
    """
    scalars = (types.intp, types.intp, band.dtype, band.dtype, types.boolean)
    signature = types.UniTuple(band.dtype, 3)(residual, band, *scalars)

    def generate(context: Any, code: ir.IRBuilder, _: Any, arguments: Any) -> Any:
        real, size = context.get_value_type(band.dtype), band.dtype.bitwidth // 8
        residuals = context.make_array(residual)(context, code, arguments[0]).data
        bands = context.make_array(band)(context, code, arguments[1]).data
        start, stop = arguments[2:4]
        width = _vector_bytes(context) // size
        step = min(2 * width, LANES)  # the sums of more than two vectors would not stay in registers
        vectors, parts = _Vectors(code, real, width), range(0, step, width)

        slopes = vectors.broadcast(arguments[5])
        stride = code.fmul(slopes, vectors.type([float(step)] * width))
        ramps = (vectors.type([float(part + lane) for lane in range(width)]) for part in parts)
        starts = [vectors.plus_product(vectors.broadcast(arguments[4]), slopes, ramp) for ramp in ramps]
        divide = (_shared_division if size == 8 else _plain_division)(vectors, starts, stride)
        changes, powers, earlier = (vectors.variables(vectors.zero for _ in parts) for _ in range(3))
        change = cgutils.alloca_once_value(code, real(0))

        def addresses(array: Any, index: Any) -> list[Any]:
            bins = (code.gep(array, [code.add(index, start.type(part))]) for part in parts)
            return [code.bitcast(address, vectors.type.as_pointer()) for address in bins]

        def update(index: Any, measured: bool) -> None:
            at_residual, at_band = addresses(residuals, index), addresses(bands, index)
            left, before = ([code.load(at, align=size) for at in row] for row in (at_residual, at_band))
            offered = list(map(code.fadd, left, before))
            for part, kept in enumerate(divide(offered)):
                code.store(kept, at_band[part], align=size)
                code.store(code.fsub(offered[part], kept), at_residual[part], align=size)
                vectors.advance(earlier[part], code.load(powers[part]))
                vectors.add_square(powers[part], kept)
                if measured:
                    vectors.add_square(changes[part], code.fsub(kept, before[part]))

        with code.if_else(arguments[6]) as branches:
            for branch, measured in zip(branches, (True, False), strict=True):
                with branch:
                    with cgutils.for_range_slice(code, start, stop, start.type(step)) as (index, _):
                        update(index, measured)
                    if measured:
                        code.store(vectors.total(map(code.load, changes)), change)

        # The sum of the running powers weighs each bin by its steps from the last, without a product per bin.
        span = vectors.broadcast(code.sitofp(code.sub(code.sub(stop, start), start.type(step)), real))
        moments = (
            code.fsub(
                code.fmul(vectors.plus_product(distance, slopes, span), code.load(power)),
                code.fmul(stride, code.load(running)),
            )
            for distance, power, running in zip(starts, powers, earlier, strict=True)
        )
        sums = [code.load(change), vectors.total(map(code.load, powers)), vectors.total(moments)]
        return context.make_tuple(code, signature.return_type, sums)

    return signature, generate


@compiled
def sweep_bands(
    spectra: np.ndarray,
    start: np.ndarray,
    alpha: float,
    tol: float,
    dc: bool,
    bands: np.ndarray,
    centres: np.ndarray,
    sweeps: np.ndarray,
) -> None:
    """From spectra (B, n), fills `bands` (B, K or more, n), `centres` (B, K) and `sweeps` (B,), slow to fast."""
    (count, length), modes = spectra.shape, len(start)
    padded = -(-length // LANES) * LANES
    memory = np.empty((modes + 1) * padded + LANES, spectra.dtype)
    skip = np.intp(memory.ctypes.data % CACHE_LINE) // memory.itemsize
    skip = CACHE_LINE // memory.itemsize - skip  # a vector that straddles two lines costs double
    work = memory[skip : skip + (modes + 1) * padded].reshape(modes + 1, padded)
    residual = work[modes]
    # Frequencies are in units of a band's half-width, 1 / sqrt(alpha).
    unit = np.sqrt(alpha)
    slope, threshold = unit / (2 * length), 2 * length * tol
    centre, power, moment = np.empty(modes), np.zeros(modes), np.zeros(modes)
    for window in range(count):
        memory[:] = 0
        for j in range(length):
            residual[j] = spectra[window, j]
        for k in range(modes):
            centre[k] = unit * start[k]
        for sweep in range(MAX_SWEEPS):
            change = 0.0
            for first in range(0, padded, BLOCK):
                last = min(first + BLOCK, padded)
                for k in range(modes):
                    # Once the change is too large to stop, its exact size does not matter.
                    offset, measure = slope * first - centre[k], change <= threshold
                    sums = _update_band(residual, work[k], first, last, offset, slope, measure)
                    change += sums[0]
                    power[k] += sums[1]
                    moment[k] += sums[2]
            for k in range(modes):
                if power[k] > 0 and not (dc and k == 0):
                    centre[k] = max(centre[k] + moment[k] / power[k], 0.0)
                power[k] = moment[k] = 0.0
            sweeps[window] = sweep + 1
            if change <= threshold:
                break
        for k in range(modes):
            rank = 0
            for other in range(modes):
                rank += centre[other] < centre[k] or (centre[other] == centre[k] and other < k)
            centres[window, rank] = centre[k] / unit
            for j in range(length):
                bands[window, rank, j] = work[k, j]
