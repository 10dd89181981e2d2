"""Evaluate a CasADi function for many rows of arguments, by its interpreter or as machine code.

CasADi can compile its own functions only where there is a C compiler, which most users lack.
"""

import operator
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from lyssa.engine.kernels.compiler import load_kernel
from lyssa.engine.kernels.vector_code import Code, Lanes
from lyssa.model.expressions.trees import SMOOTH_FUNCTIONS
from lyssa.vector import Vector

# LLVM's time grows faster than a function's length, so a long one is written in pieces.
_PIECE = 150


class Interpreted(threading.local):
    """For a function that runs seldom. It uses NumPy's memory, since converting costs more.

    Each thread gets a buffer of its own.
    """

    def __init__(self, function: Any) -> None:
        self.function = function
        self.buffer, self.run = function.buffer()

    def __call__(self, *arguments: Vector) -> list[Vector]:
        """Arguments and results have a row for each of the function's columns."""
        kept = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        results = [np.empty(self.function.size_out(i)[::-1]) for i in range(self.function.n_out())]
        for index, argument in enumerate(kept):
            self.buffer.set_arg(index, argument.data)
        for index, result in enumerate(results):
            self.buffer.set_res(index, result.data)
        self.run()
        return results


class Compiled:
    """For a function of dense columns. Arguments and results have a row for each call of it."""

    def __init__(self, function: Any) -> None:
        self._inputs = [function.nnz_in(i) for i in range(function.n_in())]
        self._outputs = [function.nnz_out(i) for i in range(function.n_out())]
        self._registers = function.sz_w()
        self._kernel = load_kernel(_source(function, [*self._inputs, *self._outputs]))

    def __call__(self, *arguments: Vector) -> list[Vector]:
        results = [np.empty((len(arguments[0]), width)) for width in self._outputs]
        self._run(arguments, results)
        return results

    def chained(self, first: Vector, *others: Vector) -> list[Vector]:
        """Each call's first result is the next one's first argument. It begins with `first`."""
        count = len(others[0])
        chain = np.empty((count + 1, self._inputs[0]))
        chain[0] = first
        results = [np.empty((count, width)) for width in self._outputs[1:]]
        self._run([chain[:-1], *others], [chain[1:], *results])
        return [chain, *results]

    def _run(self, arguments: Sequence[Vector], results: Sequence[Vector]) -> None:
        count = len(results[0])
        # Machine code checks no bounds, so an array of the wrong size must fail here.
        kept = [
            np.ascontiguousarray(argument, dtype=float).reshape(count, width)
            for argument, width in zip(arguments, self._inputs, strict=True)
        ]
        table = np.array([array.ctypes.data for array in (*kept, *results)], np.uintp)
        registers = np.empty(self._registers)
        self._kernel(table.ctypes.data, registers.ctypes.data, *[None] * 4, count, *[0] * 4)


class Uncompiled:
    """The same calls as `Compiled`, for a function too long to repay its compiling."""

    def __init__(self, function: Any) -> None:
        self._mapped = lru_cache(maxsize=8)(lambda count: Interpreted(function.map(count)))
        self._chain = lru_cache(maxsize=8)(lambda count: Interpreted(function.mapaccum(count)))

    def __call__(self, *arguments: Vector) -> list[Vector]:
        return self._mapped(len(arguments[0]))(*arguments)

    def chained(self, first: Vector, *others: Vector) -> list[Vector]:
        chain, *results = self._chain(len(others[0]))(first, *others)
        return [np.vstack([first, chain]), *results]


def _source(function: Any, widths: Sequence[int]) -> str:
    code, length = Code(1), function.n_instructions()
    rows = [f"%row{index}" for index in range(len(widths))]
    firsts = range(0, length, _PIECE)
    for first in firsts:
        arguments = ["ptr noalias %registers", *(f"ptr {row}" for row in rows)]
        with code.function(f"piece{first}", arguments, "noinline"):
            _write_piece(code, function, range(first, min(first + _PIECE, length)), rows)
    # Every kernel has six addresses and five numbers.
    arguments = ["ptr %table", "ptr %registers", *["ptr"] * 4, "i64 %count", *["i64"] * 4]
    with code.function("kernel", arguments), code.count("%count") as call:
        places = ["ptr %registers"]
        for index, width in enumerate(widths):
            entry = code.scalar(f"getelementptr ptr, ptr %table, i64 {index}")
            places.append(
                f"ptr {code.offset(code.scalar(f'load ptr, ptr {entry}'), (call, width))}"
            )
        for first in firsts:
            code.emit(f"call void @piece{first}({', '.join(places)})")
    return str(code)


def _write_piece(code: Code, function: Any, steps: range, rows: Sequence[str]) -> None:
    """Pieces pass values to each other in the registers that CasADi's interpreter would use."""
    operations, inputs = _operations(code), function.n_in()
    loaded: dict[int, Lanes] = {}
    changed: dict[int, Lanes] = {}

    def place(base: str, index: int) -> str:
        return code.scalar(f"getelementptr double, ptr {base}, i64 {index}")

    def read(register: int) -> Lanes:
        if register not in changed and register not in loaded:
            loaded[register] = code.load(place("%registers", register))
        return changed.get(register) or loaded[register]

    for step in steps:
        operation = function.instruction_id(step)
        given, found = function.instruction_input(step), function.instruction_output(step)
        if operation == casadi.OP_OUTPUT:
            code.store(place(rows[inputs + found[0]], found[1]), read(given[0]))
        elif operation == casadi.OP_INPUT:
            changed[found[0]] = code.load(place(rows[given[0]], given[1]))
        elif operation == casadi.OP_CONST:
            changed[found[0]] = code.fill(function.instruction_constant(step))
        else:
            changed[found[0]] = operations[operation](*map(read, given))
    for register, value in changed.items():
        code.store(place("%registers", register), value)


def _operations(code: Code) -> dict[int, Callable[..., Lanes]]:
    """All that a model's functions and their derivatives need. A truth value is 1 or 0."""
    named = code.functions()

    def truth(test: Callable[..., Lanes]) -> Callable[..., Lanes]:
        return lambda *operands: test(*operands).where(1, 0)

    return {
        **{getattr(casadi, f"OP_{n.upper()}"): named[n] for n in (*SMOOTH_FUNCTIONS, "floor")},
        casadi.OP_ASSIGN: lambda a: a,
        casadi.OP_ADD: operator.add,
        casadi.OP_SUB: operator.sub,
        casadi.OP_MUL: operator.mul,
        casadi.OP_DIV: operator.truediv,
        casadi.OP_NEG: lambda a: a * -1,
        casadi.OP_TWICE: lambda a: a + a,
        casadi.OP_SQ: lambda a: a * a,
        casadi.OP_INV: lambda a: 1 / a,
        casadi.OP_SQRT: lambda a: code.call("sqrt", a),
        casadi.OP_POW: named["power"],
        casadi.OP_CONSTPOW: named["power"],
        casadi.OP_FABS: abs,
        casadi.OP_SIGN: lambda a: (a > 0).where(1, (a < 0).where(-1, a)),
        casadi.OP_FMIN: lambda a, b: code.call("minnum", a, b),
        casadi.OP_FMAX: lambda a, b: code.call("maxnum", a, b),
        casadi.OP_IF_ELSE_ZERO: lambda test, a: test.equals(0).where(0, a),
        casadi.OP_LT: truth(operator.lt),
        casadi.OP_LE: truth(operator.le),
        casadi.OP_EQ: truth(Lanes.equals),
        casadi.OP_NE: truth(lambda a, b: ~a.equals(b)),
        casadi.OP_NOT: truth(lambda a: a.equals(0)),
        casadi.OP_AND: truth(lambda a, b: ~(a.equals(0) | b.equals(0))),
        casadi.OP_OR: truth(lambda a, b: ~(a.equals(0) & b.equals(0))),
    }
