"""Charts of the unknowns: before and after the evidence, together, and over the inspections."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...bayes import Posterior
from ...report import Block, Chart, Contours, Heading, Line, Table, Text
from .findings import Findings

MOST_PAIRS = 6
SHARES = (0.99, 0.9, 0.5)


def posterior_charts(found: Findings) -> Iterator[Block]:
    posterior = found.posterior
    if not posterior.names:
        return
    yield Heading("Prior and posterior")
    for name in posterior.names:
        marginal = posterior[name]
        log = marginal.prior.log_scale
        after = marginal.density * marginal.values**log
        before = marginal.prior_density * marginal.prior_values**log
        layers = [
            Line(marginal.values, after, "posterior", low=0 * after, high=after),
            Line(marginal.prior_values, before, "prior", dashed=True),
        ]
        y_label = "density of the logarithm" if log else "density"
        yield Chart(f"marginal-{name}", name, layers, x_label=name, y_label=y_label, log_x=log)
    yield from _joints(posterior)
    if posterior.records is not None:
        yield from _course(found)


def _joints(posterior: Posterior) -> Iterator[Block]:
    names, covariance = posterior.names, posterior.covariance
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = covariance / scale[:, None] / scale
    pairs = sorted(itertools.combinations(range(len(names)), 2), key=lambda p: -abs(correlation[p]))
    for i, j in pairs[:MOST_PAIRS]:
        first, second = posterior[names[i]], posterior[names[j]]
        x, y, z = posterior.joint(names[i], names[j])
        # On a logarithmic axis, densities are of the logarithm.
        stretch = np.outer(x**first.prior.log_scale, y**second.prior.log_scale)
        mass, z = z * np.outer(np.gradient(x), np.gradient(y)), z * stretch
        layers = [Contours(x, y, z, "posterior", levels=[*_levels(z, mass), z.max()])]
        # The prior is drawn over the posterior's window, which its own may dwarf.
        prior = np.exp(first.prior.logpdf(x)[:, None] + second.prior.logpdf(y)) * stretch
        if np.ptp(prior) > 0.05 * prior.max():
            levels = prior.max() * np.array([0.25, 0.5, 0.75, 0.95])
            layers.append(Contours(x, y, prior, "prior", levels=levels, filled=False))
        lines = "Lines mark the prior at 25%, 50%, 75% and 95% of its peak here."
        flat = lines if len(layers) > 1 else "The prior is flat here."
        yield Chart(
            f"joint-{names[i]}-{names[j]}",
            f"{names[i]} with {names[j]}",
            layers,
            x_label=names[i],
            y_label=names[j],
            log_x=first.prior.log_scale,
            log_y=second.prior.log_scale,
            note=f"The shades hold 50%, 90% and 99% of the posterior. Correlation "
            f"{correlation[i, j]:.2f}. {flat}",
        )


def _levels(z: Array, masses: Array) -> Array:
    """The densities above which lie the given shares of the mass."""
    order = np.argsort(-z, axis=None)
    mass = np.cumsum(masses.ravel()[order])
    levels = np.unique(np.interp(SHARES, mass / mass[-1], z.ravel()[order]))
    return np.asarray(levels[levels < z.max()])


def _course(found: Findings) -> Iterator[Block]:
    posterior = found.posterior
    yield Heading("From one inspection to the next")
    stages = None
    if posterior.method == "sampler" and posterior.records is not None:
        most = int(posterior.records._columns.ordinal().max()) + 1
        stages = sorted({0, most // 2, most})
        yield Text("Each stage takes a run of the sampler, so only three are shown.")
    course = posterior.course(stages)
    rows = []
    for name in posterior.names:
        low, middle, high = np.array(
            [p[name].quantile([0.05, 0.5, 0.95]) for p in course.values()]
        ).T
        yield Chart(
            f"course-{name}",
            f"{name} as the records came in",
            [Line(list(course), middle, low=low, high=high)],
            x_label="inspections of each site",
            y_label=name,
            log_y=posterior[name].prior.log_scale,
            note="The median, with the 90% credible band.",
        )
        rows.append([figure for p in course.values() for figure in (p[name].mean, p[name].sd)])
    cells = np.reshape(rows, (len(rows), -1, 2)).swapaxes(0, 1).reshape(len(course), -1)
    yield Table(
        "course",
        "The posterior after each inspection",
        ["inspections", *(f"{name} {key}" for name in posterior.names for key in ("mean", "sd"))],
        [[count, *row] for count, row in zip(course, cells, strict=True)],
    )
