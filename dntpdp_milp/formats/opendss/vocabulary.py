"""OpenDSS's commands, options and properties, and which of them may reach the engine.

Each list is in the engine's order, which settles abbreviations and values given by position. `name:form` is
passed on in that form (see `values.py`), a bare name as a number, and `-name` never. Nor is any word that is
not listed here. A `file` is read by us, a `shape` is a load shape, and `code` names a library.
"""

import functools
from dataclasses import dataclass

from dntpdp_milp.formats.opendss.syntax import completed, words

COMMANDS = words("""
    new edit more m ~ select save show solve enable disable plot reset compile set dump open close // redirect
    help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init export fileedit
    voltages currents powers seqvoltages seqcurrents seqpowers losses phaselosses cktlosses allocateloads
    formedit totals capacity classes userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames
    buscoords makebuslist makeposseq reduce interpolate alignfile top rotate vdiff summary distribute di_plot
    comparecases yearlycurves cd visualize closedi doscmd estimate reconductor _initsnap _solvenocontrol
    _samplecontrols _docontrolactions _showcontrolqueue _solvedirect _solvepflow addbusmarker uuids
    setloadandgenkv cvrtloadshapes nodediff rephase setbusxy updatestorage obfuscate latlongcoords batchedit
    pstcalc variable reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep nodelist connect
    disconnect remove calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads
    exportvviolations zsc012 allpceatbus allpdeatbus totalpowers giscoords clearall comhelp newactor wait
    solveall abort clone
""")
# Commands that are not followed although they change the circuit. Others only show, write or study it.
CHANGING_COMMANDS = words("""
    capacity makeposseq reduce distribute estimate reconductor rephase updatestorage obfuscate remove clone
""")
_OPTIONS = """
    -type -element -hour -sec year frequency -stepsize -mode -random -number -time -class -object -circuit
    -editor -tolerance -maxiterations -h -loadmodel loadmult -normvminpu -normvmaxpu -emergvminpu -emergvmaxpu
    -%mean -%stddev -ldcurve %growth -genkw -genpf -capkvar -addtype -allowduplicates -zonelock -ueweight
    -lossweight -ueregs -lossregs voltagebases:array algorithm:name -trapezoidal -autobuslist controlmode:name
    -tracecontrol genmult -defaultdaily -defaultyearly allocationfactors cktmodel:name pricesignal -pricecurve
    terminal basefrequency -harmonics -maxcontroliter -bus -datapath -keeplist -reduceoption -demandinterval
    -%normal -diverbose -casename -markercode -nodewidth -log -recorder -overloadreport -voltexceptionreport
    cfactors -showexport numallociterations defaultbasefrequency -markswitches -switchmarkercode -daisysize
    -marktransformers -transmarkercode -transmarkersize -loadshapeclass earthmodel:name -querylog
    -markcapacitors -markregulators -markpvsystems -markstorage -capmarkercode -regmarkercode -pvmarkercode
    -storemarkercode -capmarkersize -regmarkersize -pvmarkersize -storemarkersize -neglectloady -markfuses
    -fusemarkercode -fusemarkersize -markreclosers -reclosermarkercode -reclosermarkersize -registryupdate
    -markrelays -relaymarkercode -relaymarkersize -processtime -totaltime -steptime -sampleenergymeters
    -miniterations -dssvisualizationtool -keepload -zmag -seasonrating -seasonsignal -linetypes
    -eventlogdefault -longlinecorrection -showreports -numcpus -numcores -numactors -activeactor -cpu
    -actorprogress -parallel -concatenatereports -numanodes
"""
_PROPERTIES = {
    "vsource": """
        bus1:bus basekv pu angle frequency phases:count mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0
        -scantype sequence:name bus2:bus z1:array z0:array z2:array puz1:array puz0:array puz2:array basemva
        -yearly -daily -duty model:name puzideal:array -spectrum basefreq enabled:yes like:name
    """,
    "line": """
        bus1:bus bus2:bus linecode:name length phases:count r1 x1 r0 x0 c1 c0 rmatrix:matrix xmatrix:matrix
        cmatrix:matrix switch:yes rg xg rho geometry:name units:unit spacing:name wires:names earthmodel:name
        cncables:names tscables:names b1 b0 -seasons -ratings -linetype normamps -emergamps -faultrate
        -pctperm -repair basefreq enabled:yes like:name
    """,
    "linecode": """
        nphases:count r1 x1 r0 x0 c1 c0 units:unit rmatrix:matrix xmatrix:matrix cmatrix:matrix basefreq
        normamps -emergamps -faultrate -pctperm -repair kron:yes rg xg rho neutral b1 b0 -seasons -ratings
        -linetype like:name
    """,
    "wiredata": """
        rdc rac runits:unit gmrac gmrunits:unit radius radunits:unit normamps -emergamps diam -seasons
        -ratings capradius like:name
    """,
    "cndata": """
        k diastrand gmrstrand rstrand epsr inslayer diains diacable rdc rac runits:unit gmrac gmrunits:unit
        radius radunits:unit normamps -emergamps diam -seasons -ratings capradius like:name
    """,
    "tsdata": """
        diashield tapelayer tapelap epsr inslayer diains diacable rdc rac runits:unit gmrac gmrunits:unit
        radius radunits:unit normamps -emergamps diam -seasons -ratings capradius like:name
    """,
    "linespacing": """
        nconds:count nphases:count x:array h:array units:unit like:name
    """,
    "linegeometry": """
        nconds:count nphases:count cond:count wire:name x h units:unit normamps -emergamps reduce:yes
        spacing:name wires:names cncable:name tscable:name cncables:names tscables:names -seasons -ratings
        -linetype like:name
    """,
    "transformer": """
        phases:count windings:count wdg:count bus:bus conn:name kv kva tap %r rneut xneut buses:buses
        conns:names kvs:array kvas:array taps:array xhl xht xlt xscarray:array -thermal -n -m -flrise -hsrise
        %loadloss %noloadloss -normhkva -emerghkva -sub maxtap mintap numtaps -subname %imag ppm_antifloat
        %rs:array -bank xfmrcode:name xrconst:yes x12 x13 x23 leadlag:name -wdgcurrents -core -rdcohms
        -seasons -ratings -normamps -emergamps -faultrate -pctperm -repair basefreq enabled:yes like:name
    """,
    "xfmrcode": """
        phases:count windings:count wdg:count conn:name kv kva tap %r rneut xneut conns:names kvs:array
        kvas:array taps:array xhl xht xlt xscarray:array -thermal -n -m -flrise -hsrise %loadloss %noloadloss
        -normhkva -emerghkva maxtap mintap numtaps %imag ppm_antifloat %rs:array x12 x13 x23 -rdcohms -seasons
        -ratings like:name
    """,
    "autotrans": """
        phases:count windings:count wdg:count bus:bus conn:name kv kva tap %r -rdcohms -core buses:buses
        conns:names kvs:array kvas:array taps:array xhx xht xxt xscarray:array -thermal -n -m -flrise -hsrise
        %loadloss %noloadloss -normhkva -emerghkva -sub maxtap mintap numtaps -subname %imag ppm_antifloat
        %rs:array -bank xrconst:yes leadlag:name -wdgcurrents -normamps -emergamps -faultrate -pctperm -repair
        basefreq enabled:yes like:name
    """,
    "reactor": """
        bus1:bus bus2:bus phases:count kvar kv conn:name rmatrix:matrix xmatrix:matrix parallel:yes r x rp
        z1:array z2:array z0:array z:array -rcurve -lcurve lmh normamps -emergamps -faultrate -pctperm -repair
        basefreq enabled:yes like:name
    """,
    "capacitor": """
        bus1:bus bus2:bus phases:count kvar:array kv conn:name cmatrix:matrix cuf:array r:array xl:array
        harm:array numsteps:count states:array normamps -emergamps -faultrate -pctperm -repair basefreq
        enabled:yes like:name
    """,
    "load": """
        phases:count bus1:bus kv kw pf model yearly:shape daily:shape duty:shape growth:name conn:name kvar
        rneut xneut status:name -class vminpu vmaxpu -vminnorm -vminemerg xfkva allocationfactor kva -%mean
        -%stddev cvrwatts cvrvars kwh kwhdays cfactor -cvrcurve -numcust zipv:array -%seriesrl -relweight
        vlowpu -puxharm -xrharm -spectrum basefreq enabled:yes like:name
    """,
    "generator": """
        phases:count bus1:bus kv kw pf kvar model vminpu vmaxpu yearly:shape daily:shape duty:shape
        dispmode:name dispvalue conn:name status:name -class vpu maxkvar minkvar pvfactor forceon:yes kva mva
        -xd -xdp -xdpp -h -d usermodel:code -userdata shaftmodel:code -shaftdata -dutystart -debugtrace
        balanced:yes -xrdp usefuel:yes fuelkwh %fuel %reserve refuel:yes -dynamiceq -dynout -spectrum basefreq
        enabled:yes like:name
    """,
    "pvsystem": """
        phases:count bus1:bus kv irradiance pmpp %pmpp temperature pf conn:name kvar kva %cutin %cutout
        effcurve:name p-tcurve:name %r %x model vminpu vmaxpu balanced:yes limitcurrent:yes -yearly -daily
        -duty -tyearly -tdaily -tduty -class usermodel:code -userdata -debugtrace varfollowinverter:yes
        -dutystart wattpriority:yes pfpriority:yes %pminnovars %pminkvarmax kvarmax kvarmaxabs -kvdc -kp
        -pitol -safevoltage -safemode -dynamiceq -dynout controlmode:name amplimit amplimitgain -spectrum
        basefreq enabled:yes like:name
    """,
    "storage": """
        phases:count bus1:bus kv conn:name kw kvar pf kva %cutin %cutout effcurve:name varfollowinverter:yes
        kvarmax kvarmaxabs wattpriority:yes pfpriority:yes %pminnovars %pminkvarmax kwrated %kwrated kwhrated
        kwhstored %stored %reserve state:name %discharge %charge %effcharge %effdischarge %idlingkw
        -%idlingkvar %r %x model vminpu vmaxpu balanced:yes limitcurrent:yes -yearly -daily -duty
        dispmode:name dischargetrigger chargetrigger timechargetrig -class dynadll:code -dynadata
        usermodel:code -userdata -debugtrace -kvdc -kp -pitol -safevoltage -safemode -dynamiceq -dynout
        controlmode:name amplimit amplimitgain -spectrum basefreq enabled:yes like:name
    """,
    "indmach012": """
        phases:count bus1:bus kv kw pf conn:name kva h d purs puxs purr puxr puxm slip maxslip slipoption:name
        -yearly -daily -duty -debugtrace -spectrum basefreq enabled:yes like:name
    """,
    "loadshape": """
        npts interval mult:array hour:array -mean -stddev csvfile:file sngfile:file dblfile:file action:action
        qmult:array useactual:yes pmax qmax sinterval minterval pbase qbase pmult:array pqcsvfile:file
        -memorymapping -interpolation like:name
    """,
    "growthshape": """
        npts year:array mult:array csvfile:file sngfile:file dblfile:file like:name
    """,
    "xycurve": """
        npts points:array yarray:array xarray:array csvfile:file sngfile:file dblfile:file x y xshift yshift
        xscale yscale like:name
    """,
    "tcc_curve": """
        npts c_array:array t_array:array like:name
    """,
    "swtcontrol": """
        switchedobj:element switchedterm:count action:name lock:yes delay normal:name state:name reset:yes
        basefreq enabled:yes like:name
    """,
    "fuse": """
        monitoredobj:element monitoredterm:count switchedobj:element switchedterm:count fusecurve:name
        ratedcurrent delay action:name normal:names state:names basefreq enabled:yes like:name
    """,
    "recloser": """
        monitoredobj:element monitoredterm:count switchedobj:element switchedterm:count numfast phasefast:name
        phasedelayed:name groundfast:name grounddelayed:name phasetrip groundtrip phaseinst groundinst reset
        shots recloseintervals:array delay action:name tdphfast tdgrfast tdphdelayed tdgrdelayed normal:name
        state:name basefreq enabled:yes like:name
    """,
    "relay": """
        monitoredobj:element monitoredterm:count switchedobj:element switchedterm:count type:name
        phasecurve:name groundcurve:name phasetrip groundtrip tdphase tdground phaseinst groundinst reset
        shots recloseintervals:array delay overvoltcurve:name undervoltcurve:name kvbase 47%pickup 46baseamps
        46%pickup 46isqt -variable overtrip undertrip breakertime action:name z1mag z1ang z0mag z0ang mphase
        mground -eventlog -debugtrace distreverse:yes normal:name state:name doc_tiltanglelow
        doc_tiltanglehigh doc_tripsettinglow doc_tripsettinghigh doc_tripsettingmag doc_delayinner
        doc_phasecurveinner:name doc_phasetripinner doc_tdphaseinner doc_p1blocking:yes basefreq enabled:yes
        like:name
    """,
    "regcontrol": """
        transformer:name winding:count vreg band ptratio ctprim r x bus:bus delay reversible:yes revvreg
        revband revr revx tapdelay -debugtrace maxtapchange inversetime:yes tapwinding:count vlimit
        ptphase:name revthreshold revdelay revneutral:yes -eventlog remoteptratio tapnum reset:yes ldc_z rev_z
        cogen:yes basefreq enabled:yes like:name
    """,
    "capcontrol": """
        element:element terminal:count capacitor:name type:name ptratio ctratio onsetting offsetting delay
        voltoverride:yes vmax vmin delayoff deadtime ctphase:name ptphase:name vbus:bus -eventlog
        usermodel:code -userdata pctminkvar reset:yes -controlsignal basefreq enabled:yes like:name
    """,
    "invcontrol": """
        derlist:elements mode:name combimode:name vvc_curve1:name hysteresis_offset voltage_curvex_ref:name
        avgwindowlen voltwatt_curve:name dbvmin dbvmax argralowv argrahiv dynreacavgwindowlen deltaq_factor
        voltagechangetolerance varchangetolerance voltwattyaxis:name rateofchangemode:name lpftau
        risefalllimit deltap_factor -eventlog refreactivepower:name activepchangetolerance monvoltagecalc:name
        monbus:buses monbusesvbase:array voltwattch_curve:name wattpf_curve:name wattvar_curve:name
        -vv_refreactivepower pvsystemlist:elements vsetpoint controlmodel basefreq enabled:yes like:name
    """,
    "expcontrol": """
        pvsystemlist:elements vreg slope vregtau qbias vregmin vregmax qmaxlead qmaxlag -eventlog
        deltaq_factor preferq:yes tresponse derlist:elements basefreq enabled:yes like:name
    """,
    "storagecontroller": """
        element:element terminal:count monphase:name kwtarget kwtargetlow %kwband kwband %kwbandlow kwbandlow
        elementlist:elements weights:array modedischarge:name modecharge:name timedischargetrigger
        timechargetrigger %ratekw %ratecharge %reserve -kwhtotal -kwtotal -kwhactual -kwactual -kwneed -yearly
        -daily -duty -eventlog inhibittime tup tflat tdn kwthreshold dispfactor resetlevel -seasons
        seasontargets:array seasontargetslow:array basefreq enabled:yes like:name
    """,
    "gendispatcher": """
        element:element terminal:count kwlimit kwband kvarlimit genlist:elements weights:array basefreq
        enabled:yes like:name
    """,
    "energymeter": """
        element:element terminal:count -action -option -kvanormal -kvaemerg peakcurrent:array -zonelist
        -localonly -mask -losses -linelosses -xfmrlosses -seqlosses -3phaselosses -vbaselosses
        -phasevoltagereport -int_rate -int_duration -saifi -saifikw -saidi -caidi -custinterrupts -basefreq
        enabled:yes like:name
    """,
    "sensor": """
        element:element terminal:count kvbase clear:yes kvs:array currents:array kws:array kvars:array
        conn:name deltadirection %error weight basefreq enabled:yes like:name
    """,
}

TRANSFORMERS = ("transformer", "autotrans")
GENERATORS = ("generator", "pvsystem", "storage")
ELEMENTS = ("vsource", "line", *TRANSFORMERS, "reactor", "capacitor", "load", "indmach012", *GENERATORS)
PROTECTION = ("fuse", "recloser", "relay")
SWITCH_CONTROLS = ("swtcontrol", *PROTECTION)
POWER_CONTROLS = ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher")
CONTROLS = (*SWITCH_CONTROLS, *POWER_CONTROLS, "regcontrol", "capcontrol")
METERS = ("energymeter", "sensor")
# Classes that have no bearing on a power flow at one moment.
IDLE_CLASSES = words("tshape priceshape spectrum dynamicexp monitor fmonitor")


@dataclass(frozen=True)
class Properties:
    """The names of one class's properties, and the form of each that is passed on."""

    names: tuple[str, ...]
    forms: dict[str, str]

    @classmethod
    def of(cls, table: str) -> "Properties":
        entries = [word.partition(":") for word in table.split()]
        forms = {name: form or "number" for name, _, form in entries if not name.startswith("-")}
        return cls(tuple(name.removeprefix("-") for name, _, _ in entries), forms)


OPTIONS = Properties.of(_OPTIONS)
PROPERTIES = {kind: Properties.of(table) for kind, table in _PROPERTIES.items()}


@functools.lru_cache(maxsize=4096)
def property_named(kind: str, word: str, previous: str | None) -> str | None:
    """The property that a word abbreviates; with no word, the one after `previous`, which is "" at first.

    >>> property_named("line", "len", ""), property_named("line", "", "bus1")
    ('length', 'bus2')
    """
    names = PROPERTIES[kind].names
    if word or previous is None:
        return completed(word, names)
    at = names.index(previous) + 1 if previous else 0
    return names[at] if at < len(names) else None
