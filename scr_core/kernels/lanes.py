"""`Lanes`: one number for each cell of a tile, held in vector registers.

numba calls `exp` and `log` one number at a time, and vectorises a loop only when it can prove that safe.
Arithmetic on `Lanes` is emitted as LLVM vector instructions instead, which LLVM splits to fit any
processor. Plain numbers mix in freely. The functions here exist only inside a kernel, where
`compiling/vectors.py` gives them their instructions.
"""

from typing import Any

from scr_core.base.arrays import Floats

COLUMNS, ROWS = 8, 4
"""Of a tile whose cells form a grid. Its lanes go row by row."""
LANES = COLUMNS * ROWS
Lanes = Any
"""For annotations."""


def load(array: Floats, tile: int) -> Lanes:
    """One tile of a contiguous vector."""


def store(array: Floats, tile: int, value: Lanes) -> None:
    """The reverse of `load`."""


def scratch(size: int) -> Any:
    """A vector that lasts until the kernel returns, with nothing in it yet. `size` must be a constant."""


def fill(number: float) -> Lanes:
    """The same number in every lane."""


def in_every_row(value: Lanes) -> Lanes:
    """The first row, repeated. The other rows of `value` are then never computed."""


def first_of_rows(value: Lanes) -> Lanes:
    """The first column, in the first ROWS lanes."""


def along_rows(value: Lanes) -> Lanes:
    """Each of the first ROWS lanes fills a row. The other lanes of `value` are then never computed."""


def if_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """Chooses lane by lane."""


def where_less(left: Lanes, right: Lanes) -> Any:
    """An integer with a bit for each lane, the first lowest, that is set where `left` is less."""


def lowest_bit(bits: int) -> Any:
    """Its place, from 0."""


def polynomial(value: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """By Horner's rule. The coefficients start with the constant."""


def sqrt(value: Lanes) -> Lanes:
    """Of each lane."""


def total(value: Lanes) -> Any:
    """The sum of the lanes, as a plain number."""


def largest(value: Lanes) -> Any:
    """Of the lanes, as a plain number."""


def low_bits_as_exponent(value: Lanes) -> Lanes:
    """The power of two whose biased exponent is the lowest 12 bits of `value`."""


def mantissa(value: Lanes) -> Lanes:
    """The m of value = m × 2^e with m between √½ and √2."""


def exponent(value: Lanes) -> Lanes:
    """The e that goes with `mantissa`."""
