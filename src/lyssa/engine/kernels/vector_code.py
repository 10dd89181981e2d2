"""Write LLVM's vector IR with Python's operators.

LLVM compiles this in a fraction of a second, while Numba needs several for the same kernel.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any, Literal

from lyssa.model.expressions.trees import SMOOTH_FUNCTIONS

LaneType = Literal["double", "i64", "i1"]
Operand = Any
"""Lanes, or a Python number that fills them."""

_TESTS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq"}


class Lanes:
    """One value for each run in a batch: numbers, raw bits or truth values."""

    def __init__(self, code: "Code", kind: LaneType, name: str) -> None:
        self.code, self.kind, self.name = code, kind, name

    def __str__(self) -> str:
        return f"{self.code.type(self.kind)} {self.name}"

    def _apply(self, operation: str, other: Operand, flipped: bool = False) -> "Lanes":
        if not isinstance(other, Lanes | int | float):
            return NotImplemented
        a, b = (self, self.code.fill(other, self.kind))[:: -1 if flipped else 1]
        if self.kind == "double":
            operation = f"f{operation} contract"
        return self.code.value(self.kind, f"{operation} {a}, {b.name}")

    def _test(self, sign: str, other: Operand) -> "Lanes":
        return self.code.value("i1", f"fcmp {_TESTS[sign]} {self}, {self.code.fill(other).name}")

    def __add__(self, other: Operand) -> "Lanes":
        return self._apply("add", other)

    def __sub__(self, other: Operand) -> "Lanes":
        return self._apply("sub", other)

    def __rsub__(self, other: Operand) -> "Lanes":
        return self._apply("sub", other, flipped=True)

    def __mul__(self, other: Operand) -> "Lanes":
        return self._apply("mul", other)

    def __truediv__(self, other: Operand) -> "Lanes":
        return self._apply("div", other)

    def __rtruediv__(self, other: Operand) -> "Lanes":
        return self._apply("div", other, flipped=True)

    __radd__, __rmul__ = __add__, __mul__

    def __and__(self, other: Operand) -> "Lanes":
        return self._apply("and", other)

    def __or__(self, other: Operand) -> "Lanes":
        return self._apply("or", other)

    def __xor__(self, other: Operand) -> "Lanes":
        return self._apply("xor", other)

    def __invert__(self) -> "Lanes":
        return self ^ -1

    def __lshift__(self, bits: int) -> "Lanes":
        return self._apply("shl", bits)

    def __rshift__(self, bits: int) -> "Lanes":
        return self._apply("lshr", bits)

    def __abs__(self) -> "Lanes":
        return self.code.call("fabs", self)

    def __lt__(self, other: Operand) -> "Lanes":
        return self._test("<", other)

    def __le__(self, other: Operand) -> "Lanes":
        return self._test("<=", other)

    def __gt__(self, other: Operand) -> "Lanes":
        return self._test(">", other)

    def __ge__(self, other: Operand) -> "Lanes":
        return self._test(">=", other)

    def equals(self, other: Operand) -> "Lanes":
        return self._test("==", other)

    def where(self, then: Operand, otherwise: Operand) -> "Lanes":
        kind = then.kind if isinstance(then, Lanes) else "double"
        a, b = self.code.fill(then, kind), self.code.fill(otherwise, kind)
        return self.code.value(kind, f"select {self}, {a}, {b}")

    def share(self, group: "Lanes") -> "Lanes":
        """A quotient in which 0/0 is 0."""
        return self.equals(0).where(0, self / group)

    def at_least(self, other: Operand) -> "Lanes":
        """A NaN becomes `other`."""
        return (self > other).where(self, other)

    def at_most(self, other: Operand) -> "Lanes":
        return (self < other).where(self, other)

    def reinterpreted(self) -> "Lanes":
        """A number's bits, or the number that bits spell."""
        return self._cast("bitcast")

    def converted(self) -> "Lanes":
        """A whole number as a float, or the reverse."""
        return self._cast("sitofp" if self.kind == "i64" else "fptosi")

    def _cast(self, operation: str) -> "Lanes":
        kind: LaneType = "double" if self.kind == "i64" else "i64"
        return self.code.value(kind, f"{operation} {self} to {self.code.type(kind)}")


class Variable:
    """Lanes that can change. LLVM keeps them in registers where it can."""

    def __init__(self, value: Lanes) -> None:
        self.code, self.kind = value.code, value.kind
        self.address = self.code.allocate(self.code.type(value.kind))
        self.set(value)

    def get(self) -> Lanes:
        return self.code.load(self.address, self.kind)

    def set(self, value: Operand, only: Lanes | None = None) -> None:
        value = self.code.fill(value, self.kind)
        self.code.store(self.address, value if only is None else only.where(value, self.get()))


class Code:
    """One LLVM module. Scalars and addresses are plain IR names."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._finished: dict[str, None] = {}
        self._entry: list[str] = []
        self._body: list[str] = []
        self._count = 0

    def __str__(self) -> str:
        return "\n".join(self._finished)

    def type(self, kind: LaneType) -> str:
        return f"<{self.width} x {kind}>"

    def _name(self) -> str:
        self._count += 1
        return f"v{self._count}"

    def emit(self, instruction: str) -> None:
        self._body.append(instruction)

    def scalar(self, instruction: str) -> str:
        name = "%" + self._name()
        self.emit(f"{name} = {instruction}")
        return name

    def value(self, kind: LaneType, instruction: str) -> Lanes:
        return Lanes(self, kind, self.scalar(instruction))

    def fill(self, value: Operand, kind: LaneType = "double") -> Lanes:
        if isinstance(value, Lanes):
            return value
        if kind == "double":
            text = "0x" + struct.pack(">d", value).hex()
        else:
            text = str(bool(value)).lower() if kind == "i1" else str(value)
        return Lanes(self, kind, f"splat ({kind} {text})")

    def call(self, intrinsic: str, *arguments: Lanes) -> Lanes:
        kind, own = arguments[0].kind, self.type(arguments[0].kind)
        name = f"@llvm.{intrinsic}.v{self.width}{'f64' if kind == 'double' else kind}"
        self._finished[f"declare {own} {name}({', '.join([own] * len(arguments))})"] = None
        return self.value(kind, f"call {own} {name}({', '.join(map(str, arguments))})")

    def total(self, terms: Iterable[Lanes]) -> Lanes:
        present = list(terms)
        return reduce(Lanes.__add__, present) if present else self.fill(0)

    def allocate(self, kind: str, count: int = 1) -> str:
        name = "%" + self._name()
        self._entry.append(f"{name} = alloca {kind}, i64 {count}")
        return name

    def offset(self, base: str, *products: tuple[str | int, str | int]) -> str:
        """The address of the number at the sum of those products."""
        for a, b in products:
            base = self.scalar(
                f"getelementptr double, ptr {base}, i64 {self.scalar(f'mul i64 {a}, {b}')}"
            )
        return base

    def load(self, address: str, kind: LaneType = "double") -> Lanes:
        return self.value(
            kind, f"load {self.type(kind)}, ptr {address}, align {1 if kind == 'i1' else 8}"
        )

    def store(self, address: str, value: Lanes) -> None:
        self.emit(f"store {value}, ptr {address}, align {1 if value.kind == 'i1' else 8}")

    def prefetch(self, address: str) -> None:
        """Start fetching a cache line that will be written. Any address is safe."""
        self._finished["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        self.emit(f"call void @llvm.prefetch.p0(ptr {address}, i32 1, i32 3, i32 1)")

    def spread(self, address: str) -> Lanes:
        """One number from memory, in every lane."""
        own, number = self.type("double"), self.scalar(f"load double, ptr {address}")
        first = self.scalar(f"insertelement {own} poison, double {number}, i32 0")
        mask = f"<{self.width} x i32> zeroinitializer"
        return self.value("double", f"shufflevector {own} {first}, {own} poison, {mask}")

    def any(self, mask: Lanes) -> str:
        return self.scalar(
            f"icmp ne i{self.width} {self.scalar(f'bitcast {mask} to i{self.width}')}, 0"
        )

    @contextmanager
    def function(self, name: str, arguments: Sequence[str], attributes: str = "") -> Iterator[None]:
        outer, self._entry, self._body = (self._entry, self._body), [], []
        yield
        head = (
            f"define {'internal ' * (name != 'kernel')}void "
            f"@{name}({', '.join(arguments)}) nounwind {attributes} {{"
        )
        self._finished["\n".join([head, *self._entry, *self._body, "ret void", "}"])] = None
        self._entry, self._body = outer

    @contextmanager
    def loop(self) -> Iterator[Callable[[str], None]]:
        """Repeats its body. It gives a function that leaves the loop unless a condition holds."""
        start, done = self._name(), self._name()

        def go_on_if(condition: str) -> None:
            rest = self._name()
            self.emit(f"br i1 {condition}, label %{rest}, label %{done}\n{rest}:")

        self.emit(f"br label %{start}\n{start}:")
        yield go_on_if
        self.emit(f"br label %{start}\n{done}:")

    @contextmanager
    def count(self, stop: str | int, step: int = 1) -> Iterator[str]:
        counter = self.allocate("i64")
        self.emit(f"store i64 0, ptr {counter}")
        with self.loop() as go_on_if:
            index = self.scalar(f"load i64, ptr {counter}")
            go_on_if(self.scalar(f"icmp slt i64 {index}, {stop}"))
            yield index
            self.emit(f"store i64 {self.scalar(f'add i64 {index}, {step}')}, ptr {counter}")

    @contextmanager
    def only_if(self, condition: str) -> Iterator[None]:
        body, done = self._name(), self._name()
        self.emit(f"br i1 {condition}, label %{body}, label %{done}\n{body}:")
        yield
        self.emit(f"br label %{done}\n{done}:")

    def functions(self) -> dict[str, Callable[..., Lanes]]:
        """What a tape needs in order to run on lanes."""
        named = {name: name for name in (*SMOOTH_FUNCTIONS, "floor")} | {"power": "pow"}
        table: dict[str, Callable[..., Lanes]] = {
            name: partial(self.call, intrinsic) for name, intrinsic in named.items()
        }
        return table | {
            "if_less": lambda a, b, then, otherwise: (a < b).where(then, otherwise),
            "share": Lanes.share,
        }
