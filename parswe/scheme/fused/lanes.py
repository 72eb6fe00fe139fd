"""Arithmetic for compiled loops that treats both parts of a complex number in one instruction.

numba would take them one by one, and give a real factor an imaginary part of 0. Its cache notices
a change only in a loop's own file: after one here, clear __pycache__.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_LANES = ir.VectorType(ir.DoubleType(), 2)


def _both_parts(instruction: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors, lanes = [], [ir.IntType(32)(lane) for lane in range(2)]
        for kind, value in zip(signature.args, arguments, strict=True):
            vector = _LANES(None)
            for lane in lanes:
                is_real = kind == types.float64
                part = value if is_real else builder.extract_value(value, lane.constant)
                vector = builder.insert_element(vector, part, lane)
            vectors.append(vector)
        vector = getattr(builder, instruction)(*vectors, flags=("contract", "nsz"))
        result = context.make_complex(builder, types.complex128)
        result.real, result.imag = (builder.extract_element(vector, lane) for lane in lanes)
        return result._getvalue()

    return intrinsic(lambda _, first, second: (types.complex128(first, second), emit))


plus, minus = _both_parts("fadd"), _both_parts("fsub")
"""Of two complex numbers."""
times = _both_parts("fmul")
"""Of a real number and a complex one."""
