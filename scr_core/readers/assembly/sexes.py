"""Each animal's sex, from its records and the table of animals."""

import re

import numpy as np

from scr_core.base.arrays import Ints
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.notes import Option, quoted
from scr_core.readers.tables.source import Source
from scr_core.readers.values.ids import loose
from scr_core.readers.values.labels import fold, is_gap
from scr_core.survey.survey import FEMALE, MALE, UNKNOWN

_UNREAD = -2
_SPELLINGS = {
    FEMALE: "f female females fem femelle hembra h femea femmina w weiblich weibchen xx ♀",
    MALE: "m male males macho maschio mannlich mannchen xy ♂",
    UNKNOWN: "u unk unkn unknown undetermined indeterminate unidentified unsexed nd i desconocido inconnu",
}
_SEXES = {word: sex for sex, words in _SPELLINGS.items() for word in words.split()}


def _read_sex(work: Fieldwork, source: Source, relevant: np.ndarray, matters: bool) -> Ints:
    codes = {loose(k): _SEXES[v.casefold()] for k, v in work.data.sex_codes.items()}

    def read(text: str) -> int:
        if loose(text) in codes:
            return codes[loose(text)]
        if is_gap(text) or "?" in text:
            return UNKNOWN
        return _SEXES.get(re.sub("^(sub)?adult|adult$", "", fold(text) or text), _UNREAD)

    column = source.labels("sex")
    sex = column.each(read, np.int64)
    unread = (sex == _UNREAD) & relevant
    values = sorted(column.distinct(unread))
    meanings = [dict(zip(values, order, strict=False)) for order in ("FM", "MF") if len(values) <= 2]
    example = ", ".join(f'"{value}" = "{sex}"' for value, sex in zip(values, "FM", strict=False))
    source.report(
        unread,
        "error" if matters else "warning",
        "ambiguous_sex",
        f"Which sex is meant by {quoted(values)}? It is not guessed.",
        f"Say so under [data], as in sex_codes = {{ {example} }}.",
        options=[
            Option(", ".join(f"{k} is {v}" for k, v in own.items()), {"sex_codes": own}) for own in meanings
        ],
    )
    return np.where(sex == _UNREAD, UNKNOWN, sex)


def sexes_of(work: Fieldwork, ids: tuple[str, ...], matters: bool) -> Ints:
    """The table of animals has the last word. Where records disagree, the sex is unknown."""
    records, register = work.records, work.register
    of_record, listed = records.animal.positions_in(ids), register.names.positions_in(ids)
    counts = np.concatenate([source.account.counted() for source in records.sources]) & (of_record >= 0)
    stated = np.concatenate(
        [_read_sex(work, s, counts[records.file == n], matters) for n, s in enumerate(records.sources)]
    )

    def agreed(animal: Ints, sex: Ints) -> Ints:
        female, male = (
            np.bincount(animal[(sex == s) & (animal >= 0)], minlength=len(ids)) > 0 for s in (FEMALE, MALE)
        )
        return np.select([female & male, female, male], [_UNREAD, FEMALE, MALE], UNKNOWN)

    sex = agreed(np.where(counts, of_record, -1), stated)
    for source in register.sources:
        own = agreed(listed, _read_sex(work, source, listed >= 0, matters))
        disputed = (own == _UNREAD) | ((own != UNKNOWN) & (sex != UNKNOWN) & (own != sex))
        differs = (listed >= 0) & disputed[listed]
        message = (
            f"Other rows give another sex for {quoted(register.names.distinct(differs))}. This table's was used, "
            "if it is clear."
        )
        source.report(differs, "warning", "sex_conflict", message, "Check that each id is one animal.")
        sex = np.where(own == UNKNOWN, sex, np.maximum(own, UNKNOWN))
    conflict = counts & (sex == _UNREAD)[of_record] & (stated != UNKNOWN)
    for n, source in enumerate(records.sources):
        message = (
            "Recorded as both female and male, "
            f"so the sex is taken as unknown: {quoted(records.animal.distinct(conflict))}."
        )
        source.report(
            conflict[records.file == n],
            "warning",
            "sex_conflict",
            message,
            "Correct it, or check that each id is one animal.",
        )
    return np.maximum(sex, UNKNOWN)
