"""The inner sum of the kriging kernel, as vector instructions. Importing this module imports numba.

numba vectorises only an innermost loop, and so would store the sum after each term. Written out,
the sum stays in registers.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32


def _subtract_products(_: Any, cells: Any, own: Any, one: Any, other: Any, terms: Any) -> Any:
    """Do ``cells[own] -= (cells[one : one + terms] * cells[other : other + terms]).sum(axis=0)``.

    ``cells`` is a contiguous array of floats with ``LANES`` columns. No index is checked.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, own, one, other, terms = arguments
        row = ir.VectorType(ir.DoubleType(), LANES)
        data = context.make_array(signature.args[0])(context, builder, array).data
        rows = builder.bitcast(data, row.as_pointer())

        def load(index: Any) -> Any:
            return builder.load(builder.gep(rows, [index]), align=8)

        total = cgutils.alloca_once_value(builder, load(own))
        with cgutils.for_range(builder, terms) as loop:
            a, b = (load(builder.add(start, loop.index)) for start in (one, other))
            product = builder.fmul(a, b, flags=["contract"])
            builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), builder.gep(rows, [own]), align=8)
        return context.get_dummy_value()

    return types.void(cells, *[types.int64] * 4), emit


subtract_products: Callable[..., None] = intrinsic(_subtract_products)
