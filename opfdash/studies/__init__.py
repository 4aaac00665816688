"""Studies: questions that take many solves."""

from opfdash.studies.base import Study
from opfdash.studies.compare import Compare
from opfdash.studies.hosting import Hosting
from opfdash.studies.outages import Outages
from opfdash.studies.pareto import Pareto
from opfdash.studies.replicate import Replicate
from opfdash.studies.risk import Risk
from opfdash.studies.siting import Siting

__all__ = ["STUDIES", "Compare", "Hosting", "Outages", "Pareto", "Replicate", "Risk", "Siting"]

STUDIES: dict[str, type[Study]] = {
    study.model_fields["kind"].default: study
    for study in (Compare, Replicate, Siting, Hosting, Pareto, Risk, Outages)
}
