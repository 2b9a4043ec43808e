"""A first-order lag, y ← decay · y + gain · x, in vectors.

Each output needs the one before, so no compiler vectorises this loop. But it follows as well from the output four
places back and the four inputs since, and those are whole vectors.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gridlife.core.arrays import Floats
from gridlife.core.compiled import emit_prefetch, ordered

_LANES = 4
#: Added to every step, since a long night would decay into denormal numbers, which are slow.
_FLOOR = 1e-100


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    arrays, stop, numbers, first_lags = arguments
    vector = ir.VectorType(ir.DoubleType(), _LANES)
    inputs, bases, outputs = (
        context.make_array(kind)(context, builder, builder.extract_value(arrays, k)).data
        for k, kind in enumerate(signature.args[0])
    )

    def lanes(values: list[Any]) -> Any:
        packed = ir.Constant(vector, None)
        for lane, value in enumerate(values):
            packed = builder.insert_element(packed, value, ir.IntType(32)(lane))
        return packed

    def at(data: Any, first: Any, later: int) -> Any:
        return builder.bitcast(builder.gep(data, [builder.add(first, first.type(later))]), vector.as_pointer())

    def multiply_add(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

    offset, direct, decay, gain = (lanes([builder.extract_value(numbers, k)] * _LANES) for k in range(4))
    weights = [gain]
    by_vector = builder.fmul(builder.fmul(decay, decay), builder.fmul(decay, decay))
    while len(weights) < _LANES:
        weights.append(builder.fmul(weights[-1], decay))
    lags = cgutils.alloca_once_value(builder, lanes(cgutils.unpack_tuple(builder, first_lags)))
    with cgutils.for_range_slice(builder, stop.type(_LANES), stop, stop.type(_LANES)) as (first, _):
        emit_prefetch(builder, builder.gep(bases, [builder.add(first, stop)]))  # the air of the next block
        given = [builder.load(at(inputs, first, -back), align=8, typ=vector) for back in range(_LANES)]
        gained = ir.Constant(vector, [_FLOOR] * _LANES)
        for weight, values in zip(weights, given, strict=True):
            gained = multiply_add(weight, values, gained)
        lag = multiply_add(by_vector, builder.load(lags), gained)
        builder.store(lag, lags)
        beside = multiply_add(direct, given[0], builder.load(at(bases, first, 0), align=8, typ=vector))
        builder.store(builder.fadd(builder.fadd(beside, offset), lag), at(outputs, first, 0), align=8)
    return builder.extract_element(builder.load(lags), ir.IntType(32)(_LANES - 1))


def _type_go_on(_context: Any, arrays: Any, stop: Any, numbers: Any, first_lags: Any) -> Any:
    if not all(array.layout == "C" and array.dtype == types.float64 for array in arrays):
        return None
    four = types.UniTuple(types.float64, 4)
    return types.float64(arrays, types.intp, four, four), _generate


#: Fills the outputs from the fifth up to `stop`, given the lag's first four values. Returns its last.
_go_on = intrinsic(_type_go_on)


@ordered
def add_lag(
    inputs: Floats, bases: Floats, outputs: Floats, offset: float, direct: float, decay: float, gain: float, last: float
) -> float:
    """outputs = bases + offset + direct · inputs + the lag's response. It starts from `last`, and returns the next.

    `outputs` may be `bases`, but not `inputs`.
    """
    done = len(inputs) // _LANES * _LANES
    if done:
        a = decay * last + gain * inputs[0]
        b = decay * a + gain * inputs[1]
        c = decay * b + gain * inputs[2]
        first_lags = (a, b, c, decay * c + gain * inputs[3])
        for i in range(_LANES):
            outputs[i] = bases[i] + offset + direct * inputs[i] + first_lags[i]
        last = _go_on((inputs, bases, outputs), done, (offset, direct, decay, gain), first_lags)
    for i in range(done, len(inputs)):
        last = decay * last + gain * inputs[i] + _FLOOR
        outputs[i] = bases[i] + offset + direct * inputs[i] + last
    return last
