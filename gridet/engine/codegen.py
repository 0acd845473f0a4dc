"""Write a lowered program as one LLVM function of explicit vector instructions.

    fixed terms
    for each strip of cells:
        for each vector of the strip:  terms of the cell, kept in scratch
        for each step:
            terms of the step
            for each vector of the strip:  the rest

A strip's last vector overlaps the one before it instead of running a scalar tail, and nothing is
reassociated or contracted. So a cell's result is the same bit for bit wherever it falls in a block.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridet.engine.program import BOTH, CELL, FIXED, STEP, Program
from gridet.engine.tracing import MASK_OPERATIONS

_BINARY = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "exact_divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "not_equal": "une"}
_INTRINSICS = {
    "absolute": ("fabs", 1),
    "sqrt": ("sqrt", 1),
    "floor": ("floor", 1),
    "rint": ("rint", 1),
    "copysign": ("copysign", 2),
    "multiply_add": ("fmuladd", 3),
}


class _Assembler:
    """Emits instructions on vectors of `width` values."""

    def __init__(self, dtype: str, width: int) -> None:
        self.info = np.finfo(dtype)
        self.width = width
        self.scalar = "float" if self.info.bits == 32 else "double"
        self.vector = f"<{width} x {self.scalar}>"
        self.integers = f"<{width} x i{self.info.bits}>"
        self.masks = f"<{width} x i1>"
        self.suffix = f"v{width}f{self.info.bits}"
        self.lines: list[str] = []

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"  {name} = {instruction}")
        return name

    def constant(self, value: float) -> str:
        with np.errstate(over="ignore"):
            rounded = float(self.info.dtype.type(value))
        return f"splat ({self.scalar} 0x{struct.pack('>d', rounded).hex()})"

    def address(self, base: str, offset: str, kind: str = "") -> str:
        return self.emit(f"getelementptr {kind or self.scalar}, ptr {base}, i64 {offset}")

    def load(self, base: str, offset: str) -> str:
        return self.emit(f"load {self.vector}, ptr {self.address(base, offset)}, align 4")

    def store(self, value: str, base: str, offset: str) -> None:
        self.lines.append(f"  store {self.vector} {value}, ptr {self.address(base, offset)}, align 4")

    def broadcast(self, base: str, offset: str) -> str:
        value = self.emit(f"load {self.scalar}, ptr {self.address(base, offset)}")
        first = self.emit(f"insertelement {self.vector} poison, {self.scalar} {value}, i32 0")
        everywhere = f"<{self.width} x i32> zeroinitializer"
        return self.emit(f"shufflevector {self.vector} {first}, {self.vector} poison, {everywhere}")

    def smaller(self, first: str, second: str) -> str:
        return self.emit(f"call i64 @llvm.smin.i64(i64 {first}, i64 {second})")

    @contextmanager
    def loop(self, stop: str, stride: str) -> Iterator[str]:
        """Runs its body at least once, for 0, stride, ... below stop."""
        label = f"loop{len(self.lines)}"
        self.lines += [f"  br label %{label}.before", f"{label}.before:", f"  br label %{label}", f"{label}:"]
        counter = self.emit(f"phi i64 [0, %{label}.before], [%{label}.next, %{label}.end]")
        yield counter
        self.lines += [f"  br label %{label}.end", f"{label}.end:"]
        self.lines.append(f"  %{label}.next = add i64 {counter}, {stride}")
        more = self.emit(f"icmp slt i64 %{label}.next, {stop}")
        self.lines += [f"  br i1 {more}, label %{label}, label %{label}.after", f"{label}.after:"]

    def _as_bits(self, value: str) -> str:
        return self.emit(f"bitcast {self.vector} {value} to {self.integers}")

    def _on_bits(self, value: str, *steps: tuple[str, int]) -> str:
        bits = self._as_bits(value)
        for instruction, operand in steps:
            bits = self.emit(f"{instruction} {self.integers} {bits}, splat (i{self.info.bits} {operand})")
        return self.emit(f"bitcast {self.integers} {bits} to {self.vector}")

    def pack(self, mask: str) -> str:
        """A mask as a vector of all-ones or all-zeros, the form in which it is stored."""
        bits = self.emit(f"sext {self.masks} {mask} to {self.integers}")
        return self.emit(f"bitcast {self.integers} {bits} to {self.vector}")

    def unpack(self, packed: str) -> str:
        return self.emit(f"icmp slt {self.integers} {self._as_bits(packed)}, zeroinitializer")

    def operate(self, operation: str, *values: str) -> str:
        vector, first = self.vector, values[0]
        if operation in _BINARY:
            return self.emit(f"{_BINARY[operation]} {vector} {first}, {values[1]}")
        if operation in _COMPARISONS:
            return self.emit(f"fcmp {_COMPARISONS[operation]} {vector} {first}, {values[1]}")
        if operation in _INTRINSICS:
            arguments = ", ".join(f"{vector} {value}" for value in values)
            return self.emit(f"call {vector} @llvm.{_INTRINSICS[operation][0]}.{self.suffix}({arguments})")
        digits, bias = int(self.info.nmant), int(self.info.maxexp) - 1
        # A small integer added to 2**digits lands, as an integer, in the low bits.
        shifter = self.constant(2.0**digits + bias)
        match operation:
            case "negative":
                return self.emit(f"fneg {vector} {first}")
            case "and" | "or":
                return self.emit(f"{operation} {self.masks} {first}, {values[1]}")
            case "not":
                return self.emit(f"xor {self.masks} {first}, splat (i1 true)")
            case "where":
                return self.emit(f"select {self.masks} {first}, {vector} {values[1]}, {vector} {values[2]}")
            case "keep_nan":
                missing = self.operate("not_equal", values[1], values[1])
                return self.operate("where", missing, values[1], first)
            case "power_of_two":
                return self._on_bits(self.operate("add", first, shifter), ("shl", digits))
            case "mantissa":
                return self._on_bits(first, ("and", 2**digits - 1), ("or", bias << digits))
            case "exponent":
                shifted = self._on_bits(first, ("lshr", digits), ("or", (bias + digits) << digits))
                return self.operate("subtract", shifted, shifter)
        raise NotImplementedError(operation)

    def declarations(self) -> list[str]:
        return ["declare i64 @llvm.smin.i64(i64, i64)"] + [
            f"declare {self.vector} @llvm.{name}.{self.suffix}({', '.join([self.vector] * count)})"
            for name, count in _INTRINSICS.values()
        ]


class LoopWriter(_Assembler):
    """Lays a program out over the loop nest.

    The function's `arrays` are the inputs, the carries at the start, the outputs and the carries at
    the end. `rows` gives the output row of each step. `scratch` holds `scratch_rows` strips.
    """

    def __init__(self, program: Program, width: int) -> None:
        super().__init__(program.dtype, width)
        self.program = program
        self.levels = program.levels()
        needed_later = {*program.outputs, *program.carries}
        for node, level in zip(program.nodes, self.levels, strict=True):
            needed_later.update(node.arguments if level == BOTH else ())
        kept = [index for index in sorted(needed_later) if self.levels[index] == CELL]
        self.scratch_row = {index: len(program.carries) + row for row, index in enumerate(kept)}
        self.scratch_rows = len(program.carries) + len(kept)
        self.values: dict[int, str] = {}
        self.hoisted: dict[int, str] = {}

    def source(self, strip: int) -> str:
        program = self.program
        self.strip = strip
        self.lines.append(
            "define void @kernel(ptr noalias %arrays, ptr noalias %rows, ptr noalias %scratch, "
            'ptr noalias %alarms, i64 %steps, i64 %cells) nounwind "min-legal-vector-width"="512" {'
        )
        self.last = self.emit(f"sub i64 %cells, {self.width}")
        self._terms(FIXED, "0")
        with self.loop("%cells", str(strip)) as start:
            count = self.smaller(self.emit(f"sub i64 %cells, {start}"), str(strip))
            with self._vectors(start, count) as cell:
                self._terms(CELL, cell)
                for index, row in self.scratch_row.items():
                    self.store(self._storable(index), self._scratch(row), self.lane)
                for row in range(len(program.carries)):
                    self.store(
                        self.load(self._array(len(program.slots) + row), cell), self._scratch(row), self.lane
                    )
            with self.loop("%steps", "1") as step:
                self._step(step, start, count)
            with self._vectors(start, count) as cell:
                final = len(program.slots) + len(program.carries) + len(program.outputs)
                for row in range(len(program.carries)):
                    self.store(self.load(self._scratch(row), self.lane), self._array(final + row), cell)
        return "\n".join([*self.lines, "  ret void", "}", *self.declarations()])

    def _step(self, step: str, start: str, count: str) -> None:
        program = self.program
        self._terms(STEP, step)
        row = self.emit(f"load i64, ptr {self.address('%rows', step, 'i64')}")
        read_from, write_to = (self.emit(f"mul i64 {index}, %cells") for index in (step, row))
        with self._vectors(start, count) as cell:
            self._terms(BOTH, self.emit(f"add i64 {read_from}, {cell}"))
            target = self.emit(f"add i64 {write_to}, {cell}")
            for array, index in enumerate(program.outputs, len(program.slots) + len(program.carries)):
                self.store(self._value(index), self._array(array), target)
            for carry, value in enumerate([self._value(index) for index in program.carries]):
                self.store(value, self._scratch(carry), self.lane)

    @contextmanager
    def _vectors(self, start: str, count: str) -> Iterator[str]:
        with self.loop(count, str(self.width)) as self.lane:
            yield self.smaller(self.emit(f"add i64 {start}, {self.lane}"), self.last)

    def _array(self, position: int) -> str:
        return self.emit(f"load ptr, ptr {self.address('%arrays', str(position), 'ptr')}")

    def _scratch(self, row: int) -> str:
        # The spare vector keeps the rows from competing for the same cache sets.
        return self.address("%scratch", str(row * (self.strip + self.width)))

    def _is_mask(self, index: int) -> bool:
        return self.program.nodes[index].operation in MASK_OPERATIONS

    def _storable(self, index: int) -> str:
        return self.pack(self.values[index]) if self._is_mask(index) else self.values[index]

    def _value(self, index: int) -> str:
        """A node's value in the current loop, fetched from an outer one if need be."""
        if index not in self.values:
            in_scratch = self.levels[index] == CELL
            value = (
                self.load(self._scratch(self.scratch_row[index]), self.lane)
                if in_scratch
                else self.hoisted[index]
            )
            self.values[index] = self.unpack(value) if self._is_mask(index) else value
        return self.values[index]

    def _terms(self, level: int, offset: str) -> None:
        self.values = {}
        alarms: dict[int, list[int]] = {}
        for number, alarm in enumerate(self.program.alarms):
            alarms.setdefault(alarm.node, []).append(number)
        for index, (operation, arguments, detail) in enumerate(self.program.nodes):
            if self.levels[index] != level:
                continue
            if operation == "constant":
                value = self.constant(float.fromhex(detail))
            elif operation == "input":
                value = (self.load if level & CELL else self.broadcast)(self._array(int(detail)), offset)
            elif operation == "carry":
                value = self.load(self._scratch(int(detail)), self.lane)
            else:
                value = self.operate(operation, *map(self._value, arguments))
            self.values[index] = value
            if not level & CELL:
                self.hoisted[index] = self._storable(index)
            for number in alarms.get(index, ()):
                self._raise_alarm(number, value)

    def _raise_alarm(self, number: int, mask: str) -> None:
        address = self.address("%alarms", str(number * self.width))
        earlier = self.emit(f"load {self.integers}, ptr {address}, align 4")
        now = self.emit(f"sext {self.masks} {mask} to {self.integers}")
        either = self.emit(f"or {self.integers} {earlier}, {now}")
        self.lines.append(f"  store {self.integers} {either}, ptr {address}, align 4")
