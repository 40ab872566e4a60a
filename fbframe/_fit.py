"""Fitting a fleet, and what can be asked of the result."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from ._base.errors import announce
from ._base.parallel import if_running
from ._base.points import point_count
from ._base.types import Progress
from ._data.records import Records
from ._decision.caveats import changed_policy, no_scatter, resampled_attributes
from ._decision.costs import Costs
from ._decision.due import Due, due_list
from ._decision.failure_rate import FailureRate, verified_failure_rate
from ._decision.forecast import forecast, require_intervals
from ._decision.limits import Terms
from ._decision.plan import Plan, plan
from ._decision.problem import ForecastProblem
from ._decision.summary import Forecast
from ._decision.work.result import WorkList
from ._decision.work.terms import Capacity, WorkTerms
from ._decision.work.thresholds import stated_thresholds
from ._engines.refinement import Refinement
from ._inference.checks.confounding import decided_by_priors
from ._inference.checks.tally import ModelCheck
from ._inference.course import Stage, earlier_stages
from ._inference.curves import Landmark, landmarks
from ._inference.fitting import Settings, solve
from ._inference.groups import Group, groups
from ._inference.late_start import late_start
from ._inference.likelihood import Evidence, Likelihood
from ._inference.prediction.asked import Asked
from ._inference.prediction.predict import Prediction, predict
from ._model.fleet import FleetModel
from ._model.policy import Policy
from .bayes import Posterior, infer
from .bayes._mle import maximum_likelihood, read_off_grid

OnFind: TypeAlias = Literal["repair", "replace", "retire", "leave"]
OnFailure: TypeAlias = Literal["repair", "retire"]
COSTLY_LIVES = 1000
"""Beyond so many, a search for the maximum likelihood would take a good part of a fit."""
COURSE = 12


class FleetPosterior(Posterior):
    """A posterior that knows its fleet, and so can look ahead. It comes from :func:`fit`."""

    def __init__(
        self,
        _posterior: Posterior,
        _evidence: Evidence,
        _refinement: Refinement,
        _settings: Settings,
        _doubts: Sequence[str] = (),
        _fitted: Posterior | None = None,
    ) -> None:
        self._adopt(_posterior, _doubts)
        self._evidence, self._refinement, self._settings = _evidence, _refinement, _settings
        self._fitted = _posterior if _fitted is None else _fitted
        self._check: ModelCheck | None = None
        self._mle: dict[str, float | None] | None = None

    @property
    def model(self) -> FleetModel:
        """The model that was fitted."""
        return self._evidence.model

    @property
    def records(self) -> Records | None:
        """The records that it was fitted to."""
        return self._evidence.prepared.records

    def course(self, inspections: Sequence[int] | None = None) -> dict[int, Posterior]:
        """The sequential posterior: that after each site's first so many inspections.

        The stages are not checked for misfit. Other evidence counts throughout.

        Parameters
        ----------
        inspections
            The stages. By default none and each; or 12 evenly spread, if there are more.

        Returns
        -------
        dict
            A posterior for each number of inspections.
        """
        records = self.records
        most = 0 if records is None else int(records._columns.ordinal().max()) + 1
        if inspections is None:
            inspections = np.unique(np.linspace(0, most, COURSE + 1).round().astype(int)).tolist()
        found: dict[int, Posterior] = dict.fromkeys(inspections, self)
        earlier = sorted(count for count in found if records is not None and count < most)
        quiet = attrs.evolve(
            self._settings, progress=None, executor=if_running(self._settings.executor)
        )
        whole = Stage(self._fitted, self._evidence, self._refinement, self.warnings)
        stages = earlier_stages(whole, earlier, quiet)
        for done, count in enumerate(earlier):
            if self._settings.progress:
                self._settings.progress("Following the course", done, len(earlier))
            stage = next(stages)
            found[count] = stage.posterior
            # With no records, unlike sites have no "one new site" to look ahead for.
            if count or not self.model._named_columns:
                found[count] = FleetPosterior(
                    stage.posterior, stage.evidence, stage.refinement, quiet, stage.doubts
                )
        return found

    def prior(self) -> "FleetPosterior":
        """The same fleet with nothing learnt about the unknowns, to see what the evidence bought.

        Each site's risk still rests on its own history.

        Returns
        -------
        FleetPosterior
            Whose forecasts and plans are averaged over the priors.
        """
        untaught = infer(
            self.model.unknowns,
            lambda values: np.zeros(point_count(values)),
            seed=self._settings.seed,
        )
        return FleetPosterior(
            untaught, self._evidence, self._refinement, self._settings, (), self._fitted
        )

    def landmarks(self) -> dict[str, Landmark]:
        """The figures that are quoted from the curves: a50, a90 and the B-lives.

        ``pod.a50`` and ``pod.a90`` (``pod.NAME.a90`` for a named method) are the sizes found
        50% and 90% of the time; the ``q95`` of a90 is its 95% upper bound. ``initiation.b1``
        and ``initiation.b10`` are the ages by which 1% and 10% of sites have a crack, and
        ``repair.b1`` and ``repair.b10`` the same after a repair. A name holds its level where
        levels differ, as in ``initiation[spar].b10``. Effects and the spread are left out.

        Returns
        -------
        dict
            A :class:`Landmark` for each name, in the model's unit of size or of time.
        """
        return landmarks(self._evidence.prepared.engine.strata, self, self._refinement)

    def groups(self) -> tuple[Group, ...]:
        """Which aircraft, spans or batches are the bad ones: the levels of a spread's column.

        Returns
        -------
        tuple
            A :class:`Group` for each level, worst first. It is empty without a spread.
        """
        return groups(self._evidence.prepared, self, self._refinement)

    def mle(self) -> dict[str, float | None]:
        """The maximum-likelihood estimate of each unknown, within its prior's bounds.

        With uniform priors it is the mode. It is worked out when it is first asked for.

        Returns
        -------
        dict
            By name. A value is None if the likelihood is as high at both of its bounds.

        Warns
        -----
        ResultWarning
            For each value that sits on a bound, beyond which the likelihood may rise further.
        """
        found = dict(self._maximum())
        announce(
            f"The maximum-likelihood estimate of {name} sits on a prior's bound, {found[name]:.4g}."
            for name in self._mle_on_bounds()
        )
        return found

    def check(self) -> ModelCheck:
        """The check of the fitted model against its evidence: a posterior predictive check.

        :func:`fit` has made it already, unless it was told not to.

        Returns
        -------
        ModelCheck
            Finds, failures, growth between readings and trials, each against its prediction.
        """
        result = self._checked()
        announce(result.warnings)
        return result

    def predict(
        self,
        inspections: Iterable[tuple[Any, Any] | tuple[Any, Any, Mapping[str, Any]]],
        *,
        method: str | None = None,
        executor: Executor | None = None,
    ) -> tuple[Prediction, ...]:
        """What inspections of some sites would report, and those sites' remaining lives.

        Parameters
        ----------
        inspections
            Pairs of a site and a time, which is a usage, a year or a date as in the records.
            Each stands alone, as its site's next inspection. Without records, any site is new.
            A third item may give the inspection's attributes, as in ``{"run": 4}``. Without it,
            the inspection draws its own, as one in a forecast does.
        method
            The inspection method. By default, that of each site's last inspection.
        executor
            Shares many sites among workers. The result does not depend on it.

        Returns
        -------
        tuple
            A :class:`Prediction` for each pair, in their order.
        """
        asked = Asked.of(
            self._evidence.prepared, list(inspections), self.model.inspection_attributes
        )
        predictions, doubts = self._predict(asked, method, executor)
        announce(doubts)
        return predictions

    def forecast(
        self,
        intervals: Sequence[float],
        *,
        on_find: OnFind | None = None,
        method: str | None = None,
        repair_above: float | str | None = None,
        on_failure: OnFailure | None = None,
        executor: Executor | None = None,
    ) -> Forecast:
        """The risks and finds under a schedule.

        Parameters
        ----------
        intervals
            The usage between inspections, in the records' unit of time, counted
            from each site's last record.
        on_find
            What follows a find or a failure. A repair is as new, unless the model has a repair
            law; a replacement always is. Under ``leave`` finds stay in service, and a failure is
            repaired. The default is ``repair``, but ``leave`` for grades without ``repair_above``.
        method
            The inspection method, if the model has several.
        repair_above
            A size as it is reported, a word or a grade. Only a report that is worse gets
            ``on_find``, and the rest stay in service. By default every find gets it, or every
            grade of the risk.
        on_failure
            What follows a failure, if not the same as follows a find.
        executor
            Shares a large fleet among workers. The result does not depend on it.

        Returns
        -------
        Forecast
            With a value for each interval.
        """
        policy = self._policy(on_find, method, repair_above, on_failure)
        require_intervals(intervals)
        result = forecast(self._problem(policy.every(intervals), executor))
        caveats = self._policy_caveats("forecast", _later(result), policy)
        caveats += self._inspection_caveats()
        result = attrs.evolve(result, warnings=(*result.warnings, *caveats))
        announce(result.warnings)
        return result

    def failure_rate(
        self,
        intervals: Sequence[float],
        *,
        on_find: OnFind | None = None,
        method: str | None = None,
        repair_above: float | str | None = None,
        on_failure: OnFailure | None = None,
        executor: Executor | None = None,
    ) -> FailureRate:
        """The rate of failure at every moment of a schedule, where cracks fail.

        Parameters
        ----------
        intervals, on_find, method, repair_above, on_failure
            As for :meth:`forecast`.
        executor
            Shares a large fleet among workers. The result does not depend on it.

        Returns
        -------
        FailureRate
            The saw-tooth, with its credible band.
        """
        policy = self._policy(on_find, method, repair_above, on_failure)
        require_intervals(intervals)
        result = verified_failure_rate(self._problem(policy.every(intervals), executor))
        announce(result.warnings)
        return result

    def plan(
        self,
        horizon: float,
        *,
        limit: float | None = None,
        rate_limit: float | None = None,
        shortest: float | None = None,
        step: float | None = None,
        costs: Costs | None = None,
        on_find: OnFind = "repair",
        method: str | None = None,
        repair_above: float | str | None = None,
        on_failure: OnFailure | None = None,
        executor: Executor | None = None,
    ) -> Plan:
        """The fewest inspections that keep the worst site within a limit, and the cheapest.

        Parameters
        ----------
        horizon
            The usage to plan for, counted from each site's last record.
        limit
            On any site's risk in any interval. Refused where cracks fail.
        rate_limit
            In its place: on the rate, per unit of usage, at which any site's crack turns
            critical at any time. Refused for grades. With ``costs``, both limits may be left out.
        shortest
            No interval is shorter than this.
        step
            Intervals are rounded down to a multiple of this, except the last.
        costs
            Also find the cheapest schedule within the limit.
        on_find, method, repair_above, on_failure
            As for :meth:`forecast`. ``leave`` is refused, since inspections would protect nothing.
        executor
            Shares a large fleet among workers. The result does not depend on it.

        Returns
        -------
        Plan
            Its intervals, like ``horizon``, ``shortest`` and ``step``, are in the records' unit
            of time.
        """
        terms = Terms(
            horizon=horizon, limit=limit, rate_limit=rate_limit, shortest=shortest, step=step
        )
        policy = self._policy(on_find, method, repair_above, on_failure, planning=True)
        result = self._plan(terms, costs, policy, executor)
        offered = filter(None, (result.fewest, result.safest, result.cheapest))
        longest = max(offered, key=lambda schedule: len(schedule.intervals)).forecast
        caveats = [*self._policy_caveats("plan", _later(longest), policy), *self._scatter_caveats()]
        caveats += self._inspection_caveats()
        result = attrs.evolve(result, warnings=(*result.warnings, *caveats))
        announce(result.warnings)
        return result

    def work_list(
        self,
        horizon: float,
        *,
        by: str = "site",
        limit: float | None = None,
        rate_limit: float | None = None,
        limit_on: Literal["site", "group"] = "site",
        methods: Sequence[str] | None = None,
        costs: Costs | None = None,
        windows: float | Sequence[float] | None = None,
        capacity: Capacity | None = None,
        shortest: float | None = None,
        step: float | None = None,
        on_find: OnFind = "repair",
        repair_above: float | str | Sequence[float | str | None] | None = None,
        on_failure: OnFailure | None = None,
        today: Any = None,
        usage_per_day: float | None = None,
        executor: Executor | None = None,
    ) -> WorkList:
        """When and how to inspect each site: the fewest inspections, or with costs the cheapest.

        Parameters
        ----------
        horizon
            The usage to plan for, counted from today.
        by
            ``"site"``, or a column whose sites are opened up together and share a schedule.
        limit, rate_limit, shortest, step, on_find, on_failure
            As for :meth:`plan`. A first inspection may come sooner than ``shortest``.
        limit_on
            Whether the limit holds for each site, or for any site of a group.
        methods
            Those to choose among at each inspection. By default all of the model's.
        costs
            The cost of an inspection may differ by method.
        windows
            The only times at which a site can be inspected, on its own clock: a list, or a period
            whose multiples they are. A group keeps the clock of its oldest site.
        capacity
            The most inspections in each period.
        repair_above
            As for :meth:`forecast`. With costs it may be a list to choose from, in which None
            repairs every find, or ``"best"`` to try each grade or word, or five sizes.
        today
            A date or a year, if the records have those. By default that of the latest record.
        usage_per_day
            With ``today``, it gives dates to records that have none. Every site's last record is
            then today's.
        executor
            Shares a large fleet among workers. The result does not depend on it.

        Returns
        -------
        WorkList
            If the limit cannot be kept, it says which sites break it and when.
        """
        terms = Terms(
            horizon=horizon, limit=limit, rate_limit=rate_limit, shortest=shortest, step=step
        )
        # Only now, since its dozen modules would slow the start of every study.
        from ._decision.work.planning import work_list

        work = WorkTerms(
            by=by,
            limit_on=limit_on,
            methods=methods,
            windows=windows,
            capacity=capacity,
            today=today,
            usage_per_day=usage_per_day,
        )
        prepared = self._evidence.prepared
        method = work.method_names(prepared.site)[0]
        on_find = "repair" if on_find == "leave" and repair_above is not None else on_find
        policies = [
            self._policy(on_find, method, threshold, on_failure, planning=True)
            for threshold in stated_thresholds(prepared, repair_above, costs)
        ]
        problem = self._problem(policies[0], executor)
        result = work_list(problem, terms, work, costs, policies)
        caveats = [*self._scatter_caveats(), *self._inspection_caveats()]
        if result.tasks and result.repair_above is None:
            plain = attrs.evolve(policies[0], repair_above=None)
            caveats += self._policy_caveats("plan", horizon, plain)
        result = attrs.evolve(result, warnings=(*result.warnings, *caveats))
        announce(result.warnings)
        return result

    def due(
        self,
        horizon: float,
        *,
        limit: float | None = None,
        rate_limit: float | None = None,
        step: float | None = None,
        executor: Executor | None = None,
    ) -> tuple[Due, ...]:
        """Each site's latest safe next inspection, most urgent first.

        Parameters
        ----------
        horizon, limit, rate_limit, step
            As for :meth:`plan`.
        executor
            Shares a large fleet among workers. The result does not depend on it.

        Returns
        -------
        tuple
            A :class:`Due` for each site in service, with times in the records' unit.
        """
        terms = Terms(horizon=horizon, limit=limit, rate_limit=rate_limit, step=step)
        lines, doubts = self._due(terms, executor)
        announce(doubts)
        return lines

    @property
    def _has_evidence(self) -> bool:
        return bool(self._evidence.sources)

    def _predict(
        self, asked: Asked, method: str | None, executor: Executor | None
    ) -> tuple[tuple[Prediction, ...], list[str]]:
        settings = attrs.evolve(self._settings, executor=executor)
        return predict(self._evidence.prepared, self, self._refinement, asked, method, settings)

    def _checked(self) -> ModelCheck:
        if self._check is None:
            self._check = self._evidence.check(self, self._refinement)
        return self._check

    def _maximum(self, executor: Executor | None = None) -> dict[str, float | None]:
        """The estimate. The fit's own executor may have been shut down by now."""
        if self._mle is None and len(self._evidence.prepared.lives) > COSTLY_LIVES:
            self._mle = read_off_grid(self._fitted)
        if self._mle is None and self._has_evidence:
            likelihood = Likelihood(self._evidence, self._refinement, executor)
            self._mle = maximum_likelihood(self._fitted, likelihood)
        return self._mle or dict.fromkeys(self.names)

    def _mle_on_bounds(self) -> list[str]:
        return [name for name, x in self._maximum().items() if x in self.priors[name].bounds]

    def _policy_caveats(self, subject: str, horizon: float, policy: Policy) -> list[str]:
        if self.records is None or not horizon or self.model.grades or policy.leaves:
            return []
        return changed_policy(
            self.records._columns,
            subject,
            policy.on_find,
            lambda: forecast(self._problem(policy.every([horizon]))),
            sized=self.model.growth is not None,
        )

    def _scatter_caveats(self) -> list[str]:
        models = self._evidence.prepared.engine.strata.models
        return [warning for model in models for warning in no_scatter(model)][:1]

    def _inspection_caveats(self) -> list[str]:
        return resampled_attributes(self._evidence.prepared.engine.strata.models)

    def _plan(
        self, terms: Terms, costs: Costs | None, policy: Policy, executor: Executor | None = None
    ) -> Plan:
        return plan(self._problem(policy, executor), terms, costs)

    def _prior_plan(self, terms: Terms, policy: Policy, executor: Executor | None) -> Plan:
        """The plan with nothing learnt, of which a study tells only the worst site and the mean."""
        problem = self.prior()._problem(policy, executor)
        return plan(attrs.evolve(problem, tells_sites=False), terms, None)

    def _due(
        self, terms: Terms, executor: Executor | None = None
    ) -> tuple[tuple[Due, ...], list[str]]:
        # The method of the next inspection has no bearing on the risk before it.
        any_method = next(iter(self._evidence.prepared.site.methods))
        lines, doubts = due_list(self._problem(self._policy("repair", any_method), executor), terms)
        return lines, [*doubts, *self._scatter_caveats()]

    def _policy(
        self,
        on_find: str | None,
        method: str | None,
        repair_above: float | str | None = None,
        on_failure: str | None = None,
        *,
        planning: bool = False,
    ) -> Policy:
        # A threshold must suit the sizes of every level.
        models = self._evidence.prepared.engine.strata.models
        stated = on_find, method, repair_above, on_failure
        each = [Policy.ahead(model, *stated, planning=planning) for model in models]
        return each[0]

    def _problem(self, policy: Policy, executor: Executor | None = None) -> ForecastProblem:
        problem = ForecastProblem.of(self._evidence.prepared, self, policy, self._refinement)
        return attrs.evolve(problem, executor=executor, progress=self._settings.progress)


def fit(
    model: FleetModel,
    records: Records | None = None,
    *,
    seed: int = 0,
    engine: Literal["auto", "grid", "sampler"] = "auto",
    progress: Progress | None = None,
    executor: Executor | None = None,
    check: bool = True,
) -> FleetPosterior:
    """Learn a model's unknowns from a fleet's records, and from its other evidence.

    Parameters
    ----------
    model
        The models, with a prior in place of each unknown.
    records
        From :func:`read_records`. Without any, the fleet is one new site.
    seed
        For the sampler, and for draws from the posterior.
    engine
        By default a grid for up to three unknowns, and a sampler for up to thirty.
    progress
        Called with a task's name, the work done and its total.
    executor
        Shares a large fleet among workers. The result does not depend on it.
    check
        Check the fitted model against its evidence, and count a misfit among the ``warnings``.

    Returns
    -------
    FleetPosterior
        The unknowns, in the model's own units, and the means to forecast and plan.

    Warns
    -----
    ResultWarning
        For each of the posterior's ``warnings``.
    """
    posterior = fit_quietly(model, records, Settings(seed, engine, progress, executor), check=check)
    announce(posterior.warnings)
    return posterior


def fit_quietly(
    model: FleetModel, records: Records | None, settings: Settings, *, check: bool = True
) -> FleetPosterior:
    """:func:`fit`, with its warnings kept and not raised."""
    settings.begin("Fitting")
    posterior = _solved(model, records, settings)
    settings.begin("Checking the fit")
    misfits = posterior._checked().warnings if check else ()
    prepared = posterior._evidence.prepared
    late = late_start(prepared, posterior, posterior._refinement)
    confounded = decided_by_priors(prepared.engine.strata, posterior)
    posterior._adopt(posterior, [*misfits, *late, *confounded])
    return posterior


def _later(ahead: Forecast) -> float:
    """A schedule's whole time, or 0 if it has one interval, on which no find has any bearing."""
    return float(ahead.times[-1]) * (len(ahead.intervals) > 1)


def _solved(model: FleetModel, records: Records | None, settings: Settings) -> FleetPosterior:
    evidence = Evidence.of(model, records)
    posterior, refinement, doubts = solve(evidence, settings)
    return FleetPosterior(posterior, evidence, refinement, settings, doubts)
