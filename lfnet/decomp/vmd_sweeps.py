"""The compiled iteration of VMD.

The innermost loop is written on LLVM's vector types, which compile for any processor. Left to itself the
compiler unrolls it so far that much of a short window runs in the scalar remainder.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

MAX_SWEEPS = 499
LANES = 16  # spectra are padded with zeros to a multiple of this
BLOCK = 1024  # all modes visit this many bins before moving on, so the residual stays in the nearest cache
CACHE_LINE = 64

# Numba supplies an intrinsic's first argument, which its type hints do not know.
_inlined: Callable[..., Any] = intrinsic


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
        real = context.get_value_type(band.dtype)
        width = CACHE_LINE * 8 // band.dtype.bitwidth
        vector, lanes = ir.VectorType(real, width), ir.VectorType(ir.IntType(32), width)
        residuals = context.make_array(residual)(context, code, arguments[0]).data
        bands = context.make_array(band)(context, code, arguments[1]).data
        start, stop = arguments[2:4]
        one, zero = vector([1.0] * width), vector(None)
        size = band.dtype.bitwidth // 8

        def spread(scalar: Any) -> Any:
            return code.shuffle_vector(
                code.insert_element(zero, scalar, ir.IntType(32)(0)), zero, lanes(None)
            )

        def plus_product(total: Any, left: Any, right: Any) -> Any:
            return code.fadd(total, code.fmul(left, right, flags=["contract"]), flags=["contract"])

        def add_square(total: Any, values: Any) -> None:
            code.store(plus_product(code.load(total), values, values), total)

        def lane_sum(values: Any) -> Any:
            for half in (width >> shift for shift in range(1, width.bit_length())):
                swapped = code.shuffle_vector(values, zero, lanes([lane ^ half for lane in range(width)]))
                values = code.fadd(values, swapped)
            return code.extract_element(values, ir.IntType(32)(0))

        slopes = spread(arguments[5])
        stride = code.fmul(slopes, vector([float(width)] * width))
        ramp = plus_product(spread(arguments[4]), slopes, vector([float(lane) for lane in range(width)]))
        position, change, power, powers = (cgutils.alloca_once_value(code, v) for v in (ramp, *[zero] * 3))

        def next_divisor() -> Any:
            distance = code.load(position)
            code.store(code.fadd(distance, stride), position)
            return plus_product(one, distance, distance)

        def update_bins(index: Any, measured: bool) -> None:
            if width == LANES:
                update(index, lambda values: code.fdiv(values, next_divisor()), measured)
                return
            # Division is slow in float64, so one serves two vectors: 1/a = b/(ab).
            a, b = next_divisor(), next_divisor()
            shared = code.fdiv(one, code.fmul(a, b))
            update(index, lambda values: code.fmul(code.fmul(values, b), shared), measured)
            index = code.add(index, start.type(width))
            update(index, lambda values: code.fmul(code.fmul(values, a), shared), measured)

        def update(index: Any, divide: Callable[[Any], Any], measured: bool) -> None:
            at_residual = code.bitcast(code.gep(residuals, [index]), vector.as_pointer())
            at_band = code.bitcast(code.gep(bands, [index]), vector.as_pointer())
            before = code.load(at_band, align=size)
            offered = code.fadd(code.load(at_residual, align=size), before)
            kept = divide(offered)
            code.store(kept, at_band, align=size)
            code.store(code.fsub(offered, kept), at_residual, align=size)
            add_square(power, kept)
            code.store(code.fadd(code.load(powers), code.load(power)), powers)
            if measured:
                add_square(change, code.fsub(kept, before))

        with code.if_else(arguments[6]) as branches:
            for branch, measured in zip(branches, (True, False), strict=True):
                with branch, cgutils.for_range_slice(code, start, stop, start.type(LANES)) as (index, _):
                    update_bins(index, measured)

        # The sum of the running powers weighs each bin by its steps from the end, without a product per bin.
        at_end = code.fmul(code.load(position), code.load(power))
        moment = code.fsub(at_end, code.fmul(stride, code.load(powers)))
        sums = [lane_sum(total) for total in (code.load(change), code.load(power), moment)]
        return context.make_tuple(code, signature.return_type, sums)

    return signature, generate


@numba.njit(cache=True, nogil=True, error_model="numpy")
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
    """From spectra (B, n), fills `bands` (B, K, n), `centres` (B, K) and `sweeps` (B,), slow to fast."""
    count, modes, length = bands.shape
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
