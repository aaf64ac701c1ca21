"""Simulated surveys, fitted and checked."""

from dataclasses import replace

import numpy as np

from benchmarks.diagnostics import case_of
from benchmarks.scenarios import BASIC, Scenario
from benchmarks.worlds import closed
from scr_core.base.progress import silent
from scr_core.diagnostics.review import CHECKS, run_checks


def fitted(survey=None, model=BASIC, **mask):
    survey = survey or closed(np.random.default_rng(1))
    return case_of(Scenario("", (), closed, model, **mask), survey)


def checked(key, survey=None, model=BASIC, **mask):
    """The result of running one check."""
    return run_checks(*fitted(survey, model, **mask), [check for check in CHECKS if check.key == key], silent)


def verdict(key, survey=None, model=BASIC, **mask):
    (found,) = checked(key, survey, model, **mask).verdicts
    return found


def with_settings(case, **analysis):
    return replace(case, study=case.study.but(analysis=case.study.analysis.but(**analysis)))


def with_detections(survey, **columns):
    session = survey.sessions[0]
    return replace(survey, sessions=(replace(session, detections=replace(session.detections, **columns)),))
