"""Each setting as it will run, with its reason, for `pdespec explain`."""

from collections.abc import Iterator, Sequence

from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.load.settings import Section
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.network.ansatz import Ansatz
from pdespec_compiler.plan.network.counts import batching, pool_size
from pdespec_compiler.plan.network.records import Choice, Group, Plan, Schedule

SET = "set in the spec"


def _choice(prefix: str, section: Section, key: str, value: object, reason: str) -> Choice:
    text = str(value).lower() if isinstance(value, bool | None) else str(value)
    return Choice(f"{prefix}.{key}", text, SET if key in section.model_fields_set else reason)


def _listed(section: Section) -> str:
    return ", ".join(
        f"{key} {value}" for key, value in section.model_dump(exclude_none=True).items()
    )


def describe(plan: Plan) -> tuple[Choice, ...]:
    system, scales, ansatz, schedule = plan.system, plan.scales, plan.ansatz, plan.schedule
    return (
        *_scales(system, scales, ansatz),
        *_network(system, scales, ansatz, schedule),
        *_sampling(system, schedule),
        *_terms(system, plan.groups),
        *_rows(plan),
        *_training(system, schedule),
    )


def _scales(system: System, scales: Scales, ansatz: Ansatz) -> Iterator[Choice]:
    for field in system.fields:
        size, key = scales.sizes[field.name], f"fields.{field.name}.scale"
        if field.scale is not None:
            yield Choice(key, f"{field.scale:g}", SET)
        elif system.training.scaling:
            value = f"{size.spread:.3g} around {size.offset:.6g}"
            yield Choice(key, value, f"from {scales.reasons[field.name]}")
        else:
            yield Choice(key, f"{ansatz.gains[field.name]:g}", "scaling is off")


def _network(
    system: System, scales: Scales, ansatz: Ansatz, schedule: Schedule
) -> Iterator[Choice]:
    spec, network = system.network, ansatz.networks[0]
    yield _choice("network", spec, "kind", network.kind, "the most accuracy for each parameter")
    yield _choice("network", spec, "layers", len(network.activations), "deep enough for fronts")
    sizing = (
        "it starts small and widens when progress stalls"
        if schedule.grows
        else "what the optimiser can afford"
    )
    yield _choice("network", spec, "width", f"{network.width} ({ansatz.size} parameters)", sizing)
    activations = " then ".join(dict.fromkeys(network.activations))
    yield _choice(
        "network",
        spec,
        "activation",
        activations,
        "tanh suits fronts; a first layer of sines is added for fast oscillation",
    )
    yield _choice("network", spec, "weight_norm", network.weight_norm, "not needed at this size")
    for each in ansatz.networks:
        names = [str(feature.evalf(4)) for feature in each.inputs]
        shown = ", ".join(names if len(names) <= 8 else [*names[:6], f"… ({len(names)} in all)"])
        reason = "axes mapped to [-1, 1]" if system.training.scaling else "axes as they are"
        if system.domain.periodic or spec.fourier:
            reason += "; sines and cosines make it exactly periodic"
        yield Choice(f"inputs of {', '.join(each.fields)}", shown, reason)
    if system.training.scaling:
        waves = ", ".join(f"{axis} {wave:.3g}" for axis, wave in scales.spectrum.waves.items())
        reason = "radians per half range, from the data and the equations' own frequencies"
        yield Choice("first layer", f"wavenumbers {waves}", reason)
    else:
        yield Choice("first layer", "Xavier normal", "scaling is off")


def _sampling(system: System, schedule: Schedule) -> Iterator[Choice]:
    spec = system.sampling
    yield _choice("sampling", spec, "method", schedule.method, "even along every axis")
    points = schedule.points or "about two residuals for each parameter"
    yield _choice("sampling", spec, "points", points, "enough to determine the network")
    if spec.groups:
        yield Choice("sampling.groups", str(spec.groups), SET)
    reason = "draws more points where residuals stay large"
    if schedule.resample == "none":
        reason = "a grid, per-point weights and first-order steps all suit one set of points"
    yield _choice("sampling", spec, "resample", schedule.resample, reason)


def _terms(system: System, groups: Sequence[Group]) -> Iterator[Choice]:
    options = {t.name: t.options for t in (*system.equations, *system.conditions)}
    options |= {observation.name: observation.options for observation in system.observations}
    balancing = "on the residual over its scale" if system.training.balance else "balance is off"
    for group in groups:
        for residual in group.residuals if group.role != "exact" else ():
            own = options.get(residual.name)
            yield Choice(
                f"{residual.name}: weight",
                f"{residual.weight:g}",
                SET if own and own.weight else balancing,
            )
            reason = "first-order steps need per-point attention"
            if (own and own.weighting) or system.weighting.model_fields_set:
                reason = SET
            elif residual.weighting.scheme == "none":
                reason = "only Adam weights points by default"
            yield Choice(f"{residual.name}: weighting", _listed(residual.weighting), reason)
            if group.points:
                yield Choice(f"{residual.name}: points", str(group.points), SET)
            if group.groups:
                yield Choice(f"{residual.name}: groups", str(group.groups), SET)


def _rows(plan: Plan) -> Iterator[Choice]:
    for group, steps in zip(plan.trained, batching(plan), strict=True):
        rows = len(group.training.values) if group.training else 0
        if (used := pool_size(plan, group, steps)) < rows:
            reason = "`points` are never redrawn, so the other rows are left out"
            for residual in group.residuals:
                yield Choice(f"{residual.name}: rows", f"{used:,} of {rows:,}", reason)


def _training(system: System, schedule: Schedule) -> Iterator[Choice]:
    spec = system.training
    for number, stage in enumerate(schedule.stages):
        reason = SET if spec.stages else "reaches in hundreds of steps what Adam needs 10⁵ for"
        yield Choice(f"training.stages.{number}", _listed(stage), reason)
    yield _choice("training", spec, "seed", spec.seed, "runs are repeatable")
    yield _choice(
        "training", spec, "max_time", spec.max_time, "it stops once more work no longer helps"
    )
    yield _choice("training", spec, "tolerance", spec.tolerance, "as above")
    yield _choice("training", spec, "scaling", spec.scaling, "makes the units irrelevant")
    yield _choice("training", spec, "balance", spec.balance, "makes the terms comparable")
    yield _choice("training", spec, "adapt", spec.adapt, "Gauss–Newton responds to stalls")
    if schedule.march:
        start, end = schedule.march
        yield Choice(
            "time horizon", f"grows from {start:g} to {end:g}", "later times rest on earlier ones"
        )
