"""Whatever happens to a file, reading it gives a network or an InputError."""

import io
import json
import re
import zipfile

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dntpdp_milp import InputError, Network, read, read_candidates
from tests.formats import samples
from tests.formats.writers import WRITERS, graph_of, write_mat

WORDS = [
    *"\"'()[]{}<>,;:=%!~#@&^*/\\|.-\n\t\0 ",
    "",
    "0",
    "-1",
    "2",
    "1e999",
    "1e-320",
    "1e200",
    "nan",
    "9" * 400,
]
WORDS += ["null", "true", "end", "...", "é", "²", "bus", "to", "like", "mpc.bus", "wdg=9", "phases=0", "kv=0"]
VALUES = [
    None,
    True,
    0,
    -1,
    1.5,
    1e308,
    1e-320,
    10**400,
    float("nan"),
    "",
    "x",
    "{",
    [],
    [[]],
    [1, "a"],
    {},
    {"a": 1},
]


def damage_bytes(data, rng):
    at, length = rng.randrange(len(data) + 1), rng.choice([1, 1, 4, 40])
    middle = rng.choice(
        [b"", rng.randbytes(length), bytes(length), b"\xff" * length, data[at : at + length] * 2]
    )
    return data[:at] + middle + (data[at + length :] if rng.random() < 0.9 else b"")


def damage_words(data, rng):
    words = re.findall(rb"[\w.]+|\s+|.", data, re.DOTALL) or [b""]
    words[rng.randrange(len(words))] = rng.choice([rng.choice(WORDS).encode(), rng.choice(words)])
    return b"".join(words)


def damage_value(value, rng):
    """Replace or remove one part of JSON data, also inside the JSON that pandapower keeps in strings."""
    if isinstance(value, str) and value.startswith('{"'):
        return json.dumps(damage_value(json.loads(value), rng))
    if not value or not isinstance(value, dict | list) or rng.random() < 0.05:
        return rng.choice(VALUES)
    value = value.copy()
    keys = list(value) if isinstance(value, dict) else range(len(value))
    key = rng.choices(keys, [len(str(value[key])) for key in keys])[0]
    if rng.random() < 0.05:
        del value[key]
    else:
        value[key] = damage_value(value[key], rng)
    return value


def damage_json(data, rng):
    return json.dumps(damage_value(json.loads(data), rng)).encode()


def damage_member(data, rng):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = rng.choice([name for name in old.namelist() if "sheet" in name or "book" in name])
        for name in old.namelist():
            new.writestr(name, damage_words(old.read(name), rng) if name == chosen else old.read(name))
    return packed.getvalue()


def small_pandapower_net():
    import pandapower as pp
    from pandapower.networks import example_multivoltage

    tables = json.loads(pp.to_json(example_multivoltage()))["_object"]
    used = "bus line trafo trafo3w impedance switch load sgen gen shunt xward ext_grid f_hz"
    return json.dumps({name: tables[name] for name in used.split()})


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, network = tmp_path_factory.mktemp("damaged"), read("case10ba")
    for name in ("instance.json", "book.xlsx", "book.xls", "case.mat"):
        WRITERS[name](network, folder / name)
    write_mat(network, folder / "plain.mat", compressed=False)
    texts = {
        "a.csv": samples.TABLE,
        "a.m": samples.MATPOWER,
        "bare.m": "% bus P Q\nB = [1 0 0; 2 5 1; 3 4 2];\n% no from to r\nL = [1 1 2 .5\n2 2 3 1/2];\ntie = [3 1 3 2];",
        "bare.txt": "Bus P Q\n1 0 0\n2 5 1\n3 4 2\n\nNr Ab An R\n1 1 2 .5\n2 2 3 .5\n\n3 3 1 2",
        "a.dss": samples.OPENDSS,
        "a.graphml": samples.GRAPHML,
    }
    texts |= {
        "net.json": small_pandapower_net(),
        "graph.json": json.dumps(nx.node_link_data(graph_of(network), edges="edges")),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder


CASES = [
    *(
        (name, damage)
        for name in ("a.csv", "a.m", "a.dss", "a.graphml", "bare.m", "bare.txt")
        for damage in (damage_bytes, damage_words)
    ),
    *(
        (name, damage)
        for name in ("instance.json", "net.json", "graph.json")
        for damage in (damage_words, damage_json)
    ),
    *((name, damage_bytes) for name in ("book.xlsx", "book.xls", "case.mat", "plain.mat")),
    ("book.xlsx", damage_member),
]


def read_damaged(original, damage, rng):
    data = original.read_bytes()
    for _ in range(rng.randint(1, 3)):
        data = damage(data, rng)
    path = original.with_stem("damaged")
    path.write_bytes(data)
    try:
        numbered = original.stem == "bare" and rng.random() < 0.5
        assert isinstance(
            read(path, columns={"from": 2, "to": 3, "bus": 1, "load": 2} if numbered else {}), Network
        )
        if path.suffix == ".csv":
            assert read_candidates(path, read(original), warn=len)
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(("name", "damage"), CASES)
@settings(max_examples=60)
@given(rng=st.randoms(use_true_random=True))
def test_damaged_input_gives_only_our_own_error(originals, name, damage, rng):
    read_damaged(originals / name, damage, rng)
