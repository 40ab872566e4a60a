"""Lives arranged by their common prefixes, so that a forward pass takes each prefix once.

At each depth, an *arrival* is a distinct prefix carried on to a distinct age, and a *node* is an
arrival with a report. The nodes that some life goes on from are the parents at the next depth.
"""

import attrs
import numpy as np

from ..._base.arrays import distinct_rows, run_starts
from ..._base.quadrature import lagrange_weights
from ..._base.types import Array, Index
from ..._data.lives import Lives
from ..markov.blocks import Ending, endings_among
from ..markov.transition import STENCIL, Transition
from ..observations import Observations


@attrs.frozen(eq=False)
class Blend:
    """A run of arrivals that use the operators from ``first`` on, with weights on axes (arrival,
    operator, 1). Without weights, they use that one operator."""

    arrivals: slice
    first: int
    weights: Array | None


@attrs.frozen(eq=False)
class Depth:
    """One depth of the tree.

    Attributes
    ----------
    parent, interval, span
        By arrival: its node at the depth before, its place among the tree's intervals of age, and
        the time since its parent.
    blends
        They cover the arrivals that growth must carry, which come first.
    arrival, report
        By node, for those that are an inspection's report. The parents come first.
    parents
        How many nodes are parents.
    questions, endings
        The arrival of each further node, which is a failure or a critical crack; and those nodes
        by their kind.
    lives, node
        The lives that end at this depth, and the node of each.
    """

    parent: Index
    interval: Index
    span: Array
    blends: list[Blend]
    arrival: Index
    report: Index
    parents: int
    questions: Index
    endings: list[Ending]
    lives: Index
    node: Index


@attrs.frozen(eq=False)
class Tree:
    """``roots`` holds a life of each row of initiation values, and ``root`` each life's own.

    The intervals in which a crack may start have a life each, and their first and last ages. One
    more place, after them all, stands for any interval of a life that is known to be cracked.
    """

    roots: Index
    root: Index
    depths: list[Depth]
    interval_life: Index
    interval_first: Array
    interval_last: Array

    @classmethod
    def of(
        cls,
        lives: Lives,
        row: Index,
        observations: Observations,
        transition: Transition,
        spans: Array,
    ) -> "Tree":
        """``row`` is by life, and ``spans`` by step."""
        _, roots, root = np.unique(row, return_index=True, return_inverse=True)
        owner, before = np.arange(len(lives)).repeat(lives.length), lives.age_before
        uncertain = np.flatnonzero(lives.so_far(observations.certain[lives.report]) == 0)
        keys: list[Array | Index] = [
            root[owner[uncertain]],
            before[uncertain],
            lives.age[uncertain],
        ]
        examples, number = distinct_rows(keys, len(uncertain))
        interval = np.full(len(owner), len(examples))
        interval[uncertain] = number

        depths, active, parent = [], np.arange(len(lives)), root
        for depth in range(lives.length.max(initial=0)):
            going_on = lives.length[active] > depth
            active, parent = active[going_on], parent[going_on]
            steps = lives.first[active] + depth
            ends = lives.length[active] == depth + 1
            report = lives.report[steps]
            final = observations.final[report]

            # Arrivals are sorted by their operators, so that each blend takes a slice of them.
            first = np.where(final, len(transition.spans), transition.first_operator(spans[steps]))
            arrivals, arrival = distinct_rows([first, parent, lives.age[steps]], len(steps))
            nodes, node = distinct_rows([arrival, report], len(steps))
            is_parent = np.bincount(node, ~ends) > 0
            order = np.argsort(np.where(final[nodes], 2, ~is_parent), kind="stable")
            nodes, node = nodes[order], np.argsort(order)[node]
            reported, asked = np.split(nodes, [np.count_nonzero(~final[nodes])])
            span = spans[steps[arrivals]]
            depths.append(
                Depth(
                    parent=parent[arrivals],
                    interval=interval[steps[arrivals]],
                    span=span,
                    blends=_blends(transition, first[arrivals], span),
                    arrival=arrival[reported],
                    report=report[reported],
                    parents=int(is_parent.sum()),
                    questions=arrival[asked],
                    endings=endings_among(observations, report[asked]),
                    lives=active[ends],
                    node=node[ends],
                )
            )
            parent = node
        steps = uncertain[examples]
        return cls(roots, root, depths, owner[steps], before[steps], lives.age[steps])

    @property
    def width(self) -> int:
        """The most nodes at any depth."""
        return max((len(depth.arrival) + len(depth.questions) for depth in self.depths), default=1)


def _blends(transition: Transition, first: Index, span: Array) -> list[Blend]:
    blends = []
    starts = run_starts(first).tolist()
    for start, end in zip(starts, [*starts[1:], len(first)], strict=True):
        place, run = int(first[start]), slice(start, end)
        if place == len(transition.spans):
            break
        weights = None
        if not transition.exact and span[start] > 0:
            stencil = transition.spans[place : place + STENCIL]
            weights = lagrange_weights(stencil, span[run])[..., None]
        blends.append(Blend(run, place, weights))
    return blends
