"""What OpenDSS says about a script when it runs the script itself, for comparison with what we read."""

import statistics
from dataclasses import replace

from dntpdp_milp import Bus, Line
from tests.formats import owners
from tests.formats.owners import Facts


def engine(path, *commands):
    from opendssdirect import dss

    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    for command in ("clear", "set defaultbasefrequency=60", f'redirect "{path}"', *commands, "makebuslist"):
        dss.Text.Command(command)
    return dss


def facts(path):
    """Counts bus pairs, so a circuit must have no parallel three-phase lines."""
    dss, closed, every, load = engine(path), set(), set(), 0.0
    element = dss.CktElement
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        kind = name.split(".")[0].lower()
        if kind == "load" and element.Enabled():
            load += float(dss.Properties.Value("kW"))
        elif kind in ("line", "transformer", "reactor"):
            pair = frozenset(bus.split(".")[0].lower() for bus in element.BusNames())
            is_open = not element.Enabled() or element.IsOpen(1, 0) or element.IsOpen(2, 0)
            every |= {pair} if len(pair) == 2 else set()
            closed |= {pair} if len(pair) == 2 and not is_open else set()
    load *= dss.Solution.LoadMult()
    return Facts(dss.Circuit.NumBuses(), len(closed), len(every - closed), dss.Vsources.Count(), load)


def solved(path, *commands):
    dss = engine(path, *commands, "set tolerance=1e-9 maxiterations=200 maxcontroliter=200", "solve")
    assert dss.Solution.Converged()
    return dss


def elements(dss, *kinds):
    """Make each enabled element of these classes the active one in turn, and give its name."""
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        if name.split(".")[0].lower() in kinds and dss.CktElement.Enabled():
            yield name.lower()


def drawn(dss, *kinds):
    """The solved kVA of these classes at each bus."""
    total = {}
    for _ in elements(dss, *kinds):
        bus = dss.CktElement.BusNames()[0].split(".")[0].lower()
        total[bus] = total.get(bus, 0) + complex(*dss.CktElement.TotalPowers()[:2])
    return total


def mean_voltages(dss, network):
    """Each bus's mean phase voltage, in per unit of the voltage that we give it."""
    volts = {}
    for node, magnitude in zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True):
        bus, _, number = node.partition(".")
        if number in ("1", "2", "3"):
            volts.setdefault(bus, []).append(magnitude * 3**0.5 / 1000 / network.bus(bus).base_kv)
    return {bus: statistics.fmean(values) for bus, values in volts.items()}


def dark_loads(path, network, opened, closed):
    """The loads that lack a phase once OpenDSS has opened and closed these lines of ours."""
    dss = engine(path)
    pairs = {frozenset((line.from_bus, line.to_bus)): line in closed for line in (*opened, *closed)}
    commands = []
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        pair = frozenset(bus.split(".")[0].lower() for bus in dss.CktElement.BusNames())
        if name.lower().startswith(("line.", "transformer.", "reactor.")) and pair in pairs:
            closing = [f"enable {name}", f"close {name} 1", f"close {name} 2"]
            commands += closing if pairs[pair] else [f"open {name} 1", f"open {name} 2"]
    for command in (*commands, "set controlmode=off maxiterations=200", "solve"):
        dss.Text.Command(command)
    dark = []
    for name in elements(dss, "load"):
        least = 0.5 * network.bus(dss.CktElement.BusNames()[0].split(".")[0].lower()).base_kv * 1000 / 3**0.5
        nodes = zip(dss.CktElement.NodeOrder(), dss.CktElement.VoltagesMagAng()[::2], strict=True)
        dark += [name] * any(volts < least for node, volts in nodes if node in (1, 2, 3))
    return dark


def our_voltages(network):
    """From the fields of Bus and Line alone, with each source's impedance as a line."""
    sources = [network.bus(bus) for bus in network.sources]
    inner = [Bus(f"behind {bus.id}", base_kv=bus.base_kv, voltage_pu=bus.voltage_pu) for bus in sources]
    lines = [Line(f"behind {x.id}", x.id, r_ohm=x.source_r_ohm, x_ohm=x.source_x_ohm) for x in sources]
    whole = replace(
        network, buses=(*network.buses, *inner), lines=(*network.lines, *lines), sources=[x.id for x in inner]
    )
    return owners.voltages(whole)
