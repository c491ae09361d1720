"""Any variogram shape as a table, so that a kernel makes no Bessel, exp or square-root call for a pair of points.

The table is indexed by the bits of the squared reduced lag: its exponent and three more bits choose one of eight pieces
in each octave, and the remaining bits are the argument of that piece's polynomial. The error is relative, so it is as
small at a millionth of the range as at the range, and stays below the jitter on the kriging matrix's diagonal.

That error is under 1e-11, and the jitter is 1e-10. Only `circular` is worse, within 3% of its range.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from krigeflow.arrays import Floats
from krigeflow.compiled import lanes
from krigeflow.compiled.lanes import DOUBLES, INDEX, LANES, WIDTH
from krigeflow.covariance.factors.cycle import CYCLE, cycle
from krigeflow.covariance.shapes import SHAPES

_OCTAVES = 64  # on either side of a squared lag of 1
_PIECE_BITS = 3
_PIECES = 2**_PIECE_BITS
_FRACTION_BITS = 52 - _PIECE_BITS
ROWS = 2 * _OCTAVES * _PIECES

_NODES = 0.5 * np.cos(np.pi * (np.arange(WIDTH) + 0.5) / WIDTH)  # Chebyshev's, on (−1/2, 1/2)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_OCTAVE, _PIECE = np.divmod(np.arange(ROWS)[:, None], _PIECES)
_LAGS = np.sqrt(2.0 ** (_OCTAVE - _OCTAVES) * (1 + (_PIECE + 0.5 + _NODES) / _PIECES))


@lru_cache(maxsize=1024)
def tabulate(model: str, kappa: float) -> Floats:
    """A row of polynomial coefficients for each piece."""
    values = (cycle if model == CYCLE else SHAPES[model].curve)(_LAGS.ravel(), kappa).reshape(_LAGS.shape)
    level = values.mean(axis=1, keepdims=True)  # taken out first, to keep the rounding of the fit small
    table: Floats = (values - level) @ _TO_COEFFICIENTS
    table[:, :1] += level
    table[0] = 0  # lags below the table's reach are zero
    return table


@lanes.instruction
def look_up(_: Any, tables: Any, first_row: Any, squared_lag: Any) -> Any:
    """In each lane, the value of the table that starts at `first_row` of `tables`."""
    integers = ir.VectorType(ir.IntType(64), WIDTH)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        top = DOUBLES([np.nextafter(2.0**_OCTAVES, 0).item()] * WIDTH)
        lag = lanes.larger(builder, args[2], DOUBLES([2.0**-_OCTAVES] * WIDTH))
        bits = builder.bitcast(builder.select(builder.fcmp_ordered("<", lag, top), lag, top), integers)
        piece = builder.lshr(bits, integers([_FRACTION_BITS] * WIDTH))
        fraction = builder.and_(builder.shl(bits, integers([_PIECE_BITS] * WIDTH)), integers([2**52 - 1] * WIDTH))
        one_to_two = builder.bitcast(builder.or_(fraction, integers([1023 << 52] * WIDTH)), DOUBLES)
        argument = builder.fsub(one_to_two, DOUBLES([1.5] * WIDTH))

        origin = builder.sub(args[1], ir.IntType(64)((1023 - _OCTAVES) * _PIECES))
        rows = [builder.add(origin, builder.extract_element(piece, INDEX(lane))) for lane in range(WIDTH)]
        loaded = [builder.load(lanes.row_address(context, builder, tables, args[0], row), align=8) for row in rows]
        *lower, value = lanes.transposed(builder, loaded)  # eight loads and a transpose cost less than eight gathers
        for coefficient in reversed(lower):
            value = builder.fadd(builder.fmul(value, argument, flags=["contract"]), coefficient, flags=["contract"])
        return value

    return LANES(tables, types.intp, squared_lag), code
