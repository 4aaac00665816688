"""The figures of each study, for its page and its report."""

from opfdash.runs.records import kind_of
from opfdash.studies import Compare, Hosting, Pareto, Replicate, Risk, Siting
from opfdash.studies.base import Report, Study
from opfdash.web.figures import comparison, paper, sites, stress, tradeoffs
from opfdash.web.figures.style import Figure

FIGURE_TITLES = {
    "compare": ["Median convergence, with quartiles", "Final values"],
    "replicate": ["Scenarios compared", "Profiles"],
    "site": ["Sites", "Ranking"],
    "hosting": ["Capacity by bus", "Ranking"],
    "pareto": ["Pareto front"],
    "risk": ["Cost", "Shortfall of wind and sun"],
    "outages": ["The worst outages that solve"],
}


def study_figures(study: Study, report: Report, choice: str | None = None) -> dict[str, Figure]:
    """By title. `choice` is what the page's selector shows, where the study has one."""
    return dict(zip(FIGURE_TITLES[kind_of(study)], _figures(study, report, choice), strict=True))


def _figures(study: Study, report: Report, choice: str | None) -> list[Figure]:
    match study:
        case Compare():
            return [
                comparison.median_curves(study, report, choice or "evaluations"),
                comparison.final_values(study, report),
            ]
        case Replicate():
            return [draw(report, int(choice or 6)) for draw in (paper.scenario_bars, paper.scenario_profiles)]
        case Siting():
            return [
                draw(study, report, choice or "objective") for draw in (sites.site_map, sites.site_ranking)
            ]
        case Hosting():
            return [sites.capacity_map(study, report), sites.capacity_bars(report)]
        case Pareto():
            return [tradeoffs.front(study, report)]
        case Risk():
            return [stress.cost_distribution(report), stress.shortfall_distribution(report)]
    return [stress.severities(report)]
