"""`validate`, `schema` and `new`, as a user or a CI job calls them."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

from benchmarks.generator import generate
from pdespec.cli import main
from pdespec.cli.arguments import TEMPLATES
from pdespec_compiler.load import load
from pdespec_runtime.store import claim

ROOT = Path(__file__).parents[2]
GALLERY = sorted(
    file
    for file in (ROOT / "specs").rglob("*.yaml")
    if "\ndomain:" in f"\n{file.read_text('utf-8')}"
)
SOUND = """\
domain: {t: [0, 1]}
fields: [u]
parameters: {kappa: 1}
equations:
  decay: u_t = -kappa*u
conditions: [{at: t = 0, equation: u = 1}]
"""
MISSPELT = SOUND.replace("-kappa", "-kapa")
WASTEFUL = SOUND + "define: {spare: t}\n"


class EditorLoader(yaml.SafeLoader):
    """Editors read YAML 1.2, in which 1e-4 is a number."""


EditorLoader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[\d.]+e-?\d+$"), None)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Writes files in an empty folder and runs a command there, giving its status and output."""
    monkeypatch.chdir(tmp_path)

    def command(line, files=None):
        for name, text in (files or {}).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
        status = main(shlex.split(line))
        return status, "".join(capsys.readouterr())

    return command


def places(output):
    return [(d["file"], d["code"]) for d in json.loads(output)["diagnostics"]]


def test_text(command):
    assert command("validate a.yaml", {"a.yaml": SOUND}) == (0, "1 spec, 0 errors, 0 warnings\n")
    status, output = command("validate a.yaml b.yaml a.yaml", {"b.yaml": MISSPELT})
    assert status == 1
    assert output.splitlines() == [
        "b.yaml:5:17: error[unknown-name]: 'kapa' is not declared",
        "  5 |   decay: u_t = -kapa*u",
        "    |                 ^^^^ did you mean 'kappa'?",
        "2 specs, 1 error, 0 warnings",
    ]


def test_json(command):
    status, output = command("validate a.yaml --format json", {"a.yaml": SOUND})
    assert (status, json.loads(output)) == (0, {"diagnostics": []})
    status, output = command("validate a.yaml --format json", {"a.yaml": MISSPELT})
    assert status == 1
    assert json.loads(output)["diagnostics"] == [
        {
            "file": "a.yaml",
            "line": 5,
            "column": 17,
            "severity": "error",
            "code": "unknown-name",
            "message": "'kapa' is not declared",
            "hint": "did you mean 'kappa'?",
        }
    ]


def test_github(command):
    status, output = command("validate . --format github", {"a.yaml": MISSPELT, "b.yml": WASTEFUL})
    assert status == 1
    assert output.splitlines()[:2] == [
        "::error file=a.yaml,line=5,col=17,endColumn=20,title=unknown-name::"
        "'kapa' is not declared%0Adid you mean 'kappa'?",
        "::warning file=b.yml,line=7,col=10,endColumn=14,title=unused-name::"
        "the definition 'spare' is never used",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids this file name")
def test_text_from_a_spec_cannot_start_an_annotation(command):
    text = SOUND + 'data: {d: {file: "5%0A\\n::notice::hi\\r\\e[2J\\L.csv"}}\n'
    _, output = command("validate . --format github", {"a,line=9::\n::notice::b.yaml": text})
    annotation, summary = output.splitlines()
    assert summary == "1 spec, 1 error, 0 warnings"
    assert annotation.startswith("::error file=a%2Cline=9%3A%3A%0A%3A%3Anotice%3A%3Ab.yaml,line=7,")
    assert "5%250A" in annotation
    assert annotation.isprintable()


def test_strict_fails_on_a_warning_unless_it_is_ignored(command):
    status, output = command("validate a.yaml", {"a.yaml": WASTEFUL})
    assert (status, output.splitlines()[-1]) == (0, "1 spec, 0 errors, 1 warning")
    assert command("validate a.yaml --strict") == (1, output)
    assert command("validate a.yaml --strict", {"a.yaml": WASTEFUL + "ignore: [tab]"})[0] == 1
    silenced = WASTEFUL + "ignore: [unused-name]"
    assert command("validate a.yaml --strict", {"a.yaml": silenced})[0] == 0


def test_ignore_silences_a_warning_of_mathematics_but_no_error(command):
    wrong = SOUND + "reference: {u: exp(t)}\n"
    assert "reference-mismatch" in command("validate a.yaml", {"a.yaml": wrong})[1]
    wrong += "ignore: [reference-mismatch, trivial-solution]"
    assert command("validate a.yaml --strict", {"a.yaml": wrong})[0] == 0
    _, output = command("validate . --format json", {"a.yaml": wrong.replace("u = 1", "u = 0")})
    assert places(output) == [("a.yaml", "trivial-solution")]


def test_the_hook_passes_over_other_yaml_and_follows_data_to_its_specs(command):
    [hook] = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_bytes())

    def commit(files):
        passed = " ".join(name for name in files if re.search(hook["files"], name))
        status, output = command(f"{hook['entry'].removeprefix('pdespec')} {passed}", files)
        return status, output.splitlines()[-1].partition(",")[0]

    table = "t,kappa\n" + "".join(f"{t / 8},1\n" for t in range(9))
    reader = SOUND.replace("parameters: {kappa: 1}", "define: {kappa: {file: ../data/k.csv}}")
    files = {"specs/a.yaml": reader, "specs/b.yaml": SOUND, "data/k.csv": table}
    assert commit(files | {"elsewhere/c.yaml": MISSPELT}) == (0, "2 specs")
    assert commit({"specs/notes.yaml": "title: notes", "README.md": "words"}) == (0, "0 specs")
    assert commit({"data/k.csv": table.replace("kappa", "a,b")}) == (1, "1 spec")
    Path("data/k.csv").unlink()
    assert (hook["always_run"], commit({})) == (True, (1, "1 spec"))


def test_run_makes_the_same_checks_first(command):
    status, output = command("run a.yaml --out out", {"a.yaml": SOUND.replace("u_t", "u_tt")})
    assert status == 1
    assert "error[missing-initial-condition]" in output
    assert not Path("out").exists()


def test_a_folder_is_searched_for_specs_only(command):
    specs = {
        "a/deep/b.YML": MISSPELT,
        "broken.yaml": "domain: [\nfields: u\n",
        "flow.yaml": json.dumps(yaml.safe_load(MISSPELT)),
        "wide.yaml": MISSPELT.encode("utf-16"),
    }
    others = {
        "environment.yml": "name: work\ndependencies: [python]\n",
        "site.yaml": "domain: example\nextra:\n  equations: true\n  fields: 2\n# equations: 1\n",
        "sweep.yaml": "spec: wide.yaml\nvariants:\n  a:\n    equations: [u = 1]\n",
        "notes.txt": MISSPELT,
        ".github/c.yaml": MISSPELT,
        "env/pyvenv.cfg": "",
        "env/d.yaml": MISSPELT,
    }
    with claim(Path("runs/one"), load(yaml.safe_load(WASTEFUL)), overwrite=False):
        _, output = command("validate . --format json", specs | others)
    assert {Path(file).as_posix() for file, _ in places(output)} == set(specs)


def test_a_sweep_that_is_named_has_its_variants_checked(command):
    sweep = "spec: a.yaml\nvariants:\n  plain:\n  wide: {network.width: 8}\n"
    assert command("validate s.yaml --strict", {"a.yaml": SOUND, "s.yaml": sweep})[0] == 0
    _, output = command("validate s.yaml --format json", {"s.yaml": sweep.replace("8", "-8")})
    assert places(output) == [("s.yaml", "invalid-value")]


@pytest.mark.parametrize("path", ["empty", "absent.yaml"])
def test_finding_no_spec_is_an_error(command, path):
    files = {"a.yaml": SOUND, "empty/other.yaml": "name: a\n"}
    status, output = command(f"validate a.yaml {path} --format json", files)
    assert (status, places(output)) == (1, [(path, "missing-file")])


@pytest.mark.parametrize("line", ["validate", "validate a --format xml", "new --template none"])
def test_wrong_usage(command, line):
    assert command(line)[0] == 2


def run_alone(*arguments, cores):
    """The command in a process of its own, which then names the slow libraries that it imported."""
    program = (
        "import os, sys; from pdespec.cli import main;"
        f"os.sched_getaffinity = lambda _: range({cores}); status = main();"
        "print({'jax', 'jaxlib', 'optax', 'matplotlib'} & set(sys.modules)); sys.exit(status)"
    )
    line = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def test_the_gallery_templates_and_generated_problems_pass_without_jax(tmp_path):
    for seed in range(100, 105):
        (tmp_path / f"{seed}.yaml").write_text(yaml.safe_dump(generate(seed), sort_keys=False))
    done = run_alone("validate", "--strict", ROOT / "specs", TEMPLATES, tmp_path, cores=1)
    count = len(GALLERY) + len(list(TEMPLATES.glob("*.yaml"))) + 5
    assert (done.stdout, done.stderr) == (f"{count} specs, 0 errors, 0 warnings\nset()\n", "")
    assert done.returncode == 0


def test_several_cores_report_what_one_does(command):
    files = {f"{n}.yaml": (SOUND, MISSPELT, WASTEFUL)[n % 3] for n in range(9)}
    _, expected = command("validate .", files)
    done = run_alone("validate", ".", cores=2)
    assert (done.returncode, done.stdout, done.stderr) == (1, expected + "set()\n", "")


def test_the_schema_accepts_sound_specs_and_refuses_wrong_keys(command):
    status, output = command("schema")
    schema = json.loads(output)
    kind = jsonschema.validators.validator_for(schema, default=None)
    kind.check_schema(schema)
    assert status == 0
    for section in (schema, *schema["$defs"].values()):
        assert all(key["description"] for key in section["properties"].values())
    for file in (*GALLERY, *TEMPLATES.glob("*.yaml")):
        kind(schema).validate(yaml.load(file.read_bytes(), EditorLoader))
    for wrong in ({"netwrok": {}}, {"network": {"width": 0}}, {"conditions": [{"at": "t = 0"}]}):
        assert not kind(schema).is_valid(yaml.safe_load(SOUND) | wrong)


def test_new_prints_or_writes_a_template_and_never_overwrites(command):
    assert command("new") == (0, (TEMPLATES / "poisson.yaml").read_text("utf-8"))
    assert command("new specs/swing --template ode")[0] == 0
    assert command("validate --strict specs")[0] == 0
    status, output = command("new specs/swing.yaml")
    assert (status, "already exists" in output) == (1, True)
    assert Path("specs/swing.yaml").read_bytes() == (TEMPLATES / "ode.yaml").read_bytes()


def test_the_pre_commit_hook_checks_the_files_that_it_selects(command):
    [hook] = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_bytes())
    files = {"specs/a.yaml": MISSPELT, "b.pde.yml": SOUND, "mkdocs.yml": "", "specs/a.csv": ""}
    chosen = " ".join(name for name in files if re.search(hook["files"], name))
    status, output = command(f"{hook['entry'].removeprefix('pdespec ')} {chosen}", files)
    assert (status, output.splitlines()[-1]) == (1, "2 specs, 1 error, 0 warnings")
