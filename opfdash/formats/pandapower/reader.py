"""Turn a pandapower network, as saved by to_json, into a scenario."""

from typing import Any

from opfdash.errors import InputError, listing
from opfdash.formats.imported import Import, check_counts
from opfdash.formats.pandapower.branches import read_branches
from opfdash.formats.pandapower.buses import Buses, read_demand
from opfdash.formats.pandapower.tables import Tables
from opfdash.formats.pandapower.units import read_equivalents, read_units
from opfdash.formats.text import element_name
from opfdash.model.scenario import Scenario

_LABELS = {
    "id": "index", "base_kv": "vn_kv", "vm_min_pu": "min_vm_pu", "vm_max_pu": "max_vm_pu",
    "p_min_mw": "min_p_mw", "p_max_mw": "max_p_mw", "q_min_mvar": "min_q_mvar",
    "q_max_mvar": "max_q_mvar", "r_pu": "resistance", "x_pu": "reactance", "tap": "ratio",
    "rating_mva": "rating", "cost_points": "pwl_cost",
}  # fmt: skip
_READ = {"bus", "line", "trafo", "impedance", "switch", "ext_grid", "gen", "sgen", "load"}
_READ |= {"storage", "motor", "ward", "shunt", "poly_cost", "pwl_cost", "bus_geodata"}
_READ |= {"trafo3w", "xward", "dcline"}
_AS_POWER = "replace each by a load or a static generator with its power"
# These carry power, so that leaving one out would change the result.
_NOT_MODELLED = {
    "tcsc": "replace each by an impedance",
    **dict.fromkeys(("svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar"), _AS_POWER),
    **dict.fromkeys(("b2b_vsc", "bi_vsc", "asymmetric_load", "asymmetric_sgen"), _AS_POWER),
}


def read_pandapower(document: dict[str, Any], name: str) -> Scenario:
    draft = Import(_LABELS)
    tables = Tables(document, draft)
    if "sn_kva" in tables.settings.cells:
        raise InputError("The network is from pandapower 1. Save it again with a newer version.")
    branches = sum(len(tables[table]) for table in ("line", "trafo", "impedance", "trafo3w", "xward"))
    units = sum(len(tables[table]) for table in ("ext_grid", "gen", "sgen", "dcline"))
    check_counts(len(tables["bus"]), branches, units)

    base_mva = tables.settings.positive("sn_mva", 1)
    buses = Buses(tables, draft)
    read_demand(tables, buses, draft)
    read_branches(tables, buses, draft, base_mva)
    read_units(tables, buses, draft)
    read_equivalents(tables, buses, draft, base_mva)
    _account_for_the_rest(tables, draft)
    return draft.finish(tables.settings.name or name, base_mva)


def _account_for_the_rest(tables: Tables, draft: Import) -> None:
    for table in tables.names:
        if table in _NOT_MODELLED:
            if running := [row.index for row in tables[table] if row.in_service]:
                message = f"opfdash does not model these; {_NOT_MODELLED[table]}"
                draft.refuse(f"{table} {listing(running)}", message)
            else:
                for row in tables[table]:
                    draft.note("Elements out of service were left out: {}.", row.label)
        elif table not in _READ and not table.startswith(("res_", "_")) and tables.has_rows(table):
            draft.note("These tables of the network are not used: {}.", element_name(table))
    options = tables.settings.cells.get("user_pf_options")
    if isinstance(options, dict) and options:
        draft.note("The file's power flow options are not used: {}.", *map(element_name, options))
