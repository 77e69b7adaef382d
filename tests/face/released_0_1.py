"""A user's script, written against the manual of release 0.1.0. It must keep working unchanged.

It uses each function, argument, command, flag, file and result key of that manual, and nothing
else. Run it in an empty folder. Its data are synthetic.
"""

import contextlib
import csv
import io
import json
import shlex
import warnings
from importlib import metadata
from pathlib import Path

import jax
import numpy as np

import pdespec

DECAY = """
domain: {t: [0, 1]}
fields: [u]
parameters: {k: 2}
equations: {decay: u_t = -k*u}
conditions: {start: {at: t = 0, equation: u = 1}}
outputs: {rate: u_t, pair: [u, 2*u], half_life: log(2)/k}
reference: {u: exp(-k*t)}
expect: {relative_l2: 1e-3}
"""
FIT = """
domain: {t: [0, 1]}
fields: [u]
unknowns: {k: {guess: 1}}
equations: {decay: u_t = -k*u}
conditions: {start: {at: t = 0, equation: u = 1}}
data: {log: {file: log.csv}}
reference: {u: exp(-2*t)}
expect: {unknowns: {k: [1.9, 2.1]}, residuals: 0.1}
network: {layers: 1, width: 6}
training: {stages: [{optimizer: gauss_newton, steps: 30}]}
"""
SWEEP = """
version: 1
description: One variant
spec: decay.yaml
seeds: [1]
set: {training.max_time: 120}
variants: {slow: {parameters.k: 1}}
"""
RESULT = {
    "format": int, "name": str, "status": str, "stop_reason": str, "steps": int, "seconds": float,
    "devices": int, "residuals": dict, "relative_l2": dict, "unknowns": dict,
    "standard_errors": dict, "validation": dict, "error_estimate": dict, "concerns": list,
    "missed": list, "stages": list, "scales": dict, "parameters": int, "precision": str,
    "seed": int, "versions": dict,
}  # fmt: skip
FILES = {
    "run.json", "spec.yaml", "weights.npz", "checkpoint.npz", "history.csv", "result.json",
    "solution.png", "report.html",
}  # fmt: skip
HISTORY = {
    "step", "seconds", "stage", "optimizer", "loss", "parameters", "residuals.decay",
    "relative_l2.u",
}  # fmt: skip
T = np.linspace(0, 1, 41)


def command(line, status=0):
    """The installed command, without the cost of a process."""
    [entry] = metadata.entry_points(group="console_scripts", name="pdespec")
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        ended = entry.load()(shlex.split(line))
    assert ended == status, f"pdespec {line}\n{output.getvalue()}"
    return output.getvalue()


def table(file):
    with Path(file).open() as stream:
        return list(csv.DictReader(stream))


def checked_result(folder):
    assert {file.name for file in Path(folder).iterdir()} >= FILES
    assert "pdespec_run_format" in json.loads(Path(folder, "run.json").read_text())
    assert "model.json" in np.load(Path(folder, "weights.npz"))
    assert "checkpoint.json" in np.load(Path(folder, "checkpoint.npz"))
    assert set(table(Path(folder, "history.csv"))[0]) >= HISTORY
    result = json.loads(Path(folder, "result.json").read_text())
    assert {key: type(result[key]) for key in RESULT} == RESULT
    assert set(result["stages"][0]) >= {"optimizer", "steps", "reason"}
    assert {"decay", "start"} <= set(result["residuals"]) & set(result["scales"])
    assert {"python", "pdespec", "numpy"} <= set(result["versions"])
    assert result["status"] in ("converged", "stopped")
    assert result["relative_l2"]["u"] < 1e-2
    attributes = pdespec.load_solution(folder).result
    assert isinstance(attributes, pdespec.Result)
    assert attributes.passed
    assert all(hasattr(attributes, key) for key in RESULT)
    return result


def checking():
    assert pdespec.__version__ in command("--version")
    assert "domain" in json.loads(command("schema"))["properties"]
    assert "equations" in command("new")
    for template in ("poisson", "heat", "ode", "flow", "shape"):
        command(f"new made/{template}.yaml --template {template}")
    command("new made/ode.yaml", 1)
    command("validate --strict --format text made")
    Path("bad.yaml").write_text(DECAY.replace("-k*u", "-kk*u"))
    [found] = json.loads(command("validate bad.yaml --format json", 1))["diagnostics"]
    assert set(found) == {"file", "line", "column", "severity", "code", "message", "hint"}
    assert command("validate bad.yaml --format github", 1).startswith("::error file=bad.yaml")
    assert "-3*u" in command("explain decay.yaml --set parameters.k=3 --picture decay.png")
    assert Path("decay.png").exists()
    command("validate", 2)
    command("run", 2)


def running():
    command("run decay.yaml --seed 3 --max-time 120 --set parameters.k=1.5")
    result = checked_result("runs/decay")
    assert (result["status"], result["seed"], result["precision"]) == ("converged", 3, "float64")
    assert result["error_estimate"]["u"] < 1e-3
    command("run decay.yaml --out runs/decay", 1)
    command("resume runs/decay")
    command("run fit.yaml --out fit --overwrite --device cpu --devices 1")
    result = checked_result("fit")
    assert abs(result["unknowns"]["k"] - 2) < 0.1
    assert 0 < result["standard_errors"]["k"] < 0.1
    assert result["validation"]["log.u"] < 0.1
    assert Path("fit/attention.png").exists()
    assert {"attention_max.decay", "attention_mean.decay"} <= set(table("fit/history.csv")[0])
    assert pdespec.load_solution("fit").unknowns == result["unknowns"]
    command("resume fit --max-time 0.01 --device cpu --devices 1")
    for name in ("run", "resume"):  # Joining other processes would change this one for good.
        assert "--distributed" in command(f"{name} --help")


def reading():
    command("eval runs/decay --points log.csv --out values.csv")
    last = table("values.csv")[-1]
    assert list(last) == ["t", "u", "rate", "pair[0]", "pair[1]", "half_life"]
    u = np.exp(-1.5)
    exact = [1, u, -1.5 * u, u, 2 * u, np.log(2) / 1.5]
    np.testing.assert_allclose(list(map(float, last.values())), exact, rtol=1e-3)
    for suffix in ("nc", "npz", "vtu"):
        command(f"export runs/decay --out u.{suffix} --grid 3 --grid t=41")
    with np.load("u.npz") as arrays:
        np.testing.assert_allclose(arrays["u"], np.exp(-1.5 * arrays["t"]), rtol=1e-3)
        assert arrays["half_life"].shape == (41,)
    command("export runs/decay --out u.csv --at t=1")
    [row] = table("u.csv")
    np.testing.assert_allclose(list(map(float, row.values())), exact, rtol=1e-3)


def sweeping():
    Path("study.yaml").write_text(SWEEP)
    command("sweep study.yaml --out study --overwrite")
    [row] = table("study/summary.csv")
    assert [row[key] for key in ("variant", "runs", "converged", "failed")] == ["slow", *"110"]
    measures = ("relative_l2.u", "largest_residual", "steps", "seconds")
    assert {f"{m}.{s}" for m in measures for s in ("mean", "std", "median")} <= set(row)
    assert float(row["largest_residual.mean"]) < 1e-2
    assert Path("study/convergence.png").exists()
    assert Path("study/slow/seed-1/result.json").exists()


def in_python():
    spec = pdespec.load(source="decay.yaml", overrides=["training.max_time=120"])
    assert isinstance(spec, pdespec.Spec)
    solution = pdespec.solve(spec=spec, out="python", overwrite=True, device=None, devices=None)
    assert isinstance(solution, pdespec.Solution)
    for each in (solution, pdespec.load_solution(folder="python")):
        values = each(t=T[:, None] * [1, 1])
        assert {name: v.shape for name, v in values.items()} == dict.fromkeys(
            ("u", "rate", "pair[0]", "pair[1]", "half_life"), (41, 2)
        )
        np.testing.assert_allclose(values["u"][:, 0], np.exp(-2 * T), rtol=1e-3)
        np.testing.assert_allclose(each.evaluate("u_tt/k^2", t=T), np.exp(-2 * T), atol=1e-2)
        assert each.evaluate("k", t=T).shape == T.shape
        assert each.contains(t=[0.5, 2]).tolist() == [True, False]
        assert (each.bounds, each.unknowns) == ({"t": (0, 1)}, {})
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        solution(t=1.5)
    assert "outside" in str(seen[0].message)


def in_a_loop_of_ones_own():
    problem = pdespec.compile(
        spec={
            "domain": {"t": [0, 1]},
            "fields": ["u"],
            "equations": {"decay": "u_t = -u"},
            "conditions": [{"at": "t = 0", "equation": "u = 1"}],
        }
    )

    @jax.jit
    def start(key):
        parameters = problem.init(key)
        residuals = problem.residuals(parameters, problem.sample(key))
        return residuals["decay"] / problem.scales["decay"], problem.fields(parameters, t=0.0)

    scaled, fields = start(jax.random.key(0, impl="rbg"))
    assert np.isfinite(scaled).all()
    np.testing.assert_allclose(fields["u"], 1, rtol=1e-6)


def errors():
    caught = []
    for call, argument in ((pdespec.load, "bad.yaml"), (pdespec.load_solution, "absent")):
        try:
            call(argument)
        except (ValueError, OSError) as error:
            caught.append(error)
    assert isinstance(caught[1], pdespec.StoreError)
    assert isinstance(caught[0], pdespec.SpecError)
    [found] = caught[0].diagnostics
    assert (found.code, found.span.file, found.span.line) == ("unknown-name", "bad.yaml", 5)
    assert ("kk" in found.message, found.span.column) == (True, 27)


def main():
    Path("decay.yaml").write_text(DECAY)
    Path("fit.yaml").write_text(FIT)
    noisy = np.random.default_rng(0).normal(np.exp(-2 * T), 0.002)
    np.savetxt("log.csv", np.c_[T, noisy], delimiter=",", header="t,u", comments="")
    for part in (checking, running, reading, sweeping, in_python, in_a_loop_of_ones_own, errors):
        part()


if __name__ == "__main__":
    main()
