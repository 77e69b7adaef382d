"""The keys that say where a problem lives: `domain`, `time`, `space`, `periodic`, `geometry`."""

import numpy as np

from pdespec_compiler import geometry
from pdespec_compiler.diagnostics import limits, suggest
from pdespec_compiler.geometry import INTERIOR, Combination, Domain, GeometryError, Region
from pdespec_compiler.load import shapes as model
from pdespec_compiler.load.model import Ranged
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Interval, Point
from pdespec_compiler.parse.expression import Reader
from pdespec_compiler.parse.measured import (
    build_cloud,
    build_mesh,
    build_polygon,
    build_shrink,
    build_step,
)
from pdespec_compiler.parse.report import Refusal, Reported, attempt, every, survivors
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.syntax import KEYWORDS, NAME, Node


def build_domain(scope: Scope) -> Domain:
    spec, names = scope.spec, scope.names
    intervals: dict[KeyPath, Interval] = {("domain", x): ends for x, ends in spec.domain.items()}
    for name, parameter in spec.parameters.items():
        if isinstance(parameter, Ranged):
            intervals["parameters", name, "range"] = parameter.range
    errors = scope.report.errors
    periodic = tuple(_coordinates(scope, "periodic", spec.periodic))
    _check_roles(scope)
    region = attempt(_region, scope, spec.geometry) if spec.geometry else None
    ends = every(lambda path: scope.interval(path, intervals[path]), intervals)
    repeated = len(set(names.axes)) < len(names.axes)
    if scope.report.errors > errors or (spec.geometry and not region) or repeated:
        raise Reported
    bounds = dict(zip(names.axes, ends, strict=True))
    span = scope.source.value(("geometry", "region"))
    try:
        domain = Domain(
            names.axes, bounds, spec.time_coordinate, scope.space, periodic, names.ranged, region
        )
        if region and domain.is_empty(INTERIOR):
            raise scope.report.error(
                "empty-region", "no point of the domain is in this region", span
            )
        if region and region.shrink:
            span = scope.source.key(("geometry", "shapes", region.shrink.shape))
            domain.collocate(INTERIOR, 1, np.random.default_rng(0))
    except GeometryError as error:
        raise scope.report.error("invalid-shape", str(error), span) from None
    return domain


def _coordinates(scope: Scope, key: str, names: tuple[str, ...]) -> list[str]:
    listed = scope.listed_axes((key,), names)
    for name in set(listed) & set(scope.names.ranged):
        span = scope.source.value((key, listed.index(name)))
        scope.report.error("unknown-coordinate", f"{name!r} is a parameter, not a coordinate", span)
    return listed


def _check_roles(scope: Scope) -> None:
    spec, time = scope.spec, scope.spec.time_coordinate
    if time is not None and time not in spec.domain:
        span, hint = scope.source.value(("time",)), suggest(time, spec.domain)
        scope.report.error("unknown-coordinate", f"{time!r} is not a coordinate", span, hint)
    elif spec.space is not None and len(_coordinates(scope, "space", spec.space)) == len(
        spec.space
    ):
        others = [name for name in spec.domain if name != time]
        if set(spec.space) != set(others):
            message = f"'space' must list every coordinate but time: {', '.join(others)}"
            scope.report.error("conflicting-settings", message, scope.source.value(("space",)))


def _region(scope: Scope, section: model.Geometry) -> Region:
    shapes = survivors(
        lambda name: (name, _shape(scope, name, section.shapes[name])), section.shapes
    )
    if section.region is None:
        hint = "for example, region: box - hole"
        raise scope.report.error(
            "missing-key",
            "'geometry' needs the key 'region'",
            scope.source.key(("geometry",)),
            hint,
        )
    with scope.reading(("geometry", "region"), section.region) as reader:
        tree = _tree(reader, reader.tree("region"), [*section.shapes, "box"])
    if len(shapes) < len(section.shapes):
        raise Reported
    return Region(dict(shapes), tree, build_shrink(scope, section))


def _tree(reader: Reader, node: Node, known: list[str]) -> Combination | str:
    if node.kind == "NAME":
        if node.text not in known:
            with reader.at(node):
                raise Refusal(
                    "unknown-name", f"no shape is called {node.text!r}", suggest(node.text, known)
                )
        return node.text
    if len(node.children) > 2 * limits.SHAPES:
        raise Refusal("too-large", f"a region may combine {limits.SHAPES} shapes at most")
    tree, *others = every(lambda child: _tree(reader, child, known), node.children[::2])
    for operator, other in zip(node.children[1::2], others, strict=True):
        tree = Combination(operator.text, tree, other)
    return tree


def _shape(scope: Scope, name: str, entry: model.Shape) -> geometry.Shape:
    path: KeyPath = ("geometry", "shapes", name)
    span = scope.source.key(path)
    if not NAME.fullmatch(name) or name in (*KEYWORDS, "box", "boundary"):
        hint = "use letters, digits and _; box and boundary are taken"
        raise scope.report.error("invalid-name", f"{name!r} cannot name a shape", span, hint)
    given = [(kind, value) for kind, value in entry if value is not None]
    if len(given) != 1:
        message = f"a shape is exactly one of {', '.join(model.Shape.model_fields)}"
        raise scope.report.error("invalid-shape", message, span)
    kind, value = given[0]
    path = (*path, kind)
    try:
        shape: geometry.Shape
        if isinstance(value, model.Stl):
            shape = build_mesh(scope, path, value)
        elif isinstance(value, model.Cloud):
            shape = build_cloud(scope, path, value)
        elif isinstance(value, model.Step):
            shape = build_step(scope, path, value)
        elif isinstance(value, model.PolygonFile):
            shape = build_polygon(scope, path, value)
        else:
            shape = _construct(scope, path, value)
        Region({name: shape}, name).check_fit(len(scope.space))
    except GeometryError as error:
        raise scope.report.error("invalid-shape", str(error), scope.source.key(path)) from None
    return shape


def _construct(
    scope: Scope,
    path: KeyPath,
    shape: model.Box | model.Ball | model.Ellipse | model.Cylinder | tuple[Point, ...],
) -> geometry.Shape:
    def point(key: str | int, texts: Point) -> tuple[float, ...]:
        return scope.constants((*path, key), texts)

    if isinstance(shape, tuple):
        return geometry.Polygon(tuple(every(lambda i: point(i, shape[i]), range(len(shape)))))
    if isinstance(shape, model.Box):
        return geometry.Box(point("low", shape.low), point("high", shape.high))
    if isinstance(shape, model.Ellipse):
        return geometry.Ellipse(point("center", shape.center), point("radii", shape.radii))
    radius = scope.constant((*path, "radius"), shape.radius)
    if isinstance(shape, model.Ball):
        return geometry.Ball(point("center", shape.center), radius)
    return geometry.Cylinder(point("start", shape.start), point("end", shape.end), radius)
