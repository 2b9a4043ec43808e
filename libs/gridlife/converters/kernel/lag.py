"""A first-order lag, y ← decay · y + gain · x, eight samples at a time.

Each output needs the one before, so no compiler vectorises this loop. A prefix sum inside a vector does: after
shifts by 1, 2 and 4 lanes every lane holds its own sum, and only the last is carried on.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gridlife.core.arrays import Floats
from gridlife.core.compiled import ordered

_LANES = 8


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    inputs, outputs, first, decay, gain, carried = arguments
    vector, index = ir.VectorType(ir.DoubleType(), _LANES), ir.IntType(32)
    zeros = ir.Constant(vector, [0.0] * _LANES)

    def address(array: Any, position: int) -> Any:
        data = context.make_array(signature.args[position])(context, builder, array).data
        return builder.bitcast(builder.gep(data, [first]), vector.as_pointer())

    def lanes(values: list[Any]) -> Any:
        packed = zeros
        for lane, value in enumerate(values):
            packed = builder.insert_element(packed, value, index(lane))
        return packed

    def multiply_add(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

    powers = [decay]
    while len(powers) < _LANES:
        powers.append(builder.fmul(powers[-1], decay))
    gained = builder.fmul(builder.load(address(inputs, 0), align=8, typ=vector), lanes([gain] * _LANES))
    for shift in (1, 2, 4):
        # Lanes with nothing to their left get a weight of zero. Shifting zeros in is slow on some processors.
        order = ir.Constant(ir.VectorType(index, _LANES), [(lane - shift) % _LANES for lane in range(_LANES)])
        weights = lanes([ir.DoubleType()(0.0)] * shift + [powers[shift - 1]] * (_LANES - shift))
        gained = multiply_add(builder.shuffle_vector(gained, zeros, order), weights, gained)
    whole = multiply_add(lanes(powers), lanes([carried] * _LANES), gained)
    target = address(outputs, 1)
    builder.store(builder.fadd(builder.load(target, align=8, typ=vector), whole), target, align=8)
    return multiply_add(powers[-1], carried, builder.extract_element(gained, index(_LANES - 1)))


def _type_add_eight(_context: Any, inputs: Any, outputs: Any, first: Any, decay: Any, gain: Any, carried: Any) -> Any:
    if not all(array.layout == "C" and array.dtype == types.float64 for array in (inputs, outputs)):
        return None
    return types.float64(inputs, outputs, types.intp, *[types.float64] * 3), _generate


_add_eight = intrinsic(_type_add_eight)


@ordered
def add_lag(inputs: Floats, outputs: Floats, decay: float, gain: float, carried: float) -> float:
    """Add the lag's response to `outputs`, starting from `carried`. Returns its last value."""
    whole = len(inputs) // _LANES * _LANES
    for first in range(0, whole, _LANES):
        carried = _add_eight(inputs, outputs, first, decay, gain, carried)
        if first % 16 == 0 and abs(carried) < 1e-60:  # a long night would decay into denormal numbers, which are slow
            carried = 0.0
    for i in range(whole, len(inputs)):
        carried = decay * carried + gain * inputs[i]
        outputs[i] += carried
    return carried
