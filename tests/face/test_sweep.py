"""`pdespec sweep`."""

import csv
import json
import statistics
from pathlib import Path

import pytest

from pdespec.sweep.table import Table
from pdespec.sweep.variants import decide_among, read_sweep
from pdespec_runtime.store import RunFolder

SWEEP = """
spec: decay.yaml
seeds: [3, 5]
variants:
  narrow:
  =wide/net: {network.width: 6}
"""


def summary():
    with Path("runs/study.sweep/summary.csv").open() as stream:
        return list(csv.DictReader(stream))


def test_a_sweep_carries_on_after_an_interruption(command, decay, monkeypatch):
    def interrupt_the_second_seed(*_):
        if Path("runs/study.sweep/narrow/seed-5").exists():
            raise KeyboardInterrupt

    Path("study.yaml").write_text(SWEEP)
    with monkeypatch.context() as patch:
        patch.setattr("pdespec.display._Log.__call__", interrupt_the_second_seed)
        assert command("sweep", "study.yaml").status == 130
    assert [row["runs"] for row in summary()] == ["1", "1"]
    first = {file: file.read_bytes() for file in Path("runs").glob("*/*/seed-3/result.json")}

    ended = command("sweep", "study.yaml")
    assert (ended.status, ended.err, ended.out.count("kept from before")) == (0, "", 2)
    assert [file.read_bytes() for file in first] == list(first.values())
    assert Path("runs/study.sweep/convergence.png").read_bytes().startswith(b"\x89PNG")
    assert [row["variant"] for row in summary()] == ["narrow", "'=wide/net"]
    for row, folder, width in zip(summary(), ("narrow", "wide_net"), (4, 6), strict=True):
        files = sorted(Path("runs/study.sweep", folder).glob("*/result.json"))
        results = [json.loads(file.read_text()) for file in files]
        assert [(r["seed"], r["parameters"]) for r in results] == [
            (s, 3 * width + 1) for s in (3, 5)
        ]
        assert all(result["stop_reason"] != "interrupted" for result in results)
        errors = [result["relative_l2"]["u"] for result in results]
        mean, spread = statistics.mean(errors), statistics.stdev(errors)
        assert float(row["relative_l2.u.mean"]) == pytest.approx(mean, rel=1e-12)
        assert float(row["relative_l2.u.std"]) == pytest.approx(spread, rel=1e-9)
        assert f"{mean:.2e} ± {spread:.2e}" in ended.out

    # Runs with other settings are neither reused nor replaced unasked.
    Path("study.yaml").write_text(
        SWEEP.replace("3, 5", "3").replace("network.width: 6", "expect.relative_l2: 1e-30")
    )
    refused = command("sweep", "study.yaml")
    assert refused.status == 1
    assert "holds a run with other settings" in refused.err
    assert [file.read_bytes() for file in first] == list(first.values())
    ended = command("sweep", "study.yaml", "--overwrite")
    assert (ended.status, ended.out.count("kept from before")) == (1, 1)
    assert "expected relative_l2.u at most 1e-30" in ended.out


def test_a_baseline_has_the_method_of_the_variants_that_it_is_compared_with(loaded):
    def methods(variants):
        Path("study.yaml").write_text(f"spec: loaded.yaml\nvariants: {{plain: , {variants}}}")
        variants = read_sweep(Path("study.yaml"))
        return [decide_among(variant.specs[0], variants).method for variant in variants]

    assert methods("wide: {network.width: 9}") == ["network", "network"]
    assert methods("fine: {accuracy: 1e-9}") == ["elements", "elements"]
    assert methods("other: {method: network}") == ["elements", "network"]


def test_failed_runs_are_counted_and_left_out_of_the_means(spring):
    def result(status, error):
        changes = {"status": status, "relative_l2": {"u": error}}
        return RunFolder(spring).result().model_copy(update=changes)

    mixed = [result("converged", 1), result("stopped", 2), result("stopped", 6)]
    table = Table({"mixed": [*mixed, result("failed", 1e9)], "lost": [result("failed", 1)]})
    rows = [line.split(",")[:7] for line in table.csv().decode().splitlines()[1:]]
    assert rows == [
        ["mixed", "4", "1", "1", "3.0", str(7**0.5), "2.0"],
        ["lost", "1", "0", "1", "", "", ""],
    ]


def test_variants_apply_after_the_shared_changes_and_null_removes(decay):
    Path("study.yaml").write_text("""
spec: decay.yaml
set: {network.width: 9, training.stages.1: {optimizer: lbfgs, steps: 5}}
variants:
  base:
  wider: {network.width: 12}
  short: {training.stages.1: null, network.layers: null}
  again: {network.width: 9}
""")
    variants = read_sweep(Path("study.yaml"))
    specs = [variant.specs[0] for variant in variants]
    assert [(s.network.width, s.network.layers, len(s.training.stages)) for s in specs] == [
        (9, 1, 2), (12, 1, 2), (9, None, 1), (9, 1, 2),
    ]  # fmt: skip
    assert [warning.message for variant in variants for warning in variant.warnings] == [
        "the variant 'again' is the same spec as 'base'"
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "study.yaml:3:1: error[unknown-key]"),
        ("[3, 5]", "[3, 3]", "study.yaml:3:8: error[invalid-value]: a seed is repeated"),
        ("[3, 5]", "3", "study.yaml:3:8: error[invalid-value]: seeds: expected a list"),
        ("spec: decay.yaml", "", "a sweep needs the key 'spec'"),
        ("decay.yaml", "absent.yaml", "error[missing-file]"),
        ("width: 6", "widht: 6", "study.yaml:6:15: error[unknown-key]"),
        ("width: 6", "widht: null", "study.yaml:6:15: error[unknown-key]"),
        ("network.width: 6", "equations.decay: u_t = -k*u", "study.yaml:6:15: error[unknown-name]"),
        ("narrow", "Wide net", "would share a folder"),
        ("narrow:", "narrow: {training.seed: 1}", "study.yaml:5:12: error[invalid-value]"),
        ("seeds", "version: 2\nseeds", "study.yaml:3:10: error[invalid-value]"),
        (SWEEP, "[]", "a sweep is a mapping"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_runs(command, decay, old, new, message):
    Path("study.yaml").write_text(SWEEP.replace(old, new))
    ended = command("sweep", "study.yaml")
    assert ended.status == 1
    assert message in ended.err
    assert not Path("runs").exists()
