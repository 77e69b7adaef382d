"""YAML as people type it, overrides, and the resolved spec."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml

from pdespec_compiler.diagnostics import SpecError, limits
from pdespec_compiler.load import Spec, load, override

TEXT = """\
domain:
  x: [-1, 1]
  t: [0, 2*pi]
fields: [θ]
parameters: {ν: 1e-4}
equations:
  heat: θ_t = ν*θ_xx
training: {tolerance: 1e-6}
"""


@pytest.fixture
def read(tmp_path):
    def read(content, overrides=()):
        path = tmp_path / "heat.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path, overrides)

    return read


def failure(function, *arguments):
    with pytest.raises(SpecError) as caught:
        function(*arguments)
    [found] = caught.value.diagnostics
    return found


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace("-", "−"),
        TEXT.replace(": ", ":\t").replace("\n", "\t\n\t\n"),
        f"---\n{TEXT}conditions:\n#  - at: t = 0\n...\n",
        json.dumps(yaml.safe_load(TEXT.replace("1e", "1.0e")), indent="\t"),
    ],
    ids=lambda _: "",
)
def test_ways_of_saving_one_spec(read, content):
    assert read(content).resolved() == {
        "version": 1,
        "name": "heat",
        "domain": {"x": [-1, 1], "t": [0, "2*pi"]},
        "time": "t",
        "space": ["x"],
        "fields": ["θ"],
        "parameters": {"ν": 0.0001},
        "equations": {"heat": "θ_t = ν*θ_xx"},
        "training": {"tolerance": 0.000001},
    }


def test_words_are_names_until_a_truth_value_is_wanted(read):
    spec = read(
        "domain: {y: [0, 010]}\nfields: [n, on, no, true]\nequations: [n = 1]\n"
        "parameters: {off: 1}\ntraining: {adapt: no, scaling: False, balance: on}"
    )
    assert (spec.domain, spec.fields) == ({"y": (0, 10)}, ("n", "on", "no", "true"))
    assert spec.parameters == {"off": 1}
    assert (spec.training.adapt, spec.training.scaling, spec.training.balance) == (
        False,
        False,
        True,
    )


def test_anchors_and_merges(read):
    spec = read(
        TEXT + "conditions:\n  a: &wall {at: x = 1, equation: θ = 0, weight: 3}\n"
        "  b: {at: x = -1, <<: *wall}\n"
    )
    second = spec.conditions["b"]
    assert (second.at, second.equation, second.weight) == ("x = -1", "θ = 0", 3)


def test_a_comma_in_parentheses_does_not_end_an_item(read):
    spec = read(TEXT + "define:\n  w: [diff(θ, x, 2), max(1, min(x, 2)), 0]")
    assert spec.define["w"] == ("diff(θ, x, 2)", "max(1, min(x, 2))", 0)


def test_a_legacy_code_page_is_refused_at_its_character(read):
    found = failure(read, "fields: [u]\nname: 5 µm".encode("cp1252"))
    assert (found.code, found.span.line, found.span.column) == ("encoding", 2, 9)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
MERGES = "a0: &a0 {}\n" + "".join(
    f"a{i + 1}: &a{i + 1} {{<<: [{f'*a{i}, ' * 9}]}}\n" for i in range(12)
)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (BOMB, "too-large"),
        (MERGES, "too-large"),
        ("a: &a [*a]", "too-deep"),
        ("a: &a {<<: *a}", "yaml-syntax"),
        ("a: " + "[" * 5000, "too-deep"),
        ("#" * (limits.FILE_BYTES + 1), "too-large"),
        ("", "invalid-value"),
        ("- 1", "invalid-value"),
    ],
    ids=["aliases", "merges", "cycle", "merged cycle", "nesting", "size", "empty", "list"],
)
def test_limits(read, content, code):
    assert failure(read, content).code == code


def test_a_missing_spec_and_a_folder(tmp_path):
    assert failure(load, tmp_path / "none.yaml").code == "missing-file"
    assert failure(load, tmp_path).code == "missing-file"


def test_python_values():
    source = {"domain": {"x": np.array([0, 0.1])}, "fields": ("u",), "equations": ["u_x = 1"]}
    spec = load(source | {"data": {"d": {"file": Path("a.csv"), "points": np.int64(3)}}})
    assert spec.domain == {"x": (0, 0.1)}
    assert (spec.data["d"].file, spec.data["d"].points) == ("a.csv", 3)
    assert failure(load, source | {"name": object()}).code == "invalid-value"
    assert failure(load, source | {"network": {"width": True}}).span.excerpt == "  width: true"


def test_overrides(read):
    spec = read(
        TEXT,
        [
            "domain.x.1=2",
            "network.fourier.coordinates=[x]",
            "training.stages.0.optimizer=adam",
            "equations.heat.weight=1e2",
            "fields.θ.scale=5",
            "define.f=max(x, 0)",
        ],
    )
    assert spec.domain["x"] == (-1, 2)
    assert spec.network.fourier.coordinates == ("x",)
    assert (spec.training.stages[0].optimizer, spec.training.tolerance) == ("adam", 1e-6)
    assert (spec.equations["heat"].equation, spec.equations["heat"].weight) == ("θ_t = ν*θ_xx", 100)
    assert (spec.fields["θ"].scale, spec.define["f"]) == (5, "max(x, 0)")


def test_an_error_in_an_override_points_at_it(read):
    span = failure(read, TEXT, ["training.tolerance=-1"]).span
    assert (span.file, span.column, span.excerpt) == ("--set", 20, "training.tolerance=-1")


def test_overriding_a_loaded_spec_keeps_it_and_its_places(read):
    spec = read(TEXT)
    changed = override(spec, {"parameters.ν": 1e-7, "domain.x": [0, 3], "network": {"width": 4}})
    assert (changed.parameters["ν"], changed.domain["x"], changed.network.width) == (
        1e-7,
        (0, 3),
        4,
    )
    assert spec.parameters["ν"] == 1e-4
    assert changed.source.value(("equations", "heat")).line == 7
    assert failure(override, spec, {"network.widht": 4}).code == "unknown-key"


@pytest.mark.parametrize(
    ("names", "more", "time", "space"),
    [
        ("tzxy", {}, "t", "xyz"),
        ("yrx", {}, None, "xry"),
        ("sb", {"time": "s"}, "s", "b"),
        ("tx", {"time": None}, None, "tx"),
        ("abt", {"space": ["b", "a"]}, "t", "ba"),
    ],
)
def test_time_and_space_survive_sorted_keys(names, more, time, space):
    spec = load(
        {"domain": dict.fromkeys(names, (0, 1)), "fields": ["u"], "equations": ["u = 1"]} | more
    )
    assert list(spec.resolved()["domain"]) == list(names)
    again = load(yaml.safe_load(yaml.safe_dump(spec.resolved(), sort_keys=True)))
    assert (again.time_coordinate, again.space_coordinates) == (time, tuple(space))


def test_the_resolved_spec_finds_its_files_from_elsewhere(read, tmp_path):
    spec = read(TEXT + "data: {d: {file: a.csv}}\nreference: {file: b.csv}")
    again = load(pickle.loads(pickle.dumps(spec)).resolved())
    assert Path(again.data["d"].file) == tmp_path / "a.csv"
    assert Path(again.reference.file) == tmp_path / "b.csv"


def test_every_key_is_described_in_the_schema():
    schema = Spec.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        assert all("description" in key for key in section["properties"].values())


@pytest.mark.parametrize("name", ["1e3", "089", "+.5"])
def test_text_in_a_mapping_stays_text(name):
    spec = {"name": name, "domain": {"x": [0, 1]}, "fields": ["u"], "equations": ["u = x"]}
    assert load(spec).name == name
