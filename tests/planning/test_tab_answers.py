from benchmarks.desk import settle
from scr_core.planning.settings.file import STARTER, shipped_design
from scrdesk.window.design.tab import STALE
from tests.planning.test_tab import choose, enter, new_tab, user  # noqa: F401
from tests.window.user import click, pick


def test_each_question_keeps_what_was_typed_and_its_answer_after_closing(new_tab):  # noqa: F811
    tab = new_tab()
    assert tab.panel.controls["preset"].currentText() == "Example values"
    enter(tab, "try:duration_days", "40")
    enter(tab, "replicates", "4")
    click(tab, "Simulate")
    settle(tab, figures=False)
    said = tab.view.sentence.text()
    assert "example values" in said
    pick(tab.panel.controls["question"], "collars")
    assert (tab.view.sentence.text(), tab.design.vary) == ("", {})
    tab.shutdown()

    again = new_tab()
    pick(again.panel.controls["question"], "How long")
    settle(again, figures=False)
    assert (again.view.sentence.text(), again.view.table.rows[0][0]) == (said, "40 days")
    assert again.design.vary == {"duration_days": (40,)} and STALE not in again.view.notice.text()


def test_the_proposal_obeys_what_was_chosen_after_the_simulation(new_tab, user, tmp_path):  # noqa: F811
    tab = new_tab()
    enter(tab, "try:duration_days", "40")
    enter(tab, "replicates", "4")
    click(tab, "Simulate")
    settle(tab, figures=False)
    user.will_answer(tmp_path / "open.html", tmp_path / "withheld.html")
    choose(tab, "Proposal")
    tab.set_design(tab.design.but(title="Rhinos", notes="From our pilot.", withhold_locations=True))
    settle(tab, figures=False)
    assert STALE not in tab.view.notice.text()
    choose(tab, "Proposal")
    before, after = ((tmp_path / f"{name}.html").read_text("utf-8") for name in ("open", "withheld"))
    assert "The dashed ring" in before and "The dashed ring" not in after
    assert "Rhinos" in after and "From our pilot." in after


def test_an_unsaved_design_is_replaced_only_if_the_user_agrees(new_tab, user, tmp_path):  # noqa: F811
    tab = new_tab()
    choose(tab, "New")
    assert not user.asked
    enter(tab, "detectors", "31")
    user.will_answer(None)
    choose(tab, "New")
    assert tab.design.layout.detectors == 31
    user.will_answer(tmp_path / "design.toml")
    choose(tab, "Save as")
    choose(tab, "New")
    assert tab.design.layout.detectors != 31 and len(user.asked) == 2


def test_the_answer_of_a_design_that_was_replaced_is_not_kept_in_the_new_one(new_tab, user):  # noqa: F811
    tab = new_tab()
    enter(tab, "try:duration_days", "40")
    enter(tab, "replicates", "4")
    click(tab, "Simulate")
    user.will_answer(0)
    choose(tab, "New")
    settle(tab, figures=False)
    assert (tab.outcome, tab.design.asked) == (None, shipped_design(STARTER).asked)
