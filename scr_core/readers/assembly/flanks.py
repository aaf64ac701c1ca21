"""An animal known only by its left side may be one that is also known only by its right."""

import numpy as np

from scr_core.base.arrays import Ints
from scr_core.base.words import counted
from scr_core.readers.fieldwork.identities import Register
from scr_core.readers.fieldwork.records import Records
from scr_core.readers.notes import Notes, Option, quoted
from scr_core.readers.tables.source import Source
from scr_core.readers.values.labels import fold, is_gap
from scr_core.study import Data

_LEFT, _RIGHT, _BOTH, _UNSTATED = 1, 2, 3, 4
_SPELLINGS = {
    _LEFT: "l left lf lhs izquierdo izq esquerdo gauche links",
    _RIGHT: "r right rf rhs derecho der direito droite droit rechts",
    _BOTH: "b both lr rl leftright rightleft leftandright landr ambos beide",
    _UNSTATED: "u unk unknown front back rear head tail up down top",
}
_SIDES = {word: side for side, words in _SPELLINGS.items() for word in words.split()}


def _side(text: str) -> int:
    word = fold(text).removesuffix("only").removesuffix("s" * ("side" in text or "flank" in text))
    word = word.removesuffix("flank").removesuffix("side")
    if word not in _SIDES and ("left" in word) != ("right" in word):
        return _LEFT if "left" in word else _RIGHT
    return _UNSTATED if is_gap(text) else _SIDES.get(word, 0)


def _sides(source: Source) -> Ints:
    column = source.labels("flank")
    sides = column.each(_side, np.int64)
    message = f"The flank {quoted(column.distinct(sides == 0))} was read as unknown."
    source.report(sides == 0, "warning", "flank", message, "Write left, right or both.")
    return np.where(sides == 0, _UNSTATED, sides)


def choose_flank(records: Records, register: Register, data: Data, notes: Notes) -> None:
    """Leave out the animals known only by one side. A record of unstated side might show either."""
    if not any(source.has("flank") for source in (*records.sources, *register.sources)):
        return
    known = np.zeros(len(records.animal.values), np.int64)
    sides = np.concatenate([_sides(source) for source in records.sources])
    np.bitwise_or.at(known, records.animal.codes[records.live], sides[records.live])
    listed = register.names.positions_in(records.animal.values)
    for source in register.sources:
        for animal, side in zip(listed, _sides(source), strict=True):
            if side != _UNSTATED and animal >= 0 and known[animal]:
                known[animal] = known[animal] & _BOTH | side
    left, right = int((known == _LEFT).sum()), int((known == _RIGHT).sum())
    if not (left and right) and data.flank in ("commoner", "all"):
        return
    counts = f"{counted(left, 'animal')} known only by the left flank and {right:,} only by the right"
    if data.flank == "all":
        message = f"There are {counts}, and all were kept. Some may be counted twice, which inflates density."
        notes.add("warning", "flank", message, 'Remove flank = "all" to keep one side.', records.first_file)
        return
    kept = data.flank if data.flank != "commoner" else "left" if left >= right else "right"
    other = "right" if kept == "left" else "left"
    dropped = (known == (_RIGHT if kept == "left" else _LEFT))[records.animal.codes]
    records.report(
        dropped,
        "note",
        "flank",
        f"There are {counts}. They could be the same animals, so those known only by the {other} were left out.",
        f'As a check, run again with flank = "{other}" under [data].',
        options=[Option(f"Keep the {other} side instead", {"flank": other})],
    )
    records.placeholder |= dropped & records.live
    records.settle(dropped, "left out", f"its animal is known only by the {other} flank")
