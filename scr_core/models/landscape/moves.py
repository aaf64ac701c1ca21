"""The moves that animals were seen to make, and whether the barriers allow them."""

from math import inf

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints, end_to_end
from scr_core.base.errors import EstimationError
from scr_core.models.landscape.network import Network, Searcher
from scr_core.survey import Survey

LONGEST_WAY_ROUND = 3.0
"""A way round a barrier is believed up to this many times the longest straight move in the survey."""
_MOST_NAMED = 5


def _pairs_of_detectors(survey: Survey, sessions: tuple[int, ...], across_sessions: bool) -> Ints:
    """(pairs, 3): an animal, and two detectors that saw it with one centre. Detectors count on through the sessions."""
    own = [survey.sessions[index] for index in sessions]
    visits = dict[tuple[int, int], set[int]]()
    for number, span in enumerate(end_to_end([len(session.detectors) for session in own])):
        seen = own[number].detections
        for animal, detector in zip(seen.animal.tolist(), seen.detector.tolist(), strict=True):
            visits.setdefault((animal, 0 if across_sessions else number), set()).add(span.start + detector)
    pairs = [(animal, a, b) for (animal, _), each in visits.items() for a in each for b in each if a != b]
    return np.array(pairs, np.int64).reshape(-1, 3)


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return "; ".join(items[:_MOST_NAMED]) + (f"; and {more:,} more" if more > 0 else "")


def _quoted(ids: list[str], chosen: Ints) -> str:
    return _listed(list(dict.fromkeys(f"“{ids[index]}”" for index in chosen)))


def _without_habitat(network: Network, nodes: Ints, cells: Ints) -> Bools:
    """Whether no path leads from each node to any of the `cells`. One search settles all the nodes that it reaches."""
    searcher, (unsettled, without) = Searcher(network, network.even_graph()), np.ones((2, len(nodes)), bool)
    while unsettled.any():
        with searcher.paths_from(nodes[unsettled][0]) as paths:
            reached = paths.distance[nodes] < inf
            without[reached] = (paths.distance[cells] == inf).all()
        unsettled &= ~reached
    return without


def longest_moves(
    survey: Survey,
    sessions: tuple[int, ...],
    across_sessions: bool,
    network: Network,
    nodes: Ints,
    cells: Ints,
) -> Floats:
    """For each detector of these sessions, the metres to the farthest one with which it shares an animal.

    `nodes` are the detectors', and `cells` the mask's. Refuses a move or a detector that barriers rule out.
    """
    own = [survey.sessions[index] for index in sessions]
    detectors = [session.detectors for session in own]
    xy, ids = np.vstack([each.xy for each in detectors]), [name for each in detectors for name in each.ids]
    if inside := _quoted(ids, np.flatnonzero(network.is_blocked[nodes])):
        raise EstimationError(
            f"These detectors stand inside a barrier, where no animal can go: {inside}. Check their "
            "positions and the barrier layer. If animals do use that ground, it is not a barrier."
        )
    if network.has_barriers:
        used = np.concatenate([np.isin(range(len(each.detectors)), each.detections.detector) for each in own])
        if shut_out := _quoted(ids, np.flatnonzero(used)[_without_habitat(network, nodes[used], cells)]):
            raise EstimationError(
                f"A barrier cuts these detectors off from all the habitat, yet they detected animals: {shut_out}. "
                "Check their positions and the barrier layer, or add their side of it to the habitat."
            )
    animal, first, second = _pairs_of_detectors(survey, sessions, across_sessions).T
    length = np.hypot(*(xy[first] - xy[second]).T)
    if network.has_barriers and len(length):
        limit = LONGEST_WAY_ROUND * length.max() + 4 * max(network.lattice.steps)
        searcher = Searcher(network, network.even_graph())
        crossing = network.is_crossing(xy[first], xy[second])
        for source in np.unique(nodes[first[crossing]]):
            chosen = crossing & (nodes[first] == source)
            with searcher.paths_from(source, limit=limit) as paths:
                length[chosen] = paths.distance[nodes[second[chosen]]]
        crossed = {
            animal[
                pair
            ]: f"“{survey.animals.ids[animal[pair]]}” at “{ids[first[pair]]}” and “{ids[second[pair]]}”"
            for pair in np.flatnonzero((length == inf) & (first < second))
        }
        if crossed:
            raise EstimationError(
                f"Animals were detected on both sides of a barrier, with no way round it shorter than {limit:,.0f} m: "
                f"{_listed(list(crossed.values()))}. Check their identities and the detectors' positions. If "
                "animals do cross, leave a gap in the barrier, or remove it and use it as a covariate of resistance."
            )
    longest = np.zeros(len(xy))
    np.maximum.at(longest, first, length)
    return longest
