"""The commands that serve the dashboard, and that handle one point."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from opfdash.cli import options as o

if TYPE_CHECKING:
    from opfdash.model.bound import Bound
    from opfdash.model.grid import Grid
    from opfdash.model.results import Point, Result
    from opfdash.model.scenario import Scenario


def serve(
    host: Annotated[str, Option(help="Any but a loopback address implies --shared.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free port.")] = 8050,
    data_dir: o.DataDir = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    shared: Annotated[bool, Option("--shared", help="Give each browser its own runs.")] = False,
    time_limit: Annotated[int, Option(min=1, help="Seconds that a job may compute.")] = 14_400,
    scheduler: o.Scheduler = None,
    base_path: Annotated[str, Option(metavar="/PREFIX", help="Serve everything under this path.")] = "",
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="Trust the forwarded address and scheme. Implies --shared.")
    ] = False,
) -> None:
    """Start the dashboard."""
    from opfdash.runs.processes import end_fork_server
    from opfdash.web.server.serve import serve as start

    try:
        start(host, port, data_dir, not no_browser, shared, time_limit, scheduler, base_path, behind_proxy)
    finally:
        end_fork_server()


def run(
    source: o.Source,
    case: o.Case = None,
    weight: o.Weight = None,
    algorithm: o.Algorithm = "grom",
    seed: o.Seed = 1,
    population: o.Population = 50,
    iterations: o.Iterations = None,
    evaluations: o.Evaluations = None,
    constraints: o.Constraints = "feasibility",
    polish: Annotated[bool, Option("--polish", help="Finish with IPOPT from the best point.")] = False,
    bound: Annotated[
        bool, Option("--bound", help="Prove how much better any point can be, or that none is feasible.")
    ] = False,
    plants: o.Plants = None,
    costs: o.Costs = None,
    coordinates: o.Coordinates = None,
    adjust: o.Adjust = None,
    verify: o.Verify = False,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Optimise a scenario. The exit status is 1 if no feasible point is found."""
    from opfdash.api.progress import progress_bar
    from opfdash.cli.output import say, tell
    from opfdash.model.grid import Grid
    from opfdash.model.objective import describe
    from opfdash.solvers import advice
    from opfdash.solvers.driver import Search
    from opfdash.solvers.methods import LABELS, METHODS
    from opfdash.solvers.settings import Settings

    scenario, weights = o.load_problem(source, plants, case, weight, adjust, costs, coordinates)
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    settings = Settings.parse(
        {"algorithm": algorithm, "seed": seed, "constraints": constraints, "polish": polish, **budget}
    )
    if output:
        from opfdash.reports import output_files

        output_files.check(output, source, plants, costs, coordinates)
    grid = Grid(scenario)
    impossible = advice.supply_problem(grid)
    if impossible:
        tell(f"Warning: no method can succeed. {impossible}")
    elif algorithm in METHODS and (odds := advice.poor_odds(grid)):
        tell(f"Warning: {odds} Press Ctrl-C, and add --algorithm interior.")
    if algorithm not in METHODS and (iterations or evaluations or constraints != "feasibility"):
        tell(f"Note: --iterations, --evaluations and --constraints do not apply to {algorithm}.")
    with progress_bar(LABELS[algorithm]) as update:
        update(0)
        search = Search(scenario, weights, settings)
        try:
            while not search.done:
                search.advance()
                update(search.progress)
        except KeyboardInterrupt:
            if not search.history:
                tell("Stopped before there was a point to show.")
                raise Exit(130) from None
            tell("Stopped. This is the best point so far.")
    result = advice.with_warnings(search)
    proven = _prove(grid, result) if bound and not result.stopped else None
    if proven:
        result = result.with_bound(proven)
    if not json:
        effort = f"{result.evaluations:,} evaluations in {result.seconds:.3f} s"
        say(f"{LABELS[algorithm]} on {scenario.name}, {describe(weights)}; seed {seed}, {effort}")
        if algorithm not in METHODS and result.solved_by != algorithm:
            say(f"It could not answer this problem, so {LABELS[result.solved_by]} did.")
        if before := result.before_polish:
            value = "diverged" if before.objective is None else f"{before.objective:.9g}"
            say(f"Before the polish: {value}, {'feasible' if before.feasible else 'INFEASIBLE'}")
    _present(scenario, weights, result, verify, json, proven)
    if output:
        from opfdash.runs.records import RunBody, RunRequest

        request = RunRequest(scenario=scenario, weights=weights, algorithms=(algorithm,), settings=settings)
        output_files.write_run(output, request, RunBody(results=(result,)), not result.stopped)
        tell(f"Wrote {output}.")
    for warning in result.warnings:
        if warning != impossible:
            tell(f"Note: {warning}")
    if algorithm not in METHODS and result.feasible and not result.local_optimum:
        tell("IPOPT did not converge, so a better point may exist.")
    if not result.feasible:
        tell(f"No feasible point was found. {impossible or _advice_after_failure(result, proven)}")
    raise Exit(130 if result.stopped else int(not result.feasible))


def _prove(grid: "Grid", result: "Result") -> "Bound":
    """Ctrl-C ends the proof with the weaker bound that it has by then."""
    import signal

    from opfdash.solvers.bound.proof import prove

    interrupts: list[int] = []
    before = signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    try:
        return prove(grid, result.weights, result, should_stop=lambda: bool(interrupts))
    finally:
        signal.signal(signal.SIGINT, before)


def _advice_after_failure(result: "Result", proven: "Bound | None") -> str:
    from opfdash.model.results import summarise

    cause = f"At the best one, {summarise(result.violations)}."
    if proven:
        cause = f"{cause} {proven.verdict(result.weights, None)}"
    if result.proven_infeasible or not result.iterations or result.before_polish:
        return f"{cause} Ease those limits, or lower the load."
    if result.constraints == "penalty":
        return f"{cause} The paper's penalty allows that: leave out --constraints, or add --polish."
    return f"{cause} One may exist: try --algorithm interior."


def evaluate(
    source: o.Source,
    controls: o.Controls = None,
    plants: o.Plants = None,
    costs: o.Costs = None,
    coordinates: o.Coordinates = None,
    adjust: o.Adjust = None,
    case: o.Case = None,
    weight: o.Weight = None,
    verify: o.Verify = False,
    output: o.Output = None,
    json: o.Json = False,
) -> None:
    """Run one power flow. Controls that are not given keep their initial values."""
    from opfdash import api
    from opfdash.api.inputs import load_controls
    from opfdash.cli.output import say, tell
    from opfdash.model.grid import Grid
    from opfdash.model.objective import describe
    from opfdash.solvers.advice import supply_problem

    scenario, weights = o.load_problem(source, plants, case, weight, adjust, costs, coordinates)
    if output:
        from opfdash.reports import output_files

        output_files.check(output, source, plants, costs, coordinates, controls)
    point = api.evaluate(scenario, load_controls(controls) if controls else {}, weights=weights)
    if output:
        from opfdash.reports.exports import Solved

        output_files.write(output, Solved(scenario, weights, point).write(output_files.ending_of(output)))
        tell(f"Wrote {output}.")
    if not json:
        say(f"Power flow on {scenario.name}, {describe(weights)}")
    _present(scenario, weights, point, verify, json)
    if point.objective is None:
        tell(
            supply_problem(Grid(scenario))
            or "opfdash run --algorithm interior may find controls at which it converges."
        )


def _present(
    scenario: "Scenario",
    weights: dict[str, float],
    point: "Point",
    verify: bool,
    json: bool,
    proven: "Bound | None" = None,
) -> None:
    from opfdash.cli.output import print_json, print_table, say
    from opfdash.formats.pandapower.crosscheck import cross_check
    from opfdash.model import point_tables
    from opfdash.model.grid import Grid
    from opfdash.model.objective import objective_metric

    check = cross_check(scenario, point) if verify else None
    if json:
        print_json(point.to_dict() | ({"verification": check.to_dict()} if check else {}))
        return
    if point.objective is None:
        say("INFEASIBLE: the power flow does not converge.")
        return
    value = f"{point.objective:.9g} {objective_metric(weights).unit}".strip()
    say(f"Objective: {value}, {'feasible' if point.feasible else 'INFEASIBLE'}")
    if proven and proven.lower_bound is not None:
        verdict = proven.verdict(weights, point.objective) if point.feasible else ""
        say(f"Proven lower bound: {proven.show(weights)}. {verdict}".strip())
    low, high = (pick(point.buses, key=lambda bus: bus.vm_pu) for pick in (min, max))
    say(f"Voltages: {low.vm_pu:.5f} p.u. at bus {low.bus} to {high.vm_pu:.5f} p.u. at bus {high.bus}")
    if check:
        say(str(check))
    for table in point_tables.all_tables(Grid(scenario), point):
        if table.key not in ("buses", "branches"):
            print_table(table)
