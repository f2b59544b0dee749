"""The objects that a script defines, and the commands that make the engine build them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import syntax, values
from dntpdp_milp.formats.opendss.files import Files
from dntpdp_milp.formats.opendss.syntax import Parameter, words
from dntpdp_milp.formats.opendss.vocabulary import ELEMENTS, PROPERTIES, SWITCH_CONTROLS, property_named
from dntpdp_milp.model.errors import InputError, as_raised

SOURCE = ("vsource", "source")
# A fault in one of these properties of an element or a code is an error. Any other is left out with a warning.
_VITAL_CLASSES = frozenset({*ELEMENTS, "linecode", "xfmrcode"} - {"storage", "indmach012"})
_VITAL = frozenset(
    words("""
        like enabled switch linecode xfmrcode phases nphases windings wdg length r1 x1 c1 b1 rmatrix xmatrix
        cmatrix normamps basefreq kv kvs kva kvas tap taps %r %rs xhl xht xlt x12 x13 x23 xhx xxt xscarray
        %loadloss %noloadloss %imag r x kw pf kvar xfkva allocationfactor kwh kwhdays cfactor irradiance pmpp
        %pmpp basekv pu states
    """)
)
# The classes that a property's value names, where they decide a line's or a transformer's impedance.
_DATA_OF = {
    **{kind: kind for kind in ("linecode", "xfmrcode")},
    **{"geometry": "linegeometry", "spacing": "linespacing"},
    **{"wire": "wiredata", "cncable": "cndata", "tscable": "tsdata"},
    **{"wires": "wiredata", "cncables": "cndata", "tscables": "tsdata"},
}
_OWN_IMPEDANCE = frozenset(words("r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix"))
_MOST_SHAPE_EDITS = 200
_FILE_COLUMNS = {"xycurve": ["xarray", "yarray"], "growthshape": ["year", "mult"], "loadshape": ["mult"]}


class Place(NamedTuple):
    """Where a command stands, and the folder in which it looks for files."""

    text: str
    folder: Path


@dataclass(eq=False)
class Definition:
    """An object as the script words it. Its values are the engine's to say.

    `stated` has the last text given for each property, and `data` the codes, geometries and wires in use.
    """

    kind: str
    name: str
    place: str
    stated: dict[str, str] = field(default_factory=dict)
    data: frozenset["Definition"] = frozenset()
    is_faulty: bool = False

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def label(self) -> str:
        """What the engine calls it."""
        return f"{self.kind}.{values.name(self.name)}"

    @property
    def has_sound_data(self) -> bool:
        return not self.is_faulty and not any(item.is_faulty for item in self.data)

    @property
    def switched(self) -> str:
        """The element that a switch control or a protective device opens."""
        return (self.stated.get("switchedobj") or self.stated.get("monitoredobj", "")).lower()

    @property
    def says_open(self) -> bool:
        state = self.stated.get("state") or (self.kind == "swtcontrol" and self.stated.get("normal")) or ""
        return any(word[:1].lower() in ("o", "t") for word in syntax.items(state))


class Step(NamedTuple):
    """One command for the engine."""

    command: str
    settings: list[str]
    place: str
    subject: Definition | None = None


class Definitions:
    """One circuit, from `Clear` to `Clear`.

    `buses` gives the id of each bus name that the engine was told, and `gaps` the commands with an
    empty value among others.
    """

    def __init__(self, draft: Draft, files: Files) -> None:
        self._draft, self._files = draft, files
        self._shapes: dict[Definition, tuple[tuple[Place, list[Parameter]], ...]] = {}
        self._sent_shapes: dict[tuple[Definition, int], str] = {}
        self.objects: dict[tuple[str, str], Definition] = {}
        self.steps: list[Step] = []
        self.buses = {"sourcebus": "sourcebus"}
        self.ignored: list[str] = []
        self.gaps: list[str] = []

    def find(self, kind: str, name: str) -> Definition:
        key = SOURCE if kind == "circuit" else (kind, name.lower())
        if key not in self.objects:
            raise InputError(f"{kind}.{name[:40]} is not defined")
        return self.objects[key]

    def of_kind(self, *kinds: str) -> list[Definition]:
        return [item for item in self.objects.values() if item.kind in kinds]

    def unwired(self) -> set[Definition]:
        """The lines with a spacing but no conductors that the engine knows. They would crash it."""
        lines = (line for line in self.of_kind("line") if "spacing" in line.stated)
        return {line for line in lines if not line.stated.keys() & {"wires", "cncables", "tscables"}}

    def assign(self, item: Definition, given: list[Parameter], place: Place, is_new: bool = False) -> None:
        if item.kind not in PROPERTIES:
            return
        named = self._named(item, given, place)
        if item.kind == "load" and is_new:
            # A load's power is found from its admittance and kV, and the engine's default of 7.2 kV is rounded.
            named.insert(0, ("kv", "12.47"))
        if item.kind == "loadshape":
            self._hold_shape(item, named, place)
        elif (settings := self._settings(item, named, place)) or is_new:
            self.steps.append(Step(f"{'new' if is_new else 'edit'} {item.label}", settings, place.text, item))

    def _named(self, item: Definition, given: list[Parameter], place: Place) -> list[Parameter]:
        """The values that may be passed on, under their properties' full names."""
        named, forms = [], PROPERTIES[item.kind].forms
        name: str | None = ""
        if any(not text for _, text in given[:-1]):
            self.gaps.append(f"{item} ({place.text})")
        for word, text in given:
            if not word and not text:
                continue
            name = property_named(item.kind, word, name)
            if name is None:
                self.ignored.append(f"{(word or text)[:30]!r} of {item} ({place.text})")
            elif name in forms and text:
                named.append((name, text))
        return named

    def _settings(self, item: Definition, named: list[Parameter], place: Place) -> list[str]:
        settings = []
        for name, text in named:
            try:
                settings += self._setting(item, name, text, place)
                self._remember(item, name, text)
            except InputError as error:
                if name in _VITAL and item.kind in _VITAL_CLASSES:
                    raise InputError(f"{item}, {name}: {as_raised(error)}") from None
                item.is_faulty |= name in _DATA_OF or item.kind not in _VITAL_CLASSES
                self.ignored.append(f"{name} of {item} ({place.text}: {as_raised(error)})")
        limits.require_at_most(len(self.buses) - 1, limits.MAX_BUSES, "buses")
        return settings

    def _setting(self, item: Definition, name: str, text: str, place: Place) -> list[str]:
        form = PROPERTIES[item.kind].forms[name]
        if form == "code":
            raise InputError("dntpdp loads no library that a script names")
        if form == "action":  # the others save the shape to a file
            return ["action=normalize"] if text[0] in "nN" else []
        if form == "shape":
            return [f"{name}={shape}"] if (shape := self._shape_in_kw(text)) else []
        if form == "file":
            return self._from_file(item, name, text, place)
        if form == "array" and "=" in text:
            return [f"{name}={values.array(map(repr, self._files.array(place.folder, text)))}"]
        if name in ("pf", "kv") and item.kind in ("load", "generator", "pvsystem"):
            return self._rated(item, name, text, place)
        if form in ("bus", "buses"):
            for written in [text] if form == "bus" else syntax.items(text):
                self._add_bus(item, written, place)
        elif name == "like" or name in _DATA_OF:
            self._take_data(item, name, [text] if form == "name" else syntax.items(text))
        return [f"{name}={values.FORMS[form](text)}"]

    def _rated(self, item: Definition, name: str, text: str, place: Place) -> list[str]:
        """The engine finds no power at 0 kV or at an impossible power factor."""
        value = abs(syntax.number(text))
        if value and (name == "kv" or value <= 1):
            return [f"{name}={values.number(text)}"]
        self.ignored.append(f"{name}={text[:20]} of {item} ({place.text})")
        return ["pf=1"] if name == "pf" else []

    def _add_bus(self, item: Definition, written: str, place: Place) -> None:
        if bus := values.bus_id(written):
            self.buses[values.name(bus)] = bus
        if not values.nodes(written.partition(".")[2])[1]:
            self.ignored.append(f"what follows the point in bus {written[:40]!r} of {item} ({place.text})")

    def _take_data(self, item: Definition, name: str, others: list[str]) -> None:
        for other in (self.find(_DATA_OF.get(name, item.kind), text) for text in others):
            item.data |= other.data if name == "like" else other.data | {other}
            if name == "like":
                item.stated |= other.stated
            elif name == "linecode":
                item.stated["code units"] = other.stated.get("units", "")
                item.stated["normamps"] = other.stated.get("normamps", "")
                item.stated["geometry"] = ""

    def _remember(self, item: Definition, name: str, text: str) -> None:
        stated = item.stated
        stated[name] = values.unit(text) if name == "units" else text
        if item.kind in SWITCH_CONTROLS and name == "action":
            stated["state"] = text
        elif item.kind == "line" and name in ("geometry", "spacing"):
            stated |= {"geometry": text, "code units": ""}
        elif item.kind == "line" and (name in _OWN_IMPEDANCE or (name == "switch" and syntax.is_yes(text))):
            stated["geometry"] = ""
            if name != "switch" and stated.get("code units"):
                stated["overrides code"] = name

    def _from_file(self, item: Definition, name: str, text: str, place: Place) -> list[str]:
        names = ["mult", "qmult"] if name == "pqcsvfile" else _FILE_COLUMNS[item.kind]
        if item.kind == "loadshape" and syntax.number(item.stated.get("interval", "1")) == 0:
            names = ["hour", *names]
        columns = self._files.columns(place.folder, name, text, range(len(names)))
        arrays = [f"{x}={values.array(map(repr, column))}" for x, column in zip(names, columns, strict=True)]
        is_short = len(columns[-1]) < syntax.number(item.stated.get("npts", "0"))
        return [f"npts={len(columns[-1])}", *arrays] if is_short else arrays

    def _hold_shape(self, shape: Definition, named: list[Parameter], place: Place) -> None:
        """Load shapes can be large, and matter only if they are in kW, so they wait until a load uses one."""
        held = self._shapes.get(shape, ())
        for name, text in named:
            if name == "like" and (other := self.objects.get(("loadshape", text.lower()))):
                held, shape.stated = self._shapes.get(other, ()), dict(other.stated)
            elif name == "useactual":
                shape.stated[name] = text
        limits.require_at_most(len(held) + 1, _MOST_SHAPE_EDITS, "edits of one load shape")
        self._shapes[shape] = (*held, (place, [(name, text) for name, text in named if name != "like"]))

    def _shape_in_kw(self, text: str) -> str | None:
        """The engine's name for a shape that sizes its load; None for a shape of factors."""
        if text.lower() in ("default", "none") and ("loadshape", text.lower()) not in self.objects:
            return None
        shape = self.find("loadshape", text)
        if shape.stated.get("useactual", "no")[0] not in "yYtT":
            return None
        version = shape, len(self._shapes[shape])
        if version not in self._sent_shapes:
            copy, label = Definition("loadshape", shape.name, shape.place), f"s{len(self._sent_shapes)}"
            settings = [x for place, named in self._shapes[shape] for x in self._settings(copy, named, place)]
            self._sent_shapes[version] = "" if copy.is_faulty else label
            if "npts" not in copy.stated:
                self._draft.warn(f"{shape} has no npts, so OpenDSS reads none of it and gives its loads 1 kW")
            if not copy.is_faulty:
                self.steps.append(Step(f"new loadshape.{label}", settings, shape.place, shape))
        if not self._sent_shapes[version]:
            raise InputError(f"{shape} gives its power, and could not be read")
        return self._sent_shapes[version]
