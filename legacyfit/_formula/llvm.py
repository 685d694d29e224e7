"""Write instructions as an LLVM function with the C signature of a model.

The rows go through it several at a time, in explicit vectors. So no optimiser is needed, and none
is run: that keeps the compilation short, and the arithmetic exactly as it is written.
"""

import ctypes
import struct
from collections import defaultdict

from legacyfit._formula.instructions import FALLBACK, TESTS, Code
from legacyfit._formula.interpreter import LibraryCall, library_call
from legacyfit._formula.tape import NAME, NUMBER
from legacyfit._runtime.frame import X_SIZE

# Two AVX registers: the long chains of exp and log then overlap. More take longer to compile.
_LANES = 8
# Fewer rows than lanes are padded on the stack, where this many values take 32 kB.
_MOST_PADDED = 512
# Most partials of a large system are zero, and are then cleared all at once.
_FEW_ZEROS = 16

# A float's bits are its sign, its exponent plus a bias, and its fraction.
_FRACTION_BITS = 52
_BIAS = 1023
_EXPONENT_MASK = 0x7FF
# The lowest bits of a sum with this are the whole number that was added.
_WHOLE_IN_BITS = 2.0**_FRACTION_BITS

_PLAIN = {
    "+": "fadd",
    "-": "fsub",
    "*": "fmul",
    "/": "fdiv",
    "negate": "fneg",
    "&": "and",
    "|": "or",
}
_PLAIN |= {"<": "fcmp olt", "<=": "fcmp ole", "==": "fcmp oeq", "!=": "fcmp une"}
_ARGUMENTS = "double %t, ptr noalias %x, ptr noalias %p, ptr noalias %out"

_ENTRY = """
define i32 @model(ptr %frame, {arguments}) nounwind {{
  %slot = getelementptr i64, ptr %frame, i64 {slot}
  %size = load i64, ptr %slot
  %n = {count}
  %none = icmp eq i64 %n, 0
  br i1 %none, label %done, label %start
done:
  ret i32 0
start:
{body}
}}
"""
_PADDED = """
  %few = icmp ult i64 %n, {lanes}
  br i1 %few, label %padded, label %whole
whole:
  call void @rows(i64 %n, double %t, ptr %x, ptr %p, ptr %out)
  br label %done
padded:
  %x.wide = alloca [{inputs} x double]
  %out.wide = alloca [{outputs} x double]
  br label %fill
fill:
  %i = phi i64 [0, %padded], [%i.next, %fill]
  %i.given = urem i64 %i, %size
  %x.from = getelementptr double, ptr %x, i64 %i.given
  %x.to = getelementptr double, ptr %x.wide, i64 %i
  %x.value = load double, ptr %x.from
  store double %x.value, ptr %x.to
  %i.next = add i64 %i, 1
  %filled = icmp eq i64 %i.next, {inputs}
  br i1 %filled, label %run, label %fill
run:
  call void @rows(i64 {lanes}, double %t, ptr %x.wide, ptr %p, ptr %out.wide)
  br label %entries
entries:
  %k = phi i64 [0, %run], [%k.next, %next]
  %k.wide = mul i64 %k, {lanes}
  %k.given = mul i64 %k, %n
  br label %copy
copy:
  %j = phi i64 [0, %entries], [%j.next, %copy]
  %j.wide = add i64 %k.wide, %j
  %j.given = add i64 %k.given, %j
  %out.from = getelementptr double, ptr %out.wide, i64 %j.wide
  %out.to = getelementptr double, ptr %out, i64 %j.given
  %out.value = load double, ptr %out.from
  store double %out.value, ptr %out.to
  %j.next = add i64 %j, 1
  %copied = icmp eq i64 %j.next, %n
  br i1 %copied, label %next, label %copy
next:
  %k.next = add i64 %k, 1
  %all = icmp eq i64 %k.next, {entries}
  br i1 %all, label %done, label %entries
"""
# The branch stands in a function of its own, so that the code of a row stays one block.
_FALLBACK = """
define internal {real} @{name}({real} %value, {operands}) nounwind {{
  %missing = fcmp uno {real} %value, %value
  %bits = bitcast {test} %missing to i{lanes}
  %none = icmp eq i{lanes} %bits, 0
  br i1 %none, label %kept, label %called
kept:
  ret {real} %value
called:
{body}
  %mended = select {test} %missing, {real} {called}, {real} %value
  ret {real} %mended
}}
"""
# The last pass overlaps the one before, so the rows need no remainder loop.
_LOOP = """
  %last = sub i64 %n, {lanes}
  br label %loop
loop:
  %first = phi i64 [0, %start], [%following, %loop]
  %short = icmp ugt i64 %first, %last
  %row = select i1 %short, i64 %last, i64 %first
  %x.index = mul i64 %row, {variables}
  %x.row = getelementptr double, ptr %x, i64 %x.index
  %out.row = getelementptr double, ptr %out, i64 %row
{body}
  %following = add i64 %first, {lanes}
  %more = icmp ult i64 %following, %n
  br i1 %more, label %loop, label %end
end:
"""


def write_model(code: Code, vectorised: bool) -> str:
    """Return a module whose function is named "model"."""
    m = code.variables
    lanes = _LANES if vectorised and 0 < code.entries <= _MOST_PADDED - m else 1
    writer = Writer(code, lanes)
    rows = writer.rows()
    count = f"udiv i64 %size, {m}" if m else "add i64 0, 1"
    entry = {"arguments": _ARGUMENTS, "slot": X_SIZE, "count": count}
    declarations = "\n".join(sorted(writer.declarations))
    if lanes == 1:
        return declarations + _ENTRY.format(**entry, body=rows + "br label %done")
    sizes = {"inputs": m * lanes, "outputs": code.entries * lanes, "entries": code.entries}
    return (
        declarations
        + _ENTRY.format(**entry, body=_PADDED.format(lanes=lanes, **sizes))
        + f"define internal void @rows(i64 %n, {_ARGUMENTS}) nounwind {{\nstart:\n{rows}"
        + "ret void\n}"
    )


class Writer:
    """Writes the uniform steps on single floats, and then the others on `lanes` rows at once."""

    def __init__(self, code: Code, lanes: int) -> None:
        self._code = code
        self._all_lanes = lanes
        self._lanes = 1
        self._lines: list[str] = []
        self._count = 0
        self._values: dict[int, str] = {}
        self._helpers: set[str] = set()
        self.declarations: set[str] = set()

    def rows(self) -> str:
        """Return the blocks that fill `out` for %n rows."""
        code = self._code
        zeros = [k for k in range(code.entries) if k not in code.outputs]
        if len(zeros) > _FEW_ZEROS:
            size = self._emit(f"mul i64 %n, {8 * code.entries}")
            self.declarations.add("declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)")
            self._lines.append(f"call void @llvm.memset.p0.i64(ptr %out, i8 0, i64 {size}, i1 0)")
            zeros = []
        for index in code.uniform:
            self._values[index] = self._step(index)
        self._lanes = self._all_lanes
        wanted = {k for index in code.varying for k in code.steps[index].arguments}
        for index in sorted(wanted.union(code.outputs.values()).intersection(code.uniform)):
            self._values[index] = self._spread(index)
        before = "\n".join(self._lines)
        self._lines = []

        entries_of = defaultdict(list)
        for k, index in code.outputs.items():
            entries_of[index].append(k)
        for k in zeros:
            self._store(k, "zeroinitializer")
        for index in code.uniform + code.varying:
            if index not in self._values:
                self._values[index] = self._step(index)
            for k in entries_of[index]:
                self._store(k, self._values[index])
        body = "\n".join(self._lines)
        return before + _LOOP.format(lanes=self._lanes, variables=code.variables, body=body)

    def _emit(self, instruction: str) -> str:
        self._count += 1
        self._lines.append(f"%v{self._count} = {instruction}")
        return f"%v{self._count}"

    def _type(self, scalar: str = "double") -> str:
        if self._lanes == 1:
            return scalar
        return f"<{self._lanes} x {scalar}>"

    def _constant(self, value: float) -> str:
        kind = "i64" if isinstance(value, int) else "double"
        text = str(value) if kind == "i64" else "0x" + struct.pack(">d", value).hex()
        if self._lanes == 1:
            return text
        return f"splat ({kind} {text})"

    def _spread(self, index: int) -> str:
        """Copy a uniform value to every lane."""
        operation, _, text = self._code.steps[index]
        if operation == NUMBER:
            return self._constant(float(text))
        if self._lanes == 1:
            return self._values[index]
        kind = self._type()
        mask = self._type("i32")
        value = self._values[index]
        if operation in TESTS:  # a vector of single bits would be widened anew at each use
            value = self._emit(f"uitofp i1 {value} to double")
        first = self._emit(f"insertelement {kind} poison, double {value}, i32 0")
        spread = self._emit(f"shufflevector {kind} {first}, {kind} poison, {mask} zeroinitializer")
        if operation in TESTS:
            return self._emit(f"fcmp une {kind} {spread}, zeroinitializer")
        return spread

    def _step(self, index: int) -> str:
        operation, arguments, text = self._code.steps[index]
        values = [self._values[argument] for argument in arguments]
        real = self._type()
        if operation == NUMBER:
            return self._constant(float(text))
        if operation == NAME:
            return self._input(text)
        if operation in _PLAIN:
            kind = self._type("i1") if operation in ("&", "|") else real
            return self._emit(f"{_PLAIN[operation]} {kind} {', '.join(values)}")
        if operation == "select":
            test, chosen, other = values
            return self._emit(f"select {self._type('i1')} {test}, {real} {chosen}, {real} {other}")
        if operation == "two_to":
            return self._two_to(*values)
        if operation == "exponent":
            return self._exponent(*values)
        if call := library_call(operation, len(values)):
            if call.prefix == FALLBACK:
                return self._fall_back(call, values)
            return self._call(call, values)
        name = f"@llvm.{operation}.{'' if self._lanes == 1 else f'v{self._lanes}'}f64"
        self.declarations.add(f"declare {real} {name}({real})")
        return self._emit(f"call {real} {name}({real} {values[0]})")

    def _input(self, name: str) -> str:
        if not name[1:]:
            return f"%{name}"
        base = "%p" if name[0] == "p" else "%x.row"
        index = int(name[1:])
        m = self._code.variables
        if self._lanes == 1 or m == 1:
            return self._load(base, index, self._type())
        return self._join([self._load(base, lane * m + index) for lane in range(self._lanes)])

    def _load(self, base: str, index: int, kind: str = "double") -> str:
        address = self._emit(f"getelementptr double, ptr {base}, i64 {index}")
        return self._emit(f"load {kind}, ptr {address}, align 8")

    def _store(self, entry: int, value: str) -> None:
        offset = self._emit(f"mul i64 %n, {entry}")
        address = self._emit(f"getelementptr double, ptr %out.row, i64 {offset}")
        self._lines.append(f"store {self._type()} {value}, ptr {address}, align 8")

    def _split(self, vector: str) -> list[str]:
        if self._lanes == 1:
            return [vector]
        kind = self._type()
        return [self._emit(f"extractelement {kind} {vector}, i32 {k}") for k in range(self._lanes)]

    def _join(self, scalars: list[str]) -> str:
        if self._lanes == 1:
            return scalars[0]
        vector = "poison"
        for k, scalar in enumerate(scalars):
            vector = self._emit(f"insertelement {self._type()} {vector}, double {scalar}, i32 {k}")
        return vector

    def _call(self, call: LibraryCall, values: list[str]) -> str:
        """Call by address, so that it is the very function that the interpreter calls."""
        address = ctypes.cast(call.function, ctypes.c_void_p).value
        start = f"call double inttoptr (i64 {address} to ptr)"
        lanes = zip(*map(self._split, values), strict=True)
        return self._join([self._emit(f"{start}(double {', double '.join(u)})") for u in lanes])

    def _fall_back(self, call: LibraryCall, values: list[str]) -> str:
        name = f"{FALLBACK}{call.name}.{self._lanes}"
        real = self._type()
        if name not in self._helpers:
            self._helpers.add(name)
            self._define_fallback(call, name)
        return self._emit(f"call {real} @{name}({', '.join(f'{real} {u}' for u in values)})")

    def _define_fallback(self, call: LibraryCall, name: str) -> None:
        operands = [f"%operand{k}" for k in range(call.arity)]
        outer_lines = self._lines
        self._lines = []
        called = self._call(call, operands)
        definition = _FALLBACK.format(
            name=name,
            real=self._type(),
            test=self._type("i1"),
            lanes=self._lanes,
            operands=", ".join(f"{self._type()} {operand}" for operand in operands),
            body="\n".join(self._lines),
            called=called,
        )
        self.declarations.add(definition)
        self._lines = outer_lines

    def _two_to(self, power: str) -> str:
        real = self._type()
        whole = self._type("i64")
        biased = self._emit(f"fadd {real} {power}, {self._constant(_WHOLE_IN_BITS + _BIAS)}")
        bits = self._emit(f"bitcast {real} {biased} to {whole}")
        shifted = self._emit(f"shl {whole} {bits}, {self._constant(_FRACTION_BITS)}")
        return self._emit(f"bitcast {whole} {shifted} to {real}")

    def _exponent(self, value: str) -> str:
        real = self._type()
        whole = self._type("i64")
        bits = self._emit(f"bitcast {real} {value} to {whole}")
        shifted = self._emit(f"lshr {whole} {bits}, {self._constant(_FRACTION_BITS)}")
        biased = self._emit(f"and {whole} {shifted}, {self._constant(_EXPONENT_MASK)}")
        carrier = self._emit(f"bitcast {real} {self._constant(_WHOLE_IN_BITS)} to {whole}")
        total = self._emit(f"or {whole} {biased}, {carrier}")
        number = self._emit(f"bitcast {whole} {total} to {real}")
        return self._emit(f"fsub {real} {number}, {self._constant(_WHOLE_IN_BITS + _BIAS)}")
