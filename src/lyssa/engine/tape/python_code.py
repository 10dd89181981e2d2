"""Turn a tape into a Python function. This takes milliseconds, which suits one-off commands."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from types import CodeType
from typing import Any

import numpy as np

from lyssa.engine.tape.operations import Node, Tape
from lyssa.model.expressions.trees import SMOOTH_FUNCTIONS
from lyssa.vector import Vector

_TEMPLATES = {
    "add": "v{} + v{}",
    "subtract": "v{} - v{}",
    "multiply": "v{} * v{}",
    "divide": "v{} / v{}",
    "power": "power(v{}, v{})",
    "if_less": "if_less(v{}, v{}, v{}, v{})",
    **{name: name + "(v{})" for name in (*SMOOTH_FUNCTIONS, "floor")},
}
_FLOATS = {
    "power": math.pow,
    "if_less": lambda a, b, then, otherwise: then if a < b else otherwise,
    **{name: getattr(math, name) for name in (*SMOOTH_FUNCTIONS, "floor")},
}
_NUMPY: dict[str, Callable[..., Any]] = {
    "share": lambda a, b: a / (b if b.all() else np.where(a == 0, 1, b)),
    "power": np.power,
    "if_less": lambda a, b, then, otherwise: np.asarray(np.where(a.real < b.real, then, otherwise)),
    "floor": lambda a: np.floor(a.real),
    **{name: getattr(np, name) for name in SMOOTH_FUNCTIONS},
}


class TapeFunction:
    """Evaluates some of a tape's nodes at a time t, a state x and parameters p."""

    def __init__(self, tape: Tape, outputs: Sequence[Node]) -> None:
        self._constants: list[Fraction] = []
        self._share_lines: dict[int, str] = {}
        self._compiled: dict[bool, CodeType] = {}
        self._lines = lines = ["def function(t, x, p):"]
        for node in tape.needed_by(outputs):
            name, *operands = tape.operations[node]
            if node in tape.shares:
                self._share_lines[len(lines)] = f" v{node} = share(v{operands[0]}, v{operands[1]})"
            if name == "input":
                value = "t" if operands[0] == "t" else f"{operands[0]}[{operands[1]:d}]"
            elif name == "constant":
                value = f"constants[{len(self._constants)}]"
                self._constants.append(operands[0])
            else:
                value = _TEMPLATES[name].format(*operands)
            lines.append(f" v{node} = {value}")
        lines.append(f" return [{', '.join(f'v{node}' for node in outputs)}]")

    def _code(self, with_shares: bool) -> CodeType:
        if with_shares not in self._compiled:
            replaced = self._share_lines if with_shares else {}
            text = "\n".join(replaced.get(index, line) for index, line in enumerate(self._lines))
            self._compiled[with_shares] = compile(text, "<lyssa tape>", "exec")
        return self._compiled[with_shares]

    def over(
        self, functions: Mapping[str, Callable[..., Any]], number: Callable[[Fraction], Any]
    ) -> Callable[..., list[Any]]:
        """The same program in another arithmetic, given its functions and its kind of number.

        An arithmetic without the function `share` divides as usual where a group is empty.
        """
        scope: dict[str, Any] = {**functions, "constants": [number(c) for c in self._constants]}
        exec(self._code("share" in functions and bool(self._share_lines)), scope)
        return scope["function"]

    @cached_property
    def _on_floats(self) -> Callable[..., list[float]]:
        return self.over(_FLOATS, float)

    @cached_property
    def _on_numpy(self) -> Callable[..., list[Any]]:
        return self.over(_NUMPY, np.float64)

    def __call__(self, t: float, x: Vector, p: Vector) -> Vector:
        """Undefined results are NaN or infinite, never exceptions. The state may be complex."""
        if x.dtype == float:
            try:
                return np.array(self._on_floats(float(t), x.tolist(), p.tolist()), dtype=float)
            except (ArithmeticError, ValueError):
                pass  # perhaps only in a branch that is not taken, or in an empty group
        with np.errstate(all="ignore"):
            return np.array(self._on_numpy(np.float64(t), x, p))

    def across(self, t: Any, x: Vector, p: Vector) -> Vector:
        """Evaluate on arrays that broadcast together. The outputs run along the first axis."""
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_arrays(t, *self._on_numpy(np.asarray(t), x, p))[1:])
