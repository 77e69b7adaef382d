"""The examples in the manual run, and its tables are complete."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import pdespec
from pdespec.cli.arguments import parser
from pdespec.sweep.variants import read_sweep

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ["../README.md", *sorted(page.name for page in DOCS.glob("*.md"))]
SHORT = "training.stages=[{optimizer: gauss_newton, steps: 20}]"


def read(page):
    return (DOCS / page).read_text("utf-8")


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", read(page))


def test_the_tutorial_leads_to_the_right_answer(command):
    ended, names = [], {}
    for kind, text in blocks("tutorial.md"):
        if kind == "sh":
            for _, name, *rest in map(shlex.split, text.splitlines()):
                ended.append(command(name, *rest))
        elif kind == "text":
            assert text in ended[-1].out + ended[-1].err
        elif kind == "python":
            exec(text, names)
        else:
            with Path({"yaml": "rod.yaml", "csv": "probes.csv"}[kind]).open("a") as file:
                file.write(text)
    assert [each.status for each in ended] == [1, 0, 0, 0, 0]

    wave = np.pi / 0.4
    rate = 9.7e-5 * wave**2
    x, t, temperature, *_ = np.loadtxt("values.csv", delimiter=",", skiprows=1).T
    exact = 20 + 80 * np.sin(wave * x) * np.exp(-rate * t)
    np.testing.assert_allclose(temperature, exact, rtol=1e-3)
    assert names["cooling"] == pytest.approx(-80 * rate * np.exp(-300 * rate), rel=1e-2)
    assert names["tip"] == pytest.approx(20 + 80 * np.exp(-600 * rate), rel=1e-5)


@pytest.mark.filterwarnings("ignore:the run's status")
def test_the_python_examples_solve_their_problem(monkeypatch):
    load, names = pdespec.load, {}
    small = [SHORT, "network={layers: 1, width: 8}", "sampling.points=64"]
    monkeypatch.setattr("pdespec.load", lambda source: load(source, small))
    for _, text in blocks("python.md"):
        exec(text, names)
    np.testing.assert_allclose(names["u"], np.exp(-2 * np.linspace(0, 1, 11)), atol=1e-3)
    assert names["rate"] == pytest.approx(-2 / np.e, abs=1e-2)
    assert names["dose"] == pytest.approx((1 - np.exp(-2)) / 2, abs=1e-3)
    assert names["end"] == pytest.approx(np.exp(-2), abs=0.05)


def test_the_commands_parse_and_the_sweep_is_sound(command):
    examples = blocks("commands.md")
    lines = [shlex.split(text)[1:] for kind, text in examples if kind == "sh"]
    parsed = [parser().parse_args(line) for line in lines]
    assert command(*lines[0]).status == 0
    for arguments in parsed:
        if getattr(arguments, "set", None):
            pdespec.load(arguments.spec, arguments.set)
    Path("study.yaml").write_text(dict(examples)["yaml"])
    schemes = [variant.specs[2].weighting.scheme for variant in read_sweep(Path("study.yaml"))]
    assert schemes == ["rba", "sa", "none"]


def test_the_inverse_example_finds_its_constant(command):
    t = np.linspace(0, 600, 60)
    cooling = np.random.default_rng(0).normal(20 + 70 * np.exp(-t / 250), 0.2)
    np.savetxt("log.csv", np.c_[t, cooling], delimiter=",", header="t,probe", comments="")
    Path("cooling.yaml").write_text(dict(blocks("inverse.md"))["yaml"])
    solution = pdespec.solve(pdespec.load("cooling.yaml", ["network={layers: 1, width: 8}"]))
    error = solution.result.standard_errors["tau"]
    assert abs(solution.unknowns["tau"] - 250) < 3 * error < 5


def test_the_readme_shows_the_spec_that_it_runs():
    (_, shown), *_ = blocks("../README.md")
    Path("shown.yaml").write_text(shown)
    stated, shipped = (
        pdespec.load(file).model_dump(exclude={"description"})
        for file in ("shown.yaml", DOCS.parent / "specs" / "helmholtz.yaml")
    )
    assert stated == shipped


def test_the_example_scheme_trains(decay, monkeypatch):
    names = {}
    exec(dict(blocks("method.md"))["python"], names)
    monkeypatch.setattr(
        "pdespec_runtime.network.objective.scheme_for", lambda _: names["Focus"](eta=1)
    )
    spec = pdespec.load(decay, ["weighting.scheme=rba", "training.stages.0.steps=30"])
    assert pdespec.solve(spec).result.relative_l2["u"] < 1e-3


@pytest.mark.parametrize("name", ["new", "explain", "run", "resume", "eval", "export", "sweep"])
def test_every_option_is_documented(command, name):
    section = read("commands.md").partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    options = set(re.findall(r"--[a-z][\w-]+", command(name, "--help").out)) - {"--help"}
    assert options
    assert [option for option in options if f"`{option}" not in section] == []


def test_every_file_key_and_column_of_a_run_is_documented(spring):
    columns = (spring / "history.csv").read_text().partition("\n")[0].split(",")
    names = [
        *(file.name for file in spring.iterdir()),
        *pdespec.Result.model_fields,
        *(column.partition(".")[0] for column in columns),
    ]
    cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", read("run-folder.md")))
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[`.]", cells)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", read(page)):
        target = (DOCS / page).parent / file if file else DOCS / page
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[.,]", "", h.lower()).replace(" ", "-") for h in headings
        ]
