"""A design and its answer on one page, for a grant proposal. It shows no locations."""

from base64 import b64encode

from scr_core import __version__
from scr_core.export.templates import render
from scr_core.figures.design import answer_figure
from scr_core.figures.save import png_bytes
from scr_core.planning.answering.answers import Answer
from scr_core.planning.answering.wording import assumptions, expectations
from scr_core.planning.settings.variants import described

WIDTH = 620
"""Of the figure, in pixels."""


def design_report(answer: Answer) -> str:
    """Self-contained HTML, plain enough for Qt to print as PDF."""
    plan = answer.plan
    scenario = answer.best.scenario if answer.best else plan.scenarios[0]
    picture = png_bytes(answer_figure(answer, size=(7.2, 4.2)), dpi=170)
    return render(
        "report/design.html",
        answer=answer,
        design=plan.design,
        warnings=[finding.message for finding in plan.findings[:2]],
        parameter=answer.judged[0].parameter.replace("_", " ") if answer.judged else "density",
        picture=b64encode(picture).decode(),
        size=(WIDTH, round(WIDTH * 4.2 / 7.2)),
        chosen=described(scenario.settings),
        assumptions=assumptions(scenario),
        expectations=expectations(scenario),
        scenarios=len(plan.scenarios),
        version=__version__,
    )
