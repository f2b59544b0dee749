"""Seeded radial pandapower nets over every property that the reader claims to hold exactly."""

import copy
import functools
import random

import pandapower as pp
import pandas as pd
from pandapower.io_utils import to_dict_of_dfs

VK_COLUMNS = [f"{name}{side}_percent" for side in ("", "_hv", "_mv", "_lv") for name in ("vk", "vkr")]


@functools.cache
def _empty():
    return pp.create_empty_network(add_stdtypes=False)


def empty_net():
    return copy.deepcopy(_empty())


def write_workbook(net, path):
    """As `pandapower.to_excel` does, but with the library that we have."""
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)
    return path


def random_net(seed):
    return _Builder(seed).net


class _Builder:
    def __init__(self, seed):
        self.rng, self.net = random.Random(seed), empty_net()
        self.between, self.pick = self.rng.uniform, lambda *options: self.rng.choice(options)
        self.indices = self.rng.sample(range(90), 40)
        self.steps = {"trafo": [], "shunt": []}
        self.net.f_hz, self.net.sn_mva = self.pick(50.0, 60.0), self.pick(1.0, 100.0)
        high, buses = self.substation()
        for _ in range(self.rng.randint(3, 6)):
            buses.append(self.extension(self.pick(*buses)))
        self.ties(high, buses)
        low = self.bus(0.4)
        self.transformer(self.pick(*buses), low, 0.63)
        pp.create_load(self.net, low, self.between(0.1, 0.6), 0.05)
        for _ in range(6):
            self.power(self.pick(*buses))
        self.settings()

    def chance(self, share):
        return self.rng.random() < share

    def bus(self, kv, **more):
        return pp.create_bus(self.net, kv, index=self.indices.pop(), **more)

    def rated(self, bus):
        return self.net.bus.vn_kv[bus] * self.pick(1, 1, 1.05, 0.98)

    def substation(self):
        high, first = self.bus(110), self.bus(20)
        volts = self.between(0.99, 1.04)
        if self.chance(0.8):
            pp.create_ext_grid(self.net, high, volts, self.pick(0, 30), s_sc_max_mva=200, rx_max=0.1)
        else:
            pp.create_gen(self.net, high, 3.0, volts, slack=True)
        if self.chance(0.5):
            self.transformer(high, first, 16)
        else:
            third = self.bus(10)
            star = self.three_windings(high, first, third)
            pp.create_switch(self.net, third, star, "t3", closed=self.chance(0.7))
            pp.create_load(self.net, third, self.between(0, 4), 0.5)
        return high, [first]

    def tap(self, sides, prefix="tap"):
        kind = self.pick("Ratio", "Ratio", "Symmetrical", "Ideal", None)
        degrees = {"Ratio": self.pick(0.0, 0.0, 20.0), "Symmetrical": 90.0, "Ideal": 2.0, None: 0.0}[kind]
        values = {"side": self.pick(*sides), "neutral": self.pick(0, 1), "pos": self.rng.randint(-2, 3)}
        values |= {
            "step_percent": 0.0 if kind == "Ideal" else 1.5,
            "step_degree": degrees,
            "changer_type": kind,
        }
        return {f"{prefix}_{name}": value for name, value in values.items()}

    def characteristic(self):
        if self.chance(0.75):
            return {}
        number = len(self.steps["trafo"])
        for step in range(-2, 4):
            row = {
                "id_characteristic": number,
                "step": step,
                "voltage_ratio": 1 + step / 70,
                "angle_deg": 0.0,
            }
            row |= {
                name: self.between(0.3, 0.5) if "vkr" in name else self.between(9, 11) for name in VK_COLUMNS
            }
            self.steps["trafo"].append(row)
        return {"tap_dependency_table": True, "id_characteristic_table": number}

    def transformer(self, high, low, mva, **more):
        return pp.create_transformer_from_parameters(
            self.net,
            *(high, low, mva, self.rated(high), self.rated(low)),
            vkr_percent=self.between(0.2, 1),
            vk_percent=self.between(4, 12),
            pfe_kw=self.pick(0, mva),
            i0_percent=self.pick(0, 0.3),
            shift_degree=self.pick(0, 150),
            parallel=self.pick(1, 1, 2),
            df=self.pick(1, 0.8),
            **self.tap(("hv", "lv")),
            **(self.tap(("hv", "lv"), "tap2") if self.chance(0.2) else {}),
            **self.characteristic(),
            **more,
        )

    def three_windings(self, *buses, **more):
        tap = self.tap(("hv", "mv", "lv"))
        at_star = tap["tap_changer_type"] != "Ideal" and self.chance(0.4)
        return pp.create_transformer3w_from_parameters(
            self.net,
            *(*buses, *map(self.rated, buses), 25, self.pick(16, 25), 10),
            *(self.between(9, 12) for _ in range(3)),
            *(self.between(0.3, 0.4) for _ in range(3)),
            pfe_kw=20,
            i0_percent=0.2,
            tap_at_star_point=at_star,
            **tap,
            **self.characteristic(),
            **more,
        )

    def line(self, *ends, **more):
        return pp.create_line_from_parameters(
            self.net,
            *self.rng.sample(ends, 2),
            *(self.between(0.2, 3), self.between(0.1, 0.5), self.between(0.1, 0.4), self.pick(0, 10, 280)),
            max_i_ka=self.between(0.2, 0.6),
            g_us_per_km=self.pick(0, 0, 2),
            parallel=self.pick(1, 1, 2),
            df=self.pick(1, 0.7),
            **more,
        )

    def extension(self, parent):
        kind = self.pick("line", "line", "line", "other voltage", "impedance", "switch")
        kv = self.net.bus.vn_kv[parent]
        bus = self.bus(self.pick(15, 22) if kind == "other voltage" else kv)
        if kind == "impedance":
            shunt = dict.fromkeys(("bf_pu", "bt_pu"), self.pick(0, 0.002))
            pp.create_impedance(self.net, parent, bus, 0.01, self.between(0.01, 0.03), 10, **shunt)
        elif kind == "switch":
            pp.create_switch(self.net, parent, bus, "b", z_ohm=self.pick(0, 0.3))
        else:
            line = self.line(parent, bus)
            if self.chance(0.3):
                pp.create_switch(self.net, bus, line, "l")
        return bus

    def ties(self, high, buses):
        net = self.net
        for _ in range(2):
            ends = self.rng.sample(buses, 2)
            open_at = self.pick([], ends[:1], ends[:1], ends)
            line = self.line(*ends, in_service=bool(open_at))
            for bus in open_at:
                pp.create_switch(net, bus, line, "l", closed=False)
        if self.chance(0.4):
            pp.create_switch(net, *self.rng.sample(buses, 2), "b", closed=False)
        if self.chance(0.4):
            spare = self.transformer(high, buses[0], 10)
            pp.create_switch(net, self.pick(high, buses[0]), spare, "t", closed=False)
        if self.chance(0.15):
            self.three_windings(high, buses[0], buses[-1], in_service=False)
        if self.chance(0.4):
            near, dead = self.pick(*buses), self.bus(20, in_service=False)
            pp.create_load(net, dead, 5.0)
            pp.create_switch(net, self.pick(near, dead), self.line(near, dead), "l", closed=self.chance(0.7))

    def power(self, bus):
        net, p, q = self.net, self.between(0.1, 1), self.between(-0.2, 0.4)
        state = {"in_service": self.chance(0.85)}
        scaled = state | {"scaling": self.pick(1, 1, 0.6, 0)}
        kind = self.pick("load", "load", "sgen", "storage", "motor", "asymmetric", "shunt", "ward")
        if kind == "load":
            pp.create_load(net, bus, p, q, **scaled)
        elif kind == "sgen":
            pp.create_sgen(net, bus, p, q, max_p_mw=0.5, min_q_mvar=0.0, max_q_mvar=0.2, **scaled)
        elif kind == "storage":
            pp.create_storage(net, bus, q, 1.0, q_mvar=p / 5, **scaled)
        elif kind == "motor":
            pp.create_motor(net, bus, p, 0.85, efficiency_percent=92, loading_percent=80, **scaled)
        elif kind == "asymmetric":
            create = self.pick(pp.create_asymmetric_load, pp.create_asymmetric_sgen)
            create(net, bus, p_a_mw=p / 2, p_c_mw=p / 3, q_b_mvar=q, **scaled)
        elif kind == "ward":
            pp.create_ward(net, bus, p, q, p / 4, -q, **state)
        else:
            self.shunt(bus, q, state)

    def shunt(self, bus, q, more):
        if self.chance(0.4):
            number = len(self.steps["shunt"])
            self.steps["shunt"] += [
                {"id_characteristic": number, "step": step, "q_mvar": q * step**2, "p_mw": step / 100}
                for step in range(4)
            ]
            more = more | {"step_dependency_table": True, "id_characteristic_table": number}
        pp.create_shunt(self.net, bus, q, 0.01, self.rated(bus), self.rng.randint(0, 3), 3, **more)

    def settings(self):
        net = self.net
        for table, rows in self.steps.items():
            if rows:
                net[f"{table}_characteristic_table"] = pd.DataFrame(rows)
        net.line["temperature_degree_celsius"] = [self.between(-10, 90) for _ in net.line.index]
        if self.chance(0.5):
            net.line["alpha"] = [self.pick(0.0039, float("nan")) for _ in net.line.index]
        if self.chance(0.3):
            net.trafo3w["loss_side"] = self.pick("hv", "mv", "lv")
        options = {
            "consider_line_temperature": True,
            "trafo_model": "pi",
            "switch_rx_ratio": 0.5,
            "trafo3w_losses": self.pick("mv", "lv"),
            "neglect_open_switch_branches": True,
            "enforce_p_lims": True,
            "enforce_q_lims": True,
        }
        pp.set_user_pf_options(net, **{name: value for name, value in options.items() if self.chance(0.25)})
