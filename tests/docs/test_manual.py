"""The manual agrees with the product."""

import re
import shlex

import pytest
import yaml

from benchmarks import manual
from pdespec.checking import load_and_plan
from pdespec.cli.arguments import parser
from pdespec_compiler.load import Spec

PAGES = ["spec.md", "diagnostics.md", "ci.md"]


def read(name):
    return (manual.DOCS / name).read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"(?ms)^```yaml\n(.*?)^```", read(name))


@pytest.mark.parametrize("name", manual.PAGES)
def test_the_tables_are_current(name):
    assert read(name) == manual.page(name), "run: python -m benchmarks.manual"


def test_every_key_has_a_row():
    schema = Spec.model_json_schema()
    keys = [key for model in (schema, *schema["$defs"].values()) for key in model["properties"]]
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", read("spec.md"))) == sorted(keys)


@pytest.mark.parametrize("name", ["spec.md", "ci.md"])
def test_the_example_is_sound(name, tmp_path):
    (tmp_path / "a.yaml").write_text(blocks(name)[0], encoding="utf-8")
    assert load_and_plan(tmp_path / "a.yaml")[1].system.warnings == ()


def test_the_recipes_use_commands_and_hooks_that_exist():
    workflow, config = map(yaml.safe_load, blocks("ci.md")[1:])
    lines = [shlex.split(step.get("run", "")) for step in workflow["jobs"]["specs"]["steps"]]
    used = [parser().parse_args(line[1:]).module for line in lines if line[:1] == ["pdespec"]]
    assert used == ["validate", "run"]
    [hook] = yaml.safe_load((manual.DOCS.parent / ".pre-commit-hooks.yaml").read_bytes())
    assert config["repos"][0]["hooks"][0]["id"] == hook["id"]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\(([\w.-]*)(?:#([\w-]+))?\)", read(name)):
        headings = re.findall(r"(?m)^#+ (.*)", read(file or name))
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
