"""Results in brief, on the terminal."""

from collections.abc import Sequence

from scr_core.export.sheets import Sheet
from scr_core.results.headline import headline, verdict_summary
from scr_core.results.merit import caveat, in_order_of_merit
from scr_core.results.records import ModelResult, Results
from scr_core.results.shown import shown_estimates
from scr_core.results.wording import number
from scrdesk.terminal import say, show, show_table

_MAIN = {"density", "abundance", "sigma", "survival", "recruitment", "overall_growth", "movement_sigma"}


def show_results(results: Results) -> None:
    fitted = [result for result in in_order_of_merit(results) if result.fit]
    for result in fitted:
        show(f"\n{result.model.name}: {headline(results, result)}", "bold")
        show(verdict_summary(result))
        _show_estimates(results, result)
        for verdict in result.verdicts:
            if verdict.level == "unreliable" or (verdict.level == "caution" and result is fitted[0]):
                say(f"{result.model.name}: {verdict.sentence} {verdict.advice}".rstrip(), verdict.level)
    ranked = [rank for rank in results.ranking if number(rank.delta_aic)]
    if len(ranked) > 1:
        rows = [
            (r.model, r.comparison_set, f"{r.delta_aic:.2f}", f"{r.weight:.2f}", caveat(results[r.model]))
            for r in sorted(ranked, key=lambda r: (r.comparison_set, r.delta_aic))
        ]
        show("")
        _show_table(("Model", "Compared within", "ΔAIC", "Weight", "Note"), rows)


def _show_estimates(results: Results, result: ModelResult) -> None:
    rows = [
        (
            ", ".join(filter(None, (r.label, r.session, r.group))),
            r.estimate,
            r.interval,
            "" if r.inflated == r.interval else r.inflated,
            r.unit,
            r.note,
        )
        for r in shown_estimates(results, result)
        if r.source.parameter in _MAIN and not (r.group and r.source.parameter in ("density", "abundance"))
    ]
    _show_table(("Quantity", "Estimate", "95% interval", "Inflated by ĉ", "Unit", "Note"), rows)


def _show_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    sheet = Sheet("", "", columns, rows).without_empty_columns()
    show_table(sheet.columns, sheet.rows)
