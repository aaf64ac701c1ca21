"""The Data tab. Its pages account for the files, show the survey that they make, and list its animals."""

from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from scr_core.base.findings import Finding
from scrdesk.window.state.overview import sites_to_choose
from scrdesk.window.tabs.account import AccountView
from scrdesk.window.tabs.animals import AnimalsView
from scrdesk.window.tabs.base import Tab
from scrdesk.window.tabs.survey import SurveyView
from scrdesk.window.widgets.forms import Choice
from scrdesk.window.widgets.labels import Banner, LargeNumbers
from scrdesk.window.widgets.layout import Card, button, column, panel, row
from scrdesk.window.workspace import Workspace

FILES, SURVEY, ANIMALS = range(3)


class DataTab(Tab):
    title = "Data"

    def __init__(
        self,
        workspace: Workspace,
        start: QWidget,
        add_files: Callable[[], object],
        add_folder: Callable[[], object],
    ) -> None:
        super().__init__(workspace, start)
        self._add = (add_files, add_folder)
        self.pages = QTabBar(expanding=False, usesScrollButtons=False)
        self.pages.setAccessibleName("Pages of the Data tab")
        self.pages.addTab("Your files")
        self.pages.addTab("The survey")
        self.pages.addTab("Known animals")
        self.pages.currentChanged.connect(self._follow)
        self._just_opened = False
        workspace.replaced.connect(self._opened)

    def _opened(self) -> None:
        self._just_opened = True
        self.pages.setCurrentIndex(SURVEY)

    def show_files(self) -> None:
        self.pages.setCurrentIndex(FILES)

    def show_survey(self) -> None:
        self.pages.setCurrentIndex(SURVEY)

    def build(self) -> QWidget:
        self.account, self.survey = AccountView(self.workspace, *self._add), SurveyView(self.workspace)
        self.account.questions.chosen.connect(self._show_finding)
        self.counts = LargeNumbers()
        self.site, self.session = Choice().snug(), Choice().snug()
        for choice, name in ((self.site, "Site"), (self.session, "Session")):
            choice.setAccessibleName(name)
            choice.edited.connect(lambda _: self.refresh())
        self._again = button("Read again", self.workspace.read_again)
        self.banner = Banner(self._again)
        self._views = QStackedWidget()
        self._views.addWidget(self.account)
        self._views.addWidget(self.survey)
        self.animals = AnimalsView(self.workspace)
        self._views.addWidget(self.animals)
        top = Card("", row(self.pages, 24, (self.counts, 1), (self.banner, 1), self.site, self.session))
        top.body.setContentsMargins(12, 6, 12, 6)
        return panel(column(top, (self._views, 1), gap=12))

    def _show_finding(self, finding: Finding) -> None:
        self.show_survey()
        self.survey.show_finding(finding)

    def refresh(self) -> None:
        workspace = self.workspace
        reading, survey, interrupted = workspace.reading, workspace.survey, workspace.interrupted
        if reading and self._just_opened:
            self._just_opened = False
            if survey is None:
                self.show_files()
        refused = "These data cannot be used yet. Settle what is marked in red."
        message = interrupted or ("" if survey else refused if reading else "Reading the files…")
        self.banner.show_message(message, "unreliable" if reading or interrupted else "note")
        self._again.setVisible(bool(interrupted))
        self.counts.setVisible(not message)
        sessions = self._chosen_sessions()
        if reading and reading.overview:
            self.counts.show_numbers(reading.overview.counts(sessions))
        self._views.setCurrentIndex(self.pages.currentIndex())
        if self.pages.currentIndex() == FILES:
            self.account.refresh()
        elif self.pages.currentIndex() == SURVEY:
            self.survey.refresh(sessions)
        else:
            self.animals.refresh(self.site.value())

    def _chosen_sessions(self) -> tuple[int, ...]:
        survey = self.workspace.survey
        sites = sites_to_choose(survey)
        self.site.set_options({None: f"All {len(sites)} sites"} | {site: site for site in sites})
        site = self.site.value()
        labels = {
            n: s.label for n, s in enumerate(survey.sessions if survey else ()) if site in (None, s.site)
        }
        self.session.set_options({None: f"All {len(labels)} sessions"} | (labels if len(labels) > 1 else {}))
        if self.pages.currentIndex() == ANIMALS:
            self.session.set_options({None: ""})
        for choice in (self.site, self.session):
            choice.setVisible(choice.count() > 1)
        return tuple(labels) if self.session.value() is None else (self.session.value(),)
