"""Seeded random OpenDSS scripts of balanced circuits, which say each thing in one of its many ways."""

import random

WIDE = "vminpu=0.2 vmaxpu=2"
KM = {"km": 1, "m": 1e-3, "mi": 1.609344, "kft": 0.3048, "ft": 0.0003048}
DATA = """\
New WireData.w rac=0.3 runits=km gmrac=0.6 gmrunits=cm diam=1.6 radunits=cm normamps=300
New LineGeometry.g nconds=3 nphases=3 cond=1 wire=w x=-0.5 h=30 units=m
~ cond=2 wire=w x=0.5 h=30 units=m cond=3 wire=w x=0 h=30.866025 units=m
New LineSpacing.s nconds=3 nphases=3 x=[-0.5 0.5 0] h=[30 30 30.866025] units=m
New LineCode.sequence r1=0.4 x1=0.35 r0=0.9 x0=1.1 c1=12 c0=5 units=mi normamps=250
New LineCode.matrix units=kft rmatrix=[.09|.02 .09|.02 .02 .09] xmatrix=[.2|.08 .2|.08 .08 .2] cmatrix=[3|-1 3|-1 -1 3]
New LineCode.abroad basefreq=50 r1=0.3 x1=0.3 r0=0.9 x0=1.1 b1=3 b0=1 units=km
New LineCode.single nphases=1 rmatrix=[0.5] xmatrix=[0.4] cmatrix=[8] units=km
New XYCurve.efficiency npts=2 xarray=[0.1 1] yarray=[0.88 0.96]
New LoadShape.inkw npts=3 interval=1 mult=[30 90 60] useactual=yes
New LoadShape.factors npts=3 interval=1 mult=[0.3 0.9 0.6]
New GrowthShape.fast npts=2 year=[1 4] mult=[1.06 1.02]
"""
SHORT = {"length": "len", "linecode": "linec", "enabled": "en", "phases": "ph", "allocationfactor": "alloc"}


class Writer:
    def __init__(self, seed, buses):
        self.rng = rng = random.Random(seed)
        self.kv = {"b0": rng.choice([11, 12.47, 20])}
        self.commands, self.later = [], []
        source = rng.choice(
            ["mvasc3=150 mvasc1=120", "isc3=9000 isc1=8000 x1r1=6", "z1=[0.1 0.6] z0=[0.3 1]", ""]
        )
        self.commands += ["Clear", f"Set DefaultBaseFrequency={rng.choice([50, 60])}"]
        self.add(f"New Circuit.random bus1=b0 basekv={self.kv['b0']} pu={self.number(0.98, 1.05)} {source}")
        self.commands.append(DATA)
        for at in range(1, buses):
            self.branch(f"e{at}", rng.choice([bus for bus, kv in self.kv.items() if kv > 5]), f"b{at}")
        primary = [bus for bus, kv in self.kv.items() if kv > 5]
        for at in range(3 if len(primary) > 1 else 0):
            self.tie(f"tie{at}", *rng.sample(primary, 2))
        for bus in self.kv:
            self.load(bus)
            self.other(bus)
        options = ["loadmult=0.8", "genmult=0.5", "%growth=3 year=6", "allocationfactors=0.7", "cfactors=3"]
        self.commands += self.later + [f"Set {option}" for option in options if rng.random() < 0.3]
        self.commands += [
            f"Set VoltageBases=[{self.kv['b0']} 4.16 0.48]",
            "CalcVoltageBases",
            "Solve MaxControlIter=100",
        ]

    def number(self, low, high):
        value = round(self.rng.uniform(low, high), 3)
        return f"({value},2,*,2,/)" if self.rng.random() < 0.1 else str(value)

    def add(self, command):
        """In another letter case, with abbreviations, commas or a comment."""
        for word, short in SHORT.items():
            command = command.replace(f" {word}=", f" {short}=") if self.rng.random() < 0.3 else command
        ending = self.rng.choice(["", "", " ! a remark", "// a remark"])
        self.commands.append(self.rng.choice([str, str, str.upper, str.title])(command) + ending)

    def impedance(self):
        rng, unit = self.rng, self.rng.choice(list(KM))
        length = f"length={round(rng.uniform(0.1, 0.8) / KM[unit], 3)} units={unit}"
        return rng.choice(
            [
                f"r1={self.number(0.2, 0.5)} x1=0.3 r0=1 x0=1 c1=10 c0=4 length={self.number(0.2, 1)} units=km",
                f"linecode={rng.choice(['sequence', 'matrix', 'abroad'])} {length}",
                f"{length} linecode={rng.choice(['sequence', 'matrix'])}",
                f"linecode=sequence length={self.number(0.1, 0.6)}\n~ r0=1.5",
                f"geometry=g {length}",
                f"spacing=s wires=[w w w] {length}",
                "switch=yes",
            ]
        )

    def branch(self, name, start, end):
        rng, kv = self.rng, self.kv[start]
        self.kv[end] = kv
        kind = rng.choice(
            ["line"] * 6 + ["bank", "transformer", "transformer", "regulator", "reactor", "capacitor"]
        )
        if kind == "line":
            self.add(f"New Line.{name} {' '.join(rng.sample([start, end], 2))} {self.impedance()}")
            if rng.random() < 0.2:
                self.later.append(
                    rng.choice([f"Line.{name}.rho=50", f"Open Line.{name} 2\nClose Line.{name} 2"])
                )
        elif kind == "bank":
            for n in (1, 2, 3):
                self.add(
                    f"New Line.{name}_{n} bus1={start}.{n} bus2={end}.{n} linecode=single length=400 units=m"
                )
        elif kind == "reactor":
            size = rng.choice(
                ["r=0.1 x=0.8", "z=[0.05 0.5]", "r=0.1 lmh=2", "z1=[0.1 0.4] z0=[0.3 1]", "x=1 rp=9"]
            )
            self.add(f"New Reactor.{name} bus1={start} bus2={end} {size}")
        elif kind == "capacitor":
            self.add(f"New Capacitor.{name} bus1={start} bus2={end} cuf=9000")
        elif kind == "regulator":
            self.add(
                f"New Transformer.{name} buses=[{start} {end}] kvs=[{kv} {kv}] kvas=[9000 9000] xhl=0.1 ppm=0"
            )
            self.add(
                f"New RegControl.{name} transformer={name} winding=2 vreg=123 band=2 ptratio={kv / 0.2078}"
            )
        else:
            self.transformer(name, start, end)

    def transformer(self, name, start, end):
        rng, kv = self.rng, self.kv[start]
        low = self.kv[end] = rng.choice([4.16, 0.48])
        data = f"xhl={self.number(3, 7)} %loadloss=1.1 ppm=0"
        windings = f"kvs=[{kv} {low}] kvas=[900 900] conns=[{rng.choice(['wye', 'delta'])} wye]"
        way = rng.randrange(4)
        if way == 0:
            self.add(f"New Transformer.{name} buses=[{start} {end}] {windings} {data} taps=[1.025 0.99]")
        elif way == 1:
            self.add(f"New XfmrCode.{name} {windings} {data} %noloadloss=0.02 %imag=0.05")
            self.add(f"New Transformer.{name} xfmrcode={name} tap=0.975 buses=[{start} {end}]")
        elif way == 2:
            self.add(f"New Transformer.{name} {data} wdg=1 bus={end} kv={low * 1.02} kva=800 %r=0.4")
            self.add(f"~ wdg=2 bus={start} kv={kv} kva=800 %r=0.7 tap={self.number(0.97, 1.03)}")
        else:
            self.kv[f"{end}t"] = 4.16
            self.add(f"New Transformer.{name} windings=3 buses=[{start} {end} {end}t] kvs=[{kv} {low} 4.16]")
            self.add("~ kvas=[1500 900 600] %rs=[0.4 0.5 0.6] xhl=6 xht=8 xlt=5 taps=[1 1.01 0.98] ppm=0")

    def tie(self, name, start, end):
        self.add(f"New Line.{name} bus1={start} bus2={end} {self.impedance()}")
        control = f"New SwtControl.{name} SwitchedObj=Line.{name} SwitchedTerm={self.rng.choice([1, 2])}"
        ways = [
            f"Open Line.{name} {self.rng.choice([1, 2])}",
            f"Disable Line.{name}",
            f"Set object=Line.{name}\n~ enabled=no",
            f"BatchEdit Line.^{name} enabled=false",
            f"{control} {self.rng.choice(['Action', 'State', 'Normal'])}=open",
            f"New Recloser.{name} MonitoredObj=Line.{name} State=open",
        ]
        self.later.append(self.rng.choice(ways))

    def load(self, bus):
        rng, kv, kw = self.rng, self.kv[bus], self.number(20, 120)
        size = rng.choice(
            [
                f"kw={kw} pf={rng.choice([0.9, -0.95, 1])}",
                f"kw={kw} kvar={self.number(-10, 40)}",
                f"kva={kw} pf=0.85",
                f"xfkva={kw} allocationfactor=0.6",
                "kwh=9000 kwhdays=28 cfactor=3.5",
                f"kw={kw} pf=0.9\n~ allocationfactor=0.8",
                "pf=0.95 yearly=inkw",
                f"kw={kw} daily=factors growth=fast",
                f"kw={kw} status={rng.choice(['fixed', 'exempt'])}",
            ]
        )
        if rng.random() < 0.2:
            for n in (1, 2, 3):
                nodes, volts = (f"{n}.{n % 3 + 1} conn=delta", kv) if len(bus) % 2 else (n, kv / 3**0.5)
                self.add(f"New Load.{bus}_{n} phases=1 bus1={bus}.{nodes} kv={volts} {WIDE} {size}")
        else:
            self.add(f"New Load.{bus} bus1={bus} kv={kv} conn={rng.choice(['wye', 'delta'])} {WIDE} {size}")

    def other(self, bus):
        rng, kv = self.rng, self.kv[bus]
        at = f"{bus} bus1={bus} kv={kv}"
        choices = [
            f"New Generator.{at} kw=60 {rng.choice(['pf=0.9', 'kvar=-10'])} {WIDE}",
            f"New PVSystem.{at} pmpp=80 kva=75 irradiance={self.number(0.5, 1)} pf=0.9 {WIDE}",
            f"New PVSystem.{at} pmpp=80 kva=90 effcurve=efficiency %pmpp=90 kvar=15 {WIDE}",
            f"New Storage.{at} kwrated=50 kva=60 %stored=50 state={rng.choice(['charging', 'discharging'])} {WIDE}",
            f"New Capacitor.{bus} bus1={bus} kv={kv * 1.1} kvar=60 conn={rng.choice(['wye', 'delta'])}",
            f"New Capacitor.{at} numsteps=3 kvar=[20 30 40] states=[1 1 0]",
            f"New Capacitor.{at} cuf={100 / kv**2}",
            f"New Reactor.{at} {rng.choice(['kvar=40', f'r={kv**2} x={30 * kv**2}'])}",
            f"New Load.off{at} kw=500 enabled=no",
        ]
        if rng.random() < 0.6:
            self.add(rng.choice(choices))


def random_script(seed, buses=25):
    return "\n".join(Writer(seed, buses).commands)
