"""The sections of a RAW file in their order, and the fields on each line, by their names in RAWX."""

import re

REVISIONS = range(32, 36)

# Each section's title, and the words by which a terminator's comment names it.
_SECTIONS = {
    "system": ("system-wide", "SYSTEM.WIDE"),
    "bus": ("bus", "BUS DATA"),
    "load": ("load", "LOAD"),
    "fixshunt": ("fixed shunt", "FIXED"),
    "generator": ("generator", "GENERATOR"),
    "acline": ("branch", "(NON.TRANSFORMER )?BRANCH"),
    "sysswd": ("switching device", "(SYSTEM )?SWITCHING"),
    "transformer": ("transformer", "TRANSFORMER (BRANCH )?DATA"),
    "area": ("area", "AREA"),
    "twotermdc": ("two-terminal DC line", "TWO.TERMINAL"),
    "vscdc": ("VSC DC line", "VSC|VOLTAGE SOURCE"),
    "impcor": ("impedance correction", "(TRANSFORMER )?IMPEDANCE"),
    "ntermdc": ("multi-terminal DC line", "MULTI.TERMINAL"),
    "msline": ("multi-section line", "MULTI.SECTION"),
    "zone": ("zone", "ZONE"),
    "iatrans": ("inter-area transfer", "INTER.AREA"),
    "owner": ("owner", "OWNER"),
    "facts": ("FACTS device", "FACTS"),
    "swshunt": ("switched shunt", "SWITCHED"),
    "gne": ("GNE device", "GNE"),
    "indmach": ("induction machine", "INDUCTION"),
    "sub": ("substation", "SUBSTATION"),
}
TITLES = {section: title for section, (title, _) in _SECTIONS.items()} | {"caseid": "case identification"}
CASE_FIELDS = ("ic", "sbase", "rev", "xfrrat", "nxfrat", "basfrq")
TEXT_FIELDS = frozenset(
    "name loadid loadtype shntid machid ckt vecgrp met idr idi rmidnt mname imid model".split()  # noqa: SIM905
)
_OWNERS = "o1 f1 o2 f2 o3 f3 o4 f4"


def sections(revision: int) -> list[str]:
    return [name for name in _SECTIONS if revision >= 34 or name not in ("system", "sysswd")]


def named_in(comment: str, after: str) -> str | None:
    """The section that a comment such as "END OF BUS DATA, BEGIN LOAD DATA" names after these words."""
    for section, (_, words) in _SECTIONS.items():
        if re.search(f"{after} +({words})", comment, re.IGNORECASE):
            return section
    return None


def layouts(revision: int) -> dict[str, list[list[str]]]:
    """The lines of a record, for each section that can affect a power flow."""
    rates = " ".join(f"rate{n}" for n in range(1, 13 if revision >= 34 else 4))
    name = "name" if revision >= 34 else ""

    # Revision 34 puts a node's number at the end of a line, and revision 35 after its bus.
    def noded(before: str, node: str, after: str) -> str:
        return f"{before} {node} {after}" if revision >= 35 else f"{before} {after} {node}"

    def winding(n: int) -> str:
        start = f"windv# nomv# ang# {rates.replace('rate', 'wdg#rate')} cod# cont#"
        return noded(start, "node#", "rma# rmi# vma# vmi# ntp# tab# cr# cx# cnxa#").replace("#", str(n))

    def converter(end: str) -> str:
        start = "ip# nb# anmx# anmn# rc# xc# ebas# tr# tap# tmx# tmn# stp# ic#"
        return noded(start, "nd#", "if# it# id# xcap#").replace("#", end)

    def vsc(end: str) -> str:
        start = "ibus# type# mode# dcset# acset# aloss# bloss# minloss# smax# imax# pwf# maxq# minq# vsreg#"
        return noded(start, "nreg#", "rmpct#").replace("#", end)

    if revision >= 35:
        base_load, shunt_id = "baslod", "shntid"
        blocks = " ".join(f"s{n} n{n} b{n}" for n in range(1, 9))
    else:
        base_load, shunt_id = "", ""
        blocks = " ".join(f"n{n} b{n}" for n in range(1, 9))
    machine = f"mbase zr zx rt xt gtap stat rmpct pt pb {base_load} {_OWNERS} wmod wpf"
    shunt = f"ibus {shunt_id} modsw adjm stat vswhi vswlo swreg"
    lines = {
        "bus": ["ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo"],
        "load": [
            "ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm loadtype"
        ],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [noded("ibus machid pg qg qt qb vs ireg", "nreg", machine)],
        "acline": [f"ibus jbus ckt rpu xpu bpu {name} {rates} gi bi gj bj stat met len {_OWNERS}"],
        "sysswd": [f"ibus jbus ckt xpu {rates} stat nstat met stype name"],
        "transformer": [
            f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {_OWNERS} vecgrp zcod",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *map(winding, (1, 2, 3)),
        ],
        "twotermdc": [
            "name mdc rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc",
            *map(converter, "ri"),
        ],
        "vscdc": [f"name mdc rdc {_OWNERS}", *map(vsc, "12")],
        "impcor": ["itable tap refact imfact"],
        "ntermdc": ["name nconv ndcbs ndcln mdc vconv vcmod vconvn"],
        "facts": ["name ibus jbus mode pdes qdes vset shmx"],
        "swshunt": [noded(shunt, "nreg", f"rmpct rmidnt binit {blocks}")],
        "gne": ["name model nterm"],
        "indmach": ["ibus imid stat"],
        "sub": ["isub"],
    }
    return {section: [line.split() for line in record] for section, record in lines.items()}
