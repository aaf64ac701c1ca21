"""The proposal for a survey: every question that was asked, with what was assumed, the layout and the costs."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.figure import Figure

from scr_core import __version__
from scr_core.export.design_layout import station_names
from scr_core.export.documents.content import (
    Callout,
    Drawing,
    Element,
    Figures,
    Heading,
    HeadlineNumbers,
    Illustration,
    Paragraph,
    Publication,
)
from scr_core.export.figures import IN_DOCUMENTS
from scr_core.export.report.citations import REFERENCES
from scr_core.export.sheets import Cell, Sheet
from scr_core.figures.design import answer_figure, layout_map
from scr_core.figures.publishing import dress_map
from scr_core.figures.style import Page, on_page
from scr_core.planning.answering import wording
from scr_core.planning.answering.answers import Answer
from scr_core.planning.answering.kept import Kept, kept_answers
from scr_core.planning.scenarios.scenario import Scenario
from scr_core.planning.settings.design import Design
from scr_core.results.wording import capital

_MOST_SCENARIOS, _MOST_NAMED = 25, 40
_SOURCES = ("Bischof et al. 2020", "Dupont et al. 2019", "Gardner et al. 2018")


def proposal(answers: Sequence[Answer]) -> Publication:
    """The last answer gives the design that is proposed."""
    design = answers[-1].plan.design
    return Publication(design.title or "Survey design", "Proposal", list(_elements(answers)), design.authors)


def _pairs(title: str, columns: tuple[str, str], pairs: dict[str, str]) -> Sheet:
    return Sheet("", title, columns, list(pairs.items()))


def _costs(scenario: Scenario) -> Sheet:
    items, currency = wording.cost_items(scenario), scenario.design.costs.currency
    rows = [
        (item, f"{quantity:,.0f}", f"{price:,.2f}", f"{amount:,.0f}")
        for item, quantity, price, amount in items
    ]
    rows += [("Total", "", "", f"{sum(item[-1] for item in items):,.0f}")] * bool(items)
    return Sheet(
        "", "Costs" + f" in {currency}" * bool(currency), ("Item", "Quantity", "Price of one", "Amount"), rows
    )


def _charts(answer: Answer | Kept) -> Figure:
    with on_page(Page(7.6, height=0.75)):
        return answer_figure(answer)


def _layout(answer: Answer, scenario: Scenario) -> Figure:
    places, names = answer.plan.places, station_names(scenario)
    stations = [(name, x, y) for name, (x, y) in zip(names, scenario.sites.tolist(), strict=True)]
    with on_page(IN_DOCUMENTS):
        named = stations if len(stations) <= _MOST_NAMED else ()
        return dress_map(layout_map(scenario, places), bool(places.crs), stations=named)


def _elements(answers: Sequence[Answer]) -> Iterator[Element]:
    """What is proposed comes first, and then the reasons for it."""
    last, design = answers[-1], answers[-1].plan.design
    scenario = last.best.scenario if last.best else last.plan.scenarios[0]
    yield from _design(last, scenario)
    for answer in answers:
        warnings = [Callout("caution", "", finding.message) for finding in answer.plan.findings]
        yield from _question(answer, warnings, *wording.table(answer))
    stale = Callout("caution", "Out of date.", "The design has changed since this question was answered.")
    for kept in kept_answers(design):
        if kept.question not in (answer.question for answer in answers):
            yield from _question(kept, [stale] * (not kept.current), kept.headers, kept.rows)
    if pilot := wording.pilot(design):
        yield Heading("The pilot survey")
        yield _pairs("The survey from which the assumptions were taken", ("About", "What it found"), pilot)
    yield from _method(design)


def _design(answer: Answer, scenario: Scenario) -> Iterator[Element]:
    design, whole, expected = scenario.design, answer.plan.design, wording.expectations(scenario)
    if answer.best or len(answer.plan.scenarios) == 1:
        yield Heading("The survey that we propose")
    else:
        yield Heading("The first of the designs that were compared")
    years = f"in each of {design.survey.years} years" * (design.survey.years > 1)
    again = f"with {expected['Recaptures']} recaptures, {expected['At another detector']} at another detector"
    yield HeadlineNumbers(
        [
            (f"{len(scenario.sites):,}", "stations", ""),
            (f"{design.survey.duration_days:,.0f}", "days", years),
            (expected["Animals seen"], "animals should be seen in a season", again),
            *(
                [(f"{cost:,.0f}", f"{design.costs.currency} in all".lstrip(), "")]
                if (cost := scenario.expected.cost)
                else []
            ),
        ]
    )
    yield from (Paragraph(text.strip()) for text in whole.notes.split("\n"))
    if not whole.withhold_locations:
        note = "The dashed ring is the size of one animal's home range."
        yield Figures(
            [Illustration("The layout", Drawing(partial(_layout, answer, scenario)), note, "large")]
        )
    yield _costs(scenario)
    assumed = {label: capital(text) for label, text in wording.assumptions(scenario).items()}
    yield _pairs("What was assumed", ("About", "Assumption"), assumed)


def _method(design: Design) -> Iterator[Element]:
    yield Heading("Method")
    yield Paragraph(
        f"We simulated {design.replicates:,} surveys under each scenario, and analysed each as the real "
        "survey will be. Bias is the mean error as a share of the truth. The CV is the standard error as a share of "
        "the estimate. The RMSE is the typical error from both causes. Coverage is how often the 95% interval held "
        "the truth. The factor ĉ widens an interval when detections are more uneven than the model expects. Real "
        "surveys are usually somewhat less precise than simulated ones."
    )
    yield Paragraph(
        "Births and deaths follow Dupont et al. (2019), groups Bischof et al. (2020), and years Gardner et al. "
        f"(2018). We used SCR Desk {__version__} with the random seed {design.seed}."
    )
    yield from (Paragraph(REFERENCES[key], "quiet") for key in _SOURCES)


def _question(
    answer: Answer | Kept, warnings: list[Callout], columns: Sequence[str], rows: Sequence[Sequence[Cell]]
) -> Iterator[Element]:
    yield Heading(answer.question)
    yield Paragraph(answer.sentence, "lead")
    yield Paragraph(" ".join(answer.details))
    yield from warnings
    if len(rows) > 1 and (answer.charts or answer.heat_maps):
        yield Figures(
            [
                Illustration(
                    "What the simulated surveys showed", Drawing(partial(_charts, answer)), size="wide"
                )
            ]
        )
    if len(rows) <= _MOST_SCENARIOS:
        yield Sheet("", "Each scenario that was simulated", columns, rows)
