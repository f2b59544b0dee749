"""Small feeders of our own, with the quirks of published ones."""


def links(network):
    """Lines as `A-B`, ties as `A:B`."""
    return " ".join(f"{x.from_bus}{'-' if x.closed else ':'}{x.to_bus}" for x in network.lines)


def loads(network):
    return {bus.id: bus.load_kw for bus in network.buses if bus.load_kw}


def said(network):
    return "\n".join(network.notes + network.warnings)


MATPOWER = """\
function mpc = quirks
%QUIRKS  It's 100% made up; [brackets] in comments don't count.
mpc.version = '2';
mpc.baseMVA = 50/5;
%{
mpc.baseMVA = 999;
%}
mpc.bus = [ %% kW here, converted below
    1    3  0      0   0  0    1 1 0 sqrt(400) 1 1.1 0.9
    2    1  300/3  50  0  0.2  1 1 0 20        1 1.1 0.9;  % a capacitor
%   9    1  1      1   0  0    1 1 0 20        1 1.1 0.9;
    3,   2, 60,   -20, 0, 0,   1,1,0,20,       1,1.1,0.9;
    400  3  0      0   0  0    1 1 0 ...  continued
                                     110       1 1.1 0.9;  7 4 5 5 0 0 1 1 0 20 1 1.1 0.9
];
mpc.gen = [
    1    0    0    10 -10 1.02 100 1 8   0;
    3    0.5  0.1  10 -10 1    100 1 1   0;
    2    9    9    10 -10 1    100 0 1   0;
    400  0    0    10 -10 1    100 1 Inf 0;
];
mpc.branch = [
    1    2  4  2 + 6  0.004  5  0 0 0     0 1 -360 360;
    2    3  8  4      0      0  0 0 0     0 0 -360 360;
    400  3  1  20     0      16 0 0 0.98  0 1 -360 360;
    3    7  1  1      0      0  0 0 0     0 1 -360 360;
];
mpc.bus_name = {'North % 1'; 'O''Hare'; 'Mill;'; 'Grid'; 'Spare'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus; define_constants;
Vbase = mpc.bus(1, BASE_KV) * 1e3;  Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, 3:4) = mpc.bus(:, [PD, QD]) ./ 1e3;
"""

OPENDSS = """\
Clear
/* New Line.ghost bus1=a bus2=ghost
   still a comment */
New object=Circuit.Quirks
~ basekv=33, pu=1.02, bus1=Grid  R1=0 X1=1e-7 R0=0 X0=1e-7   ! a stiff source
New Transformer.Sub phases=3 windings=2 XHL=(12 2 /) ppm=0
~ wdg=1 bus=GRID kv=33 kva=5000 %r=0.4
more wdg=2 bus=A.1.2.3 kv=11 kva=5000 %r=0.4 tap=1.025
New Transformer.Ra phases=1 buses=[a.1 B.1] kvs="6.35085 6.35085" kvas=(900 900) xhl=1 %loadloss=0.2 ppm=0
New Transformer.Rb like=Ra buses=[A.2 b.2] ppm=0
New Transformer.Rc like=ra buses=[b.3, a.3] ppm=0
New LineCode.Mat nphases=3 units=km normamps=200
~ rmatrix=[0.5 | 0.1 0.5 | 0.1 0.1 0.5] xmatrix=[0.4|0.1 0.4|0.1 0.1 0.4] cmatrix=[10|0 10|0 0 10]
New Line.BC B c mat 1500 units=m  // by position
New Line.CD bus1 = C bus2=D r1=0.3 x1=0.2 r0=0.9 x0=0.6 c1=0 c0=0 len=2 units=mi
New Line.Sw bus1=c bus2=e switch=yes
New Line.Tie1 bus1=d bus2=e switch=y
New Line.Tie2 like=BC bus1=b bus2=d enabled=no
New Line.Tie3 bus1=b bus2=e linecode=mat length=1 units=kft
Open Line.Tie1 term=2
Open Line.Sw 1
Close Line.Sw 1
Line.Tie3.enabled=false
New Load.C bus1=c kv=11 kw=100 kvar=20 vminpu=0.5 vmaxpu=1.5
New Load.D bus1=D.1.2.3 kv=11 kva=500 pf=0.8 vminpu=0.5 vmaxpu=1.5
New Load.E like=C bus1=e
New Load.Off bus1=e kw=999
Disable Load.Off
Edit Load.C kw=150 kvar=30
New Capacitor.D bus1=d kv=11 kvar=150
New Generator.E bus1=e kv=11 kw=40 pf=1
Set VoltageBases=[33 11]
CalcV
Solve
"""

GRAPHML = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="s" for="node" attr.name="source" attr.type="boolean"><default>false</default></key>
  <key id="p" for="node" attr.name="load_kw" attr.type="double"><default>10</default></key>
  <key id="c" for="edge" attr.name="status" attr.type="string"><default>open</default></key>
  <key id="l" for="edge" attr.name="length (m)" attr.type="double"/>
  <graph edgedefault="directed">
    <node id="a"><data key="s">true</data><data key="p">0</data></node>
    <node id="b"/>
    <node id="c"><data key="p">1.250</data></node>
    <edge source="a" target="b"><data key="c">closed</data><data key="l">250</data></edge>
    <edge source="b" target="a"><data key="c">closed</data><data key="l">250</data></edge>
    <edge source="c" target="b"><data key="c">closed</data></edge>
    <edge source="a" target="c"/>
  </graph>
</graphml>
"""

TABLE = """\
Feeder 7, surveyed in May
From bus;To bus;Status;Length (m);R (ohm/km);;Bus;P (kW);Source
1;2;closed;1.250,5;0,4;;1;0;yes
2;3;closed;300;0,25;;2;12,5;no
3;4;closed;80;0,25;;3;30;no
4;1;open;500;0,4;;4;7;no
Total;;;2.130,5;;;Total;49,5;
"""
