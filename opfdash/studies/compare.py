"""Compare methods over many seeds."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from opfdash import caps
from opfdash.errors import InputError, Problem
from opfdash.model.bound import IMPOSSIBLE, Bound
from opfdash.model.grid import Floats
from opfdash.model.objective import Weights
from opfdash.model.record import Many, Whole
from opfdash.model.scenario import Scenario
from opfdash.model.table import FEASIBLE, Table, column
from opfdash.solvers.driver import Search
from opfdash.solvers.interior import batch
from opfdash.solvers.methods import LABELS, METHODS
from opfdash.solvers.settings import (
    REFERENCE_SETTINGS,
    Algorithm,
    Settings,
    default_iterations,
    require_each_once,
)
from opfdash.studies.options import CONSTRAINTS, Option, Several
from opfdash.studies.outcomes import Bounded, Done, Solution, feasible_value, reference_value
from opfdash.studies.statistics import (
    SIGNIFICANCE,
    RankTests,
    describe_runs,
    least_seeds,
    quantile,
    rank_tests,
)
from opfdash.studies.study import (
    NOTHING_YET,
    Opening,
    Page,
    Report,
    ScenarioStudy,
    Tasks,
    gap_percent,
    sentences,
)

_CURVE_POINTS = 101
_LEAST_SEEDS_TO_TEST = 5


class Trial(Solution):
    # Iteration, evaluations, and the objective if the best point was feasible by then.
    curve: Many[tuple[int, int, float | None]]


Trials = dict[str, dict[int, Trial]]  # by method and run


def _run(scenario: Scenario, weights: Weights, settings: Settings) -> Trial:
    search = Search(scenario, weights, settings)
    history = search.run().history
    kept = np.unique(np.linspace(0, len(history) - 1, _CURVE_POINTS).round().astype(int))
    steps = [history[i] for i in kept]
    curve = [(s.iteration, s.evaluations, s.objective if s.feasible else None) for s in steps]
    return Trial.of(search, curve=curve)


def _reference(scenario: Scenario, weights: Weights) -> Bounded:
    return Bounded.proven(Search(scenario, weights, REFERENCE_SETTINGS))


def as_values(solutions: Iterable[Solution]) -> Floats:
    return np.array([solution.rank_key for solution in solutions])


class Compare(ScenarioStudy):
    """Each method runs with `settings`, at seeds that count up from its seed.

    All get equal evaluations, by default GROM's, unless the settings give iterations.
    """

    page = Page(
        "/compare",
        "Compare",
        "Which method is best here? Each runs over many seeds, and rank tests give the verdict.",
    )
    long_tables = ("runs",)
    settings_options: ClassVar[dict[str, Option]] = {
        "seed": Option("First seed", "The seed of each method's first run.", section="Runs"),
        "evaluations": Option(
            "Evaluations",
            "Power flows for each run. The default is GROM's.",
            section="Runs",
            placeholder="GROM's",
        ),
        "iterations": Option("or iterations", "Equal iterations instead, as in the paper.", section="Runs"),
        "population": Option("Population", "How many candidates a method keeps.", section="Runs"),
        "constraints": CONSTRAINTS,
    }

    kind: Literal["compare"] = "compare"
    settings: Settings = Settings()
    algorithms: Annotated[
        tuple[Algorithm, ...],
        Several(
            "Methods",
            "The default is all eight.",
            name="algorithm",
            section="Methods",
            choices={name: LABELS[name] for name in METHODS},
        ),
    ] = tuple(METHODS)
    seeds: Annotated[
        Whole, Field(ge=1, le=caps.SEEDS), Option("Seeds", "How many times each method runs.", section="Runs")
    ] = 20

    @model_validator(mode="after")
    def _check(self) -> Self:
        if local := [name for name in self.algorithms if name not in METHODS]:
            raise InputError(
                Problem(
                    f"{local[0]} has no seeds, and a local optimum is always the reference; leave it out",
                    "algorithms",
                )
            )
        require_each_once(self.algorithms)
        for algorithm in self.algorithms:
            self._settings(algorithm, 0)
        return self

    @property
    def title(self) -> str:
        return f"Comparison on {self.subject}"

    def prepare(self) -> None:
        batch.warm_up()

    def _settings(self, algorithm: str, run: int) -> Settings:
        given = self.settings.replace(algorithm=algorithm, seed=self.settings.seed + run)
        if given.iterations or given.evaluations:
            return given
        grom = given.replace(algorithm="grom")
        return given.replace(evaluations=grom.evaluations_for(default_iterations(self.scenario)))

    def tasks(self, done: Done) -> Tasks:
        tasks: Tasks = {"reference": partial(_reference, self.scenario, self.weights)}
        for run in range(self.seeds):
            for name in self.algorithms:
                tasks[f"{name}.{run}"] = partial(self._run_one, name, run)
        return tasks

    def _run_one(self, algorithm: str, run: int) -> Trial:
        return _run(self.scenario, self.weights, self._settings(algorithm, run))

    def open(self, row: str, done: Done) -> Opening:
        name, _, run = row.partition(".")
        controls = (done.get(row, Trial) if run else done.get(row, Bounded)).controls
        title = f"{LABELS[name]}, seed {self.settings.seed + int(run)}" if run else "The reference"
        return Opening(self.scenario, self.weights, controls, title)

    def findings(self, done: Done) -> Report:
        runs: Trials = {}
        for name in self.algorithms:
            for run in range(self.seeds):
                if trial := done.find(f"{name}.{run}", Trial):
                    runs.setdefault(name, {})[run] = trial
        solved = done.find("reference", Bounded)
        reference, bound = reference_value(solved), (solved and solved.bound) or Bound()
        # The tests need the same seeds for every method, which matters in a partial result.
        shared = [run for run in range(self.seeds) if all(run in found for found in runs.values())]
        tests = None
        if len(runs) > 1 and len(shared) >= _LEAST_SEEDS_TO_TEST:
            tests = rank_tests({n: as_values([found[r] for r in shared]) for n, found in runs.items()})
        budget = self._settings(self.algorithms[0], 0)
        equal = f"{budget.iterations:,} iterations" if budget.iterations else ""
        notes = [
            f"Each method has {equal or f'at most {budget.evaluations:,} evaluations'}"
            f" and {budget.population} members.",
            "An infeasible run ranks below every feasible one. A statistic that would be an"
            " infeasible run's is left empty. The standard deviation is over feasible runs. Values that"
            " agree to seven digits tie.",
            sentences(_describe_reference(solved), self._describe_bound(solved, runs)),
        ]
        if tests and tests.friedman_p is not None:
            notes.append(f"Friedman's test, with seeds as blocks: p = {tests.friedman_p:.2g}.")
        if not runs:
            summary = NOTHING_YET
        elif not any(trial.feasible for found in runs.values() for trial in found.values()):
            summary = sentences("No run has ended feasible.", IMPOSSIBLE if bound.proven_infeasible else "")
        else:
            summary = _verdict(tests, len(shared), len(self.algorithms))
        return Report(
            summary=summary,
            notes=tuple(filter(None, notes)),
            tables=(self._methods(runs, reference, bound, tests), _pairs(tests), self._runs(runs, reference)),
            data={
                "reference": reference,
                "floor": bound.floor,
                "friedman_p": tests.friedman_p if tests else None,
                "curves": {name: _bands(list(found.values())) for name, found in runs.items()},
            },
        )

    def _describe_bound(self, solved: Bounded | None, runs: Trials) -> str:
        if solved is None or solved.bound is None:
            return ""
        bound = solved.bound
        stated = "" if bound.lower_bound is None else f"The proven lower bound is {bound.show(self.weights)}."
        if not solved.feasible and any(trial.feasible for found in runs.values() for trial in found.values()):
            return stated
        return sentences(bound.verdict(self.weights, feasible_value(solved)), stated)

    def _methods(self, runs: Trials, reference: float | None, bound: Bound, tests: RankTests | None) -> Table:
        rows = []
        for name, found in runs.items():
            values = as_values(found.values())
            spread = describe_runs(values)
            rows.append(
                {
                    "algorithm": name,
                    "label": LABELS[name],
                    "runs": len(found),
                    **spread,
                    "gap_percent": gap_percent(spread["median"], reference),
                    "reference": reference,
                    "lower_bound": bound.lower_bound,
                    "mean_rank": tests.mean_ranks[name] if tests else None,
                    "evaluations": next(iter(found.values())).evaluations,
                    "seconds": float(np.median([o.seconds for o in found.values()])),
                    "row": f"{name}.{list(found)[values.argmin()]}",
                }
            )
        order = list(tests.mean_ranks) if tests else list(runs)
        rows.sort(key=lambda row: order.index(str(row["algorithm"])))
        columns = (
            column("label", "Method"),
            column("runs", "Runs"),
            column("feasible_percent", "Feasible (%)", 0),
            *(self.objective_column(key, key.title()) for key in ("min", "median", "max", "std")),
            column("gap_percent", "Median gap (%)", 3),
            column("mean_rank", "Mean rank", 2),
            self.objective_column("reference", "Reference"),
            self.objective_column("lower_bound", "Proven bound"),
            column("evaluations", "Evaluations", 0),
            column("seconds", "Time (s)", 3),
        )
        return Table(key="methods", title="Methods", columns=columns, rows=rows)

    def _runs(self, runs: Trials, reference: float | None) -> Table:
        rows = [
            {
                "algorithm": name,
                "label": LABELS[name],
                "seed": self.settings.seed + run,
                **{key: getattr(outcome, key) for key in ("objective", "feasible", "seconds", "violations")},
                "gap_percent": gap_percent(feasible_value(outcome), reference),
                "row": f"{name}.{run}",
            }
            for name, found in runs.items()
            for run, outcome in found.items()
        ]
        columns = (
            column("label", "Method"),
            column("seed", "Seed"),
            self.objective_column(),
            FEASIBLE,
            column("gap_percent", "Gap (%)", 3),
            column("seconds", "Time (s)", 3),
            column("violations", "Violations"),
        )
        return Table(key="runs", title="Every run", columns=columns, rows=rows)


def _describe_reference(outcome: Solution | None) -> str:
    if outcome is None:
        return ""
    if outcome.unconverged:
        return "There is no reference: IPOPT did not converge."
    if outcome.feasible:
        return f"The reference, a feasible local optimum, is {outcome.objective:,.7g}."
    return f"There is no reference: IPOPT found no feasible point ({outcome.violations})."


def _bands(outcomes: list[Trial]) -> dict[str, Any]:
    curves = np.array([outcome.curve for outcome in outcomes], float)
    values = np.where(np.isnan(curves[:, :, 2]), math.inf, curves[:, :, 2]).T
    shares = {"lower": 0.25, "median": 0.5, "upper": 0.75}
    return {
        "iterations": curves[0, :, 0].tolist(),
        "evaluations": curves[0, :, 1].tolist(),
        **{name: [quantile(at, share) for at in values] for name, share in shares.items()},
    }


def _pairs(tests: RankTests | None) -> Table:
    rows = [
        {
            "better": LABELS[pair.better],
            "worse": LABELS[pair.worse],
            "p_value": pair.p_value,
            "p_holm": pair.p_holm,
            "significant": pair.p_holm < SIGNIFICANCE,
        }
        for pair in (tests.pairs if tests else [])
    ]
    columns = (
        column("better", "Ranks better"),
        column("worse", "Ranks worse"),
        column("p_value", "p", 5),
        column("p_holm", "p, Holm-corrected", 5),
        column("significant", "Significant at 5%"),
    )
    return Table(key="pairs", title="Rank-sum tests", columns=columns, rows=rows)


def _verdict(tests: RankTests | None, seeds: int, methods: int) -> str:
    if methods < 2:
        return "A verdict needs two methods."
    needed = max(least_seeds(methods), _LEAST_SEEDS_TO_TEST)
    if tests is None:
        return f"The seeds are too few for a verdict: {methods} methods need at least {needed} each."
    best, *others = tests.mean_ranks
    level = [LABELS[name] for name in others if tests.mean_ranks[name] == tests.mean_ranks[best]]
    if len(level) == len(others):
        return "No method ranks above another."
    first = f"{LABELS[best]} ranks first" + (f" (level with {', '.join(level)})" if level else "")
    beaten = {p.worse for p in tests.pairs if p.better == best and p.p_holm < SIGNIFICANCE}
    if not beaten and seeds < needed:
        return (
            f"{first}, but {seeds} seeds are too few: with {methods} methods, not even a"
            f" clean sweep would be significant. That takes at least {needed} seeds, and 20 show smaller"
            " differences."
        )
    close = [LABELS[name] for name in others if name not in beaten]
    if not beaten or (tests.friedman_p or 0) >= SIGNIFICANCE:
        return f"{first}, but is not significantly better than any other method."
    but = f" except {', '.join(close)}" if close else ""
    return f"{first}, and is significantly better than every other method{but}."
