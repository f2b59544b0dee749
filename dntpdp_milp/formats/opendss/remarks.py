"""Saying what a balanced network leaves out of a script, and where the engine and the script disagree."""

from collections.abc import Iterable

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import conductors, powers, syntax, vocabulary
from dntpdp_milp.formats.opendss.branches import Unit
from dntpdp_milp.formats.opendss.definitions import Definition
from dntpdp_milp.formats.opendss.engine import Answer, Element
from dntpdp_milp.formats.opendss.script import Script

_CONSTANT_POWER = 1  # a load's model
_FACTORS = {
    "loadmult": "loads are multiplied by LoadMult, {:g}",
    "genmult": "generators are multiplied by GenMult, {:g}",
    "year": "loads are grown to year {:g}",
}
_HELD = {
    ("regcontrol",): "regulator taps stay where OpenDSS's solution of today's circuit puts them",
    ("capcontrol",): "switched capacitors stay as in OpenDSS's solution of today's circuit",
    vocabulary.POWER_CONTROLS: "the outputs that these controls set stay as in OpenDSS's solution",
    ("storage",): "storage counts as generation at its present output",
    ("indmach012",): "induction machines count as loads at their solved power",
}


def remark(draft: Draft, script: Script, answer: Answer, units: list[Unit]) -> None:
    draft.note("electrical data are a balanced equivalent, with loads at their nominal power")
    _on_options(draft, script.options)
    _on_powers(draft, script, [element for element in answer.elements if not element.is_open])
    _on_branches(draft, units)
    _on_switches(draft, script, {str(unit.element): unit.element for unit in units})
    _on_faults(draft, answer)
    if answer.last_step.command == "solve":
        dead = (x for x in answer.elements if x.kind == "vsource" and x["frequency"] != answer.frequency)
        solving = f"OpenDSS solves at {answer.frequency:g} Hz (see DefaultBaseFrequency)"
        draft.warn(f"{solving}, so its controls see no voltage from", map(str, dead))
    draft.warn("skipped commands that may change the circuit", script.skipped)
    draft.warn("OpenDSS drops what follows an empty value, but we read on", script.circuit.gaps)
    draft.warn("ignored", script.circuit.ignored)


def _on_options(draft: Draft, options: dict[str, str]) -> None:
    for name, text in _FACTORS.items():
        if name in options and (factor := syntax.number(options[name])) not in (
            1,
            0 if name == "year" else 1,
        ):
            draft.note(text.format(factor))
    if (mode := options.get("mode", "snap").lower()) and not mode.startswith("s"):
        draft.note(f"the script's mode, {mode[:20]}, is not followed: the circuit is read as a snapshot")
    if options.get("cktmodel", "").lower().startswith("p"):
        draft.warn(
            "CktModel=positive: elements with one phase are read as one phase, with a third of the power"
        )
    if options.get("loadmodel", "").lower().startswith("a"):
        draft.note("LoadModel=admittance is not followed: loads draw constant power")
    if options.get("longlinecorrection", "").lower().startswith(("y", "t")):
        draft.note("LongLineCorrection is not followed: each line is one pi section")


def _is_enabled(item: Definition) -> bool:
    return item.stated.get("enabled", "yes")[0] in "yYtT"


def _on_powers(draft: Draft, script: Script, elements: list[Element]) -> None:
    def having(kind: str) -> Iterable[Element]:
        return (element for element in elements if element.kind == kind)

    for kinds, text in _HELD.items():
        draft.note(text, map(str, filter(_is_enabled, script.circuit.of_kind(*kinds))))
    varying = (str(load) for load in having("load") if load["model"] != _CONSTANT_POWER)
    draft.note("these loads depend on the voltage in OpenDSS, and draw constant power here", varying)
    regulating = (str(x) for x in having("generator") if x["model"] == powers.VOLTAGE_CONTROL)
    draft.note("these generators hold a voltage in OpenDSS, and their solved kvar here", regulating)
    if script.circuit.of_kind("loadshape"):
        draft.note("load shapes are left out, except that a shape in kW gives its load its peak")
    floating = (str(x) for x in having("vsource") if conductors.letters(x.nodes(2)))
    draft.warn("these sources lie between phases or buses, and count as sources at their first bus", floating)


def _on_branches(draft: Draft, units: list[Unit]) -> None:
    draft.note(
        "no unit of length is stated (see --units length=kft), so these have no length",
        (unit.name for unit in units if unit.length_km is None),
    )
    draft.note("no impedance is worked out for", (unit.name for unit in units if unit.impedance is None))
    huge = (str(x.element) for x in units if max(x.element.values.get("xscarray") or [0]) >= 100)
    draft.warn("these have a reactance of 100% or more, which OpenDSS also puts in place of 0", huge)
    unconverted = (
        unit.name
        for unit in units
        if "overrides code" in (stated := unit.element.definition.stated)
        and not unit.element["units"]
        and stated.get("units", "none") not in ("none", stated["code units"])
        and stated["code units"] not in ("", "none")
    )
    draft.warn(
        "an impedance set after the line code stops OpenDSS from converting the length of", unconverted
    )


def _on_switches(draft: Draft, script: Script, elements: dict[str, Element]) -> None:
    partly = (name for name, x in elements.items() if _has_open_phase(x) and not x.is_open)
    draft.warn("only some phases are open, so these count as closed, with the other phases", partly)
    controls = [x for x in script.circuit.of_kind(*vocabulary.SWITCH_CONTROLS) if x.switched in elements]
    meant_open = {control.switched for control in controls if control.says_open}
    unopened = (
        f"{x.switched} ({x})"
        for x in controls
        if x.says_open and elements[x.switched]["enabled"] and not elements[x.switched]["opened"]
    )
    draft.warn("a control says open, but OpenDSS leaves these closed, and so do we", unopened)
    tripped = (
        f"{x.switched} ({x})"
        for x in controls
        if x.kind in vocabulary.PROTECTION
        and elements[x.switched]["opened"]
        and x.switched not in meant_open
        and x.switched not in script.opened
    )
    draft.warn("protection trips when OpenDSS solves the circuit, and opens", tripped)


def _has_open_phase(element: Element) -> bool:
    return any(conductor <= element.phases for _, conductor in element["opened"])


def _on_faults(draft: Draft, answer: Answer) -> None:
    """Only the last solution counts, and finding the voltage bases does not."""
    refused = []
    for step, complaint in answer.faults:
        if step is answer.last_step and step.command == "solve":
            draft.warn(
                f"OpenDSS cannot solve the circuit ({complaint}), so its controls may not have settled"
            )
        elif step.command not in ("solve", "calcvoltagebases"):
            refused.append(f"{step.subject or step.command or 'the circuit'} ({step.place}: {complaint})")
    draft.warn("OpenDSS refuses some of the data of", refused)
