"""Runs the PTX that NVRTC makes, in lockstep as a GPU would, and counts what the warps do.

Threads that part at a branch meet again at its immediate post-dominator. Only the instructions
that the Monte Carlo kernels compile to are known.
"""

import operator
import re
from collections import Counter
from functools import cache

import numpy as np

from tests.host_cuda.nvrtc import compile_kernel
from tests.host_cuda.stand_in import DeviceArray, HostCupy

WARP = BANKS = 32
# A pointer is the number of its argument, above so many bits of offset.
OFFSET_BITS = 40


def _truncated_quotient(a, b):
    return a / b if a.dtype.kind == "f" else (a - np.fmod(a, b)) // b


def _funnel_left(low, high, count):
    return (high.astype(np.uint64) << 32 | low) << (count & 31) >> 32


_OPERATIONS = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs", "xor")},
    **{f"setp.{name}": getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    **dict.fromkeys(("mov", "cvt", "cvta"), lambda a: a),
    **dict.fromkeys(("mad", "fma"), lambda a, b, c: a * b + c),
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "min": np.minimum,
    "max": np.maximum,
    "div": _truncated_quotient,
    "rem": np.fmod,
    "sqrt": np.sqrt,
    "shl": operator.lshift,
    "shr": operator.rshift,
    "shf.l": _funnel_left,
    "clz": lambda a: 32 - np.frexp(a.astype(float))[1],
    "mul.hi": lambda a, b: a.astype(np.uint64) * b >> 32,
    "mul.wide": lambda a, b: a.astype(np.int64) * b,
    "selp": lambda a, b, choice: np.where(choice, a, b),
}


@cache
def _dtype(name):
    if name == "pred":
        return np.dtype(bool)
    return np.dtype(f"{ {'s': 'i', 'b': 'u'}.get(name[0], name[0]) }{int(name[1:]) // 8}")


class Program:
    """Each of `blocks` is a list of (guard, name, operands), of which only the last may branch."""

    def __init__(self, ptx):
        self.blocks, self.labels = [[]], {}
        for line in ptx[ptx.index("\n{\n") :].splitlines():
            if label := re.fullmatch(r"(\$\w+):", line):
                self.labels[label[1]] = len(self.blocks)
                self.blocks.append([])
            elif found := re.fullmatch(r"\s*(?:@(!?%p\d+) )?([a-z][\w.]*)\s*(.*);", line):
                self.blocks[-1].append((found[1], found[2].split("."), found[3].split(", ")))
                if found[2].startswith(("bra", "ret")):
                    self.blocks.append([])
        self.meeting = self._post_dominators()

    def successors(self, block):
        guard, (name, *_), operands = (self.blocks[block] or [(None, ["none"], [])])[-1]
        target = {"bra": self.labels.get(operands[0]), "ret": len(self.blocks)} if operands else {}
        return [target[name], *([block + 1] if guard else [])] if name in target else [block + 1]

    def _post_dominators(self):
        """Sets are bits. The nearest one is post-dominated by all the others."""
        end = len(self.blocks)
        after, changed = [(2 << end) - 1] * end + [1 << end], True
        while changed:
            changed = False
            for block in reversed(range(end)):
                common = after[block]
                for successor in self.successors(block):
                    common &= after[successor] | 1 << block
                changed, after[block] = changed or common != after[block], common
        owner = {bits: block for block, bits in enumerate(after)}
        return [owner[after[block] & ~(1 << block)] for block in range(end)]


class Block:
    """The threads of one CUDA block."""

    def __init__(self, program, arguments, number, threads, shared_bytes, counts):
        self.program, self.arguments, self.threads, self.counts = (
            program,
            arguments,
            threads,
            counts,
        )
        self.shared = np.zeros(shared_bytes + 8 & ~7, np.uint8)
        fixed = {"%tid.x": np.arange(threads), "%ntid.x": threads, "%ctaid.x": number}
        self.registers = {name: np.full(threads, value) for name, value in fixed.items()}
        self.registers["shared_columns"] = np.zeros(threads, np.int64)
        self.warp = np.arange(threads) // WARP

    def run(self, block, stop, active):
        while block != stop and active.any():
            warps = len(np.unique(self.warp[active]))
            self.counts["issued"] += warps * len(self.program.blocks[block])
            self.counts["thread instructions"] += int(active.sum()) * len(
                self.program.blocks[block]
            )
            for instruction in self.program.blocks[block]:
                self._execute(*instruction, active)
            ways = self.program.successors(block)
            if len(ways) == 1:
                (block,) = ways
                continue
            taken = self._passes(self.program.blocks[block][-1][0], active)
            sides, block = (taken, active & ~taken), self.program.meeting[block]
            self.counts["branches"] += warps
            self.counts["divergent"] += len(np.intersect1d(*(self.warp[side] for side in sides)))
            if all(side.any() for side in sides):
                for way, side in zip(ways, sides, strict=True):
                    self.run(way, block, side)
            else:
                block = ways[0 if taken.any() else 1]

    def _passes(self, guard, active):
        return active & (self._read(guard.lstrip("!"), "pred") ^ guard.startswith("!"))

    def _read(self, operand, kind):
        if operand not in self.registers:
            value = 0 if operand[0] == "%" else int(operand.replace("0d", "0x"), 0)
            self.registers[operand] = np.full(self.threads, value % 2**64, np.uint64).view(np.int64)
        bits = self.registers[operand]
        return bits.view(np.float64) if kind == "f64" else bits.astype(_dtype(kind))

    def _write(self, register, values, active):
        values = values.view(np.int64) if values.dtype.kind == "f" else values.astype(np.int64)
        self.registers[register] = np.where(active, values, self.registers.get(register, 0))

    def _execute(self, guard, name, operands, active):
        if name[0] == "bar":
            assert active.all()
        if name[0] in ("bra", "ret", "bar"):
            return
        active = self._passes(guard, active) if guard else active
        if name[0] in ("ld", "st", "atom"):
            self._access(name, operands, active)
            return
        kinds = [name[-1]] * 2 + ["pred" if name[0] == "selp" else name[-1]]
        operation = _OPERATIONS.get(".".join(name[:2])) or _OPERATIONS[name[0]]
        values = operation(*map(self._read, operands[1:], kinds))
        self._write(
            operands[0], values.astype(_dtype(name[-2])) if name[0] == "cvt" else values, active
        )

    def _access(self, name, operands, active):
        base, *offset = operands[name[0] != "st"].strip("[]").split("+")
        if name[1] == "param":
            number = int(base.rpartition("_")[2])
            value = self.arguments[number]
            value = number << OFFSET_BITS if isinstance(value, DeviceArray) else value
            self._write(operands[0], np.full(self.threads, value), active)
            return
        kind, shared = _dtype(name[-1]), name[1] == "shared"
        address = self._read(base, "s32" if shared else "s64")[active] + sum(map(int, offset))
        if shared:
            memory = self.shared
            self._count_banks(address, self.warp[active])
        else:
            (number,) = set(address >> OFFSET_BITS)
            memory, address = self.arguments[number].values.ravel(), address % (1 << OFFSET_BITS)
            self.counts["global"] += len(np.unique(self.warp[active]))
        assert address.min() >= 0
        cells, index = memory.view(kind), address // kind.itemsize
        if name[0] == "ld":
            values = np.zeros(self.threads, kind)
            values[active] = cells[index]
            self._write(operands[0], values, active)
        elif name[0] == "st":
            cells[index] = self._read(operands[1], name[-1])[active]
        else:  # no kernel uses what an addition returns
            assert name[2] == "add"
            np.add.at(cells, index, self._read(operands[2], name[-1])[active])

    def _count_banks(self, address, warp):
        """A request takes a pass for each distinct 32-bit word in its busiest bank."""
        words = np.unique(warp << 20 | address >> 2)
        load = np.bincount((words >> 20) * BANKS + words % BANKS, minlength=BANKS * (warp[-1] + 1))
        passes = load.reshape(-1, BANKS).max(axis=1)
        self.counts["shared"] += np.count_nonzero(passes)
        self.counts["shared passes"] += int(passes.sum())


class PtxCupy(HostCupy):
    """The stand-in for CuPy, with `counts` over all its launches."""

    def __init__(self, edit=lambda ptx: ptx):
        super().__init__(None, edit=edit)
        self.counts = Counter()

    def _kernel(self, code, options, name):
        program = Program(self.edit(compile_kernel(code, options, "sm_80").ptx))

        def launch(grid, block, arguments, *, shared_mem=0):
            self.launches.append((block[0], shared_mem))
            for number in range(grid[0]):
                threads = Block(program, arguments, number, block[0], shared_mem, self.counts)
                with np.errstate(all="ignore"):  # idle threads hold anything
                    threads.run(0, len(program.blocks), np.ones(block[0], bool))

        return launch
