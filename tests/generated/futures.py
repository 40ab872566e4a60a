"""A site's future given its records, averaged over the posterior, with honest errors."""

import attrs
import numpy as np

from .particles import filtered
from .unlike import drawn_z
from .verdicts import ACCURACY

FEWEST_EFFECTIVE = 10
"""The effective particles for each draw, as a harmonic mean, below which nothing is judged."""
MOST_LOST = 0.02
"""The share of the posterior that may be left without a particle."""


@attrs.frozen
class Effort:
    """Posterior draws, future lives for each, and the most lives to try on the records in all."""

    draws: int
    lives: int
    most: int


@attrs.frozen
class Estimate:
    """A simulated chance.

    ``error`` is its standard error from the spread between draws, which holds the noise of the
    particles too. ``effective`` is the number of independent lives that it is worth, ``bias`` the
    relative bias that normalising weights may cause, and ``lost`` the share of the posterior for
    which no particle fitted the records.
    """

    value: float
    error: float
    effective: float
    bias: float
    lost: float

    def allowance(self, claim, errors):
        """How far from a true claim the value may lie. The spread between draws says nothing of
        an event too rare to be seen, so the error is never less than the claim implies."""
        chance = min(claim, 1.0)
        implied = np.sqrt(chance * (1 - chance) / self.effective) + 0.5 / self.effective
        return errors * max(self.error, implied) + (ACCURACY + self.bias + self.lost) * claim

    def above(self, claim, errors):
        return self.value > claim + self.allowance(claim, errors)

    def below(self, claim, errors):
        return self.value + self.lost < claim - self.allowance(claim, errors)


def posterior_draws(posterior, count, rng):
    """Draws and their weights. The tails get more than their share, as a risk may lie there."""
    if not posterior.names:
        return {}, np.full(count, 1 / count)
    pool = posterior.sample(16 * count, seed=int(rng.integers(2**31)))
    points = np.array(list(pool.values()))
    scores = (points - points.mean(axis=1, keepdims=True)) / (points.std(axis=1)[:, None] + 1e-300)
    odds = np.minimum(np.exp((scores**2).max(axis=0) / 4), 12)
    order = np.argsort(points[0])
    marks = (np.arange(count) + rng.random()) / count
    picks = order[np.searchsorted(np.cumsum(odds[order]) / odds.sum(), marks)]
    return {name: v[picks] for name, v in pool.items()}, 1 / odds[picks] / (1 / odds[picks]).sum()


class Future:
    """One site just after its last record. ``trouble`` says why it cannot be judged, if so."""

    def __init__(self, posterior, life, effort, rng):
        # Without unknowns, draws serve only to measure the error.
        draws = effort.draws if posterior.names or life.level else 16
        keep = each = effort.draws * effort.lives // draws
        while True:
            unknowns, weights = posterior_draws(posterior, draws, rng)
            if life.level:
                z, odds = drawn_z(life.site.fleet, life.level, life.reading, unknowns, draws, rng)
                unknowns, weights = unknowns | {"z": z}, weights * odds / (weights @ odds)
            self.particles, effective = filtered(
                life, unknowns, draws=draws, each=each, keep=keep, rng=rng
            )
            self.lost = weights[effective == 0].sum()
            typical = 1 / (weights / np.maximum(effective, 1)).sum()
            if typical >= 2 * FEWEST_EFFECTIVE or draws * each >= effort.most // 2:
                break
            each = int(each * min(4 * FEWEST_EFFECTIVE / typical, 30))
            draws = int(np.clip(effort.most // each, min(draws, effort.draws // 3), draws))
            each = min(each, effort.most // draws)
        self.trouble = None
        if typical < FEWEST_EFFECTIVE or self.lost > MOST_LOST:
            self.trouble = (
                f"{typical:.1f} effective particles a draw, {self.lost:.0%} of draws lost"
            )
            return
        self.weights = weights[effective > 0] / (1 - self.lost)
        effective = effective[effective > 0]
        self.effective = 1 / (self.weights**2 * (1 / effective + 1 / keep)).sum()
        self.bias = (self.weights / effective).sum()

    def chance(self, event, given):
        """The chance of an event, or the mean of a count, given a mask of the particles."""
        draws = len(self.weights)
        top, bottom = (m.reshape(draws, -1).mean(axis=1) for m in (event * given, given))
        share = self.weights @ bottom
        if share * self.effective < 2 * FEWEST_EFFECTIVE:
            return None
        value = self.weights @ top / share
        spread = np.linalg.norm(self.weights * (top - value * bottom)) / share
        error = spread * np.sqrt(draws / (draws - 1))
        return Estimate(value, error, self.effective * share, self.bias, self.lost / share)

    def follow(
        self, intervals, *, parts=1, on_find=None, on_failure=None, method=None, repair_above=None
    ):
        """For each interval, the risk, and the chance of turning critical within each stretch.

        The stretches are its equal ``parts``, its halves and the whole, as (from, to) in time.
        Without ``on_find`` nothing is inspected, and the intervals only mark times.
        """
        particles = self.particles.take(np.arange(len(self.particles.draw)))
        serving = np.ones(len(particles.draw), dtype=bool)
        ends = {(k, k + 1) for k in range(parts)} | {
            (0, parts // 2),
            (parts // 2, parts),
            (0, parts),
        }
        for number, span in enumerate(intervals, 1):
            critical = [particles.critical()]
            for _ in range(parts):
                particles.run(span / parts)
                critical.append(particles.critical())
            turning = {
                (span * a / parts, span * b / parts): self.chance(
                    critical[b] & ~critical[a], serving & ~(particles.fails & critical[a])
                )
                for a, b in (sorted(ends) if parts > 1 else ())
            }
            yield self.chance(critical[-1], serving), turning
            if on_find is None or number == len(intervals):
                continue
            serving &= ~inspect(particles, method, on_find, on_failure, repair_above)[1]


def inspect(particles, method, on_find, on_failure=None, repair_above=None):
    """Inspect and renew particles. Return which had a find that was acted on, and which retire."""
    failed = particles.fails & particles.critical()
    acted = ~failed & (on_find != "leave" and particles.found(method, repair_above))
    retired = acted & (on_find == "retire") | failed & ((on_failure or on_find) == "retire")
    particles.renew(np.flatnonzero((acted | failed) & ~retired), repaired=on_find != "replace")
    return acted, retired
