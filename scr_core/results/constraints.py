"""What a model forces to be equal between years or sites, which a reader would otherwise take for a finding."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from scr_core.models.terms.formula import names_in, parse
from scr_core.results.merit import main_parameter
from scr_core.results.sites import Panel, is_yearly
from scr_core.results.wording import listed
from scr_core.study import Model
from scr_core.survey import Habitat, Survey


@dataclass(frozen=True)
class Constraint:
    key: Literal["years", "sites", "steady", "parallel", "covariates", "survival_years", "survival_sites"]
    clause: str
    """Follows "The model assumes that"."""


def _values(survey: Survey, name: str) -> Sequence[Hashable]:
    """Of a formula's variable in each session. All None if it is no property of a session."""
    sessions = survey.sessions
    if any(name in session.covariates for session in sessions):
        return [session.covariates.get(name) for session in sessions]
    attribute = {"session": "label", "trend": "time", "site": "site", "year": "year"}.get(name)
    return [getattr(session, attribute) if attribute else None for session in sessions]


def _varying(survey: Survey, names: Iterable[str], groups: Sequence[Sequence[int]]) -> list[str]:
    """The variables that differ within any of these groups of sessions."""
    values = {name: _values(survey, name) for name in names}
    return [name for name, own in values.items() if any(len({own[s] for s in group}) > 1 for group in groups)]


def _changing_layers(
    habitat: Habitat | None, names: Iterable[str], sites: Sequence[Sequence[int]]
) -> list[str]:
    def changes(name: str, sessions: Sequence[int]) -> bool:
        assert habitat is not None
        layers = [habitat.mask_of(session).covariates.get(name) for session in sessions]
        return len({layer.tobytes() for layer in layers if layer is not None}) > 1

    return [name for name in names if habitat and any(changes(name, sessions) for sessions in sites)]


def constraints(survey: Survey, model: Model, habitat: Habitat | None = None) -> tuple[Constraint, ...]:
    """`habitat` is needed if density depends on it."""
    panel = Panel(survey)
    repeated = [own for site in panel.sites if len(own := survey.sessions_at(site)) > 1]
    firsts = [[survey.sessions_at(site)[0] for site in panel.sites]]
    period = "year" if is_yearly(survey) and panel.counts.max() == 1 else "session"
    what, density = main_parameter(model), names_in(model.density)
    long = any(len(own) > 2 for own in repeated)
    found = []

    def between_sites(*formulas: str) -> bool:
        """Whether these let rates differ from site to site."""
        names = [name for name in names_in(*formulas) if name not in ("year", "trend")]
        return bool(_varying(survey, names, firsts))

    if not model.estimates_abundance:
        intervals = [own[:-1] for own in repeated]
        if long and not _varying(survey, names_in(model.survival), intervals):
            found.append(Constraint("survival_years", f"survival is the same in every {period}"))
        if len(repeated) > 1 and not between_sites(model.survival):
            found.append(Constraint("survival_sites", "survival is the same at every site"))
        return tuple(found)
    if not model.spatial and not density:  # Each session, or each site of an open model, then has its own.
        density = ("site" if model.is_open else "session",)

    in_space = [name for name in density if habitat and name in ("x", "y", *habitat.mask_of(0).covariates)]
    if len(panel.sites) > 1 and not {"session", "site"} & set(density):
        causes = [name for name in density if name not in ("year", "trend")]
        if causes := in_space + _varying(survey, causes, firsts):
            found.append(Constraint("covariates", f"{what} differs between sites only with {listed(causes)}"))
        else:
            found.append(
                Constraint("sites", f"{what} {'starts' if model.is_open else 'is'} the same at every site")
            )
    if not model.is_open:
        in_time = _varying(survey, density, repeated) + _changing_layers(habitat, in_space, repeated)
        steady = in_time == ["trend"]
        terms = [{name for atom in term for name in atom.names} for term in parse(model.density)]
        crossed = [name for term in terms if term & set(in_time) for name in term]
        parallel = bool(crossed) and set(crossed) <= {"year", "trend"}
        if repeated and not in_time:
            found.append(Constraint("years", f"{what} is the same in every {period}"))
        elif in_time and not {"session", "year", "trend"} & set(in_time):
            found.append(Constraint("covariates", f"{what} changes only with {listed(in_time)}"))
    else:
        rates = model.survival, model.recruitment
        steady = not _varying(survey, names_in(*rates), [own[:-1] for own in repeated])
        parallel = not between_sites(*rates)
    if steady and long:
        found.append(Constraint("steady", f"the rate of change is the same in every {period}"))
    if parallel and len(repeated) > 1:
        found.append(Constraint("parallel", "all sites rise or fall alike"))
    return tuple(found)


def constraints_note(survey: Survey, model: Model, habitat: Habitat | None = None) -> str:
    """A sentence to stand beside the headline and on a chart of sessions. Empty if nothing is forced equal."""
    clauses = [constraint.clause for constraint in constraints(survey, model, habitat)]
    return f"The model assumes that {', and that '.join(clauses)}." if clauses else ""
