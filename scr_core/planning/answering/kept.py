"""The answers that a design keeps, one for each question that was asked of it."""

import json
from base64 import b64decode, b64encode
from dataclasses import dataclass

from scr_core.base.charts import Chart
from scr_core.planning.answering.answers import Answer
from scr_core.planning.answering.charts import HeatMap
from scr_core.planning.answering.wording import table
from scr_core.planning.settings.design import QUESTIONS, Asked, Design
from scr_core.results.codec import Encoder, decode
from scr_core.results.records import Level


@dataclass(frozen=True)
class Kept:
    question: str
    sentence: str
    details: tuple[str, ...]
    level: Level
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    current: bool
    """Whether the settings are still those that were answered."""
    charts: tuple[Chart, ...]
    heat_maps: tuple[HeatMap, ...]


_Pictures = tuple[tuple[Chart, ...], tuple[HeatMap, ...]]


def _encoded(pictures: _Pictures) -> str:
    encoder = Encoder()
    return json.dumps([encoder.encode(pictures), b64encode(encoder.block).decode()], separators=(",", ":"))


def _decoded(text: str) -> _Pictures:
    """Empty if they were not kept or are damaged. Simulating again brings them back."""
    try:
        data, block = json.loads(text)
        pictures: _Pictures = decode(data, _Pictures, b64decode(block))
    except (ValueError, TypeError, LookupError, RecursionError):
        return (), ()
    return pictures


def with_answer(design: Design, answer: Answer) -> Design:
    answered, (headers, rows) = answer.plan.design, table(answer)
    kept = design.asked.get(answered.question, Asked()).but(
        sentence=answer.sentence,
        details=answer.details,
        level=answer.level,
        table=[headers, *(tuple(map(str, row)) for row in rows)],
        pictures=_encoded((answer.charts, answer.heat_maps)),
        settings=answered.checksum(answered.question),
    )
    return design.but(asked=design.asked | {answered.question: kept})


def kept_answers(design: Design) -> list[Kept]:
    """In the order of the questions."""
    return [
        Kept(
            text,
            own.sentence,
            own.details,
            own.level,
            own.table[0] if own.table else (),
            own.table[1:],
            design.answer_is_current(question),
            *_decoded(own.pictures),
        )
        for question, text in QUESTIONS.items()
        if (own := design.asked.get(question)) and own.sentence
    ]
