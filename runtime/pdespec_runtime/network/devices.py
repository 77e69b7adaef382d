"""The devices of a run. Points are split between them, and all else is replicated.

With several processes, each runs the whole training loop on the same seeds. They stay in step
because every result is replicated, and because they agree on the clock through `largest`.
"""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

T = TypeVar("T")
_SLOW = 8.0
_WIDE: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
"""XLA otherwise leaves half of an AVX-512 register unused."""


@functools.cache
def _for_float32() -> dict[str, Any]:
    """XLA's older matrix products are faster in that precision, where they can still be chosen."""
    options = _WIDE | {"xla_cpu_experimental_ynn_fusion_type": ""}
    try:
        jax.jit(jnp.negative).lower(1.0).compile(options)
    except jax.errors.JaxRuntimeError:
        return _WIDE
    return options


class DeviceError(OSError):
    """The devices that were asked for are not there."""


@contextlib.contextmanager
def _plain_memory_errors() -> Iterator[None]:
    """XLA has one kind of error for everything, and names the cause in its text."""
    try:
        yield
    except jax.errors.JaxRuntimeError as error:
        if not any(words in str(error) for words in ("RESOURCE_EXHAUSTED", "Out of memory")):
            raise
        raise MemoryError from error


@dataclass(frozen=True)
class Devices:
    members: tuple[Any, ...]

    @classmethod
    def choose(cls, kind: str | None = None, count: int | None = None) -> "Devices":
        """By default, every accelerator or, if there is none, the processor."""
        try:
            found = jax.devices(kind)
        except RuntimeError:
            hint = "; for an NVIDIA GPU, install pdespec with its `cuda` extra" * (kind == "gpu")
            raise DeviceError(f"JAX finds no device of the kind {kind!r}{hint}") from None
        if count is not None and not 0 < count <= len(found):
            raise DeviceError(f"{count} devices were asked for, but JAX finds {len(found)}")
        if len({device.process_index for device in found[:count]}) < jax.process_count():
            raise DeviceError(f"{count} devices would leave a process without one")
        return cls(tuple(found[:count]))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def is_host(self) -> bool:
        """Whether arrays live in the host's memory, where its BLAS can use them as they are."""
        return len(self) == 1 and self.members[0].platform == "cpu"

    @property
    def local(self) -> Any:
        return next(d for d in self.members if d.process_index == jax.process_index())

    @functools.cached_property
    def replicated(self) -> NamedSharding:
        return NamedSharding(Mesh(np.array(self.members), ("points",)), PartitionSpec())

    @property
    def by_rows(self) -> NamedSharding:
        return NamedSharding(self.replicated.mesh, PartitionSpec("points"))

    @contextlib.contextmanager
    def computing_in(self, precision: str | None) -> Iterator[None]:
        """At less than the highest matrix precision a GPU uses TF32, which ruins derivatives."""
        with (
            jax.enable_x64(precision == "float64"),
            jax.default_matmul_precision("highest"),
            jax.default_device(self.local),
            _plain_memory_errors(),
        ):
            yield

    def place(self, tree: Any) -> Any:
        """NumPy arrays, which every process has alike, on every device."""
        if jax.process_count() == 1:
            return jax.device_put(tree, self.replicated)
        local = functools.partial(jax.make_array_from_process_local_data, self.replicated)
        return jax.tree.map(lambda leaf: local(np.asarray(leaf), np.shape(leaf)), tree)

    def split(self, tree: Any) -> Any:
        """Inside a compiled function: give each device its share of the rows."""
        return jax.lax.with_sharding_constraint(tree, self.by_rows) if len(self) > 1 else tree

    def jit(self, function: Callable[..., Any], **options: Any) -> Any:
        if self.is_host:
            is_single = jnp.result_type(float) == np.float32
            options["compiler_options"] = _for_float32() if is_single else _WIDE
        return jax.jit(function, out_shardings=self.replicated, **options)

    def largest(self, *values: float) -> list[float]:
        """Of each value, over the processes."""
        if jax.process_count() == 1:
            return list(values)
        gathered = multihost_utils.process_allgather(np.array(values, np.float32))
        return list(map(float, gathered.max(axis=0)))

    @contextlib.contextmanager
    def on_first(self, make: Callable[[], AbstractContextManager[T]]) -> Iterator[T | None]:
        """Enter a context in the first process alone. If that fails, all fail, and none waits."""
        with contextlib.ExitStack() as stack:
            try:
                entered = None if jax.process_index() else stack.enter_context(make())
            except OSError:
                self.largest(1.0)
                raise
            if self.largest(0.0) != [0.0]:
                raise DeviceError("the first process could not open the run's folder")
            yield entered

    def float64_cost(self) -> float:
        """The time of a matrix product in float64, over that in float32."""
        seconds = []
        with jax.enable_x64(True), jax.default_matmul_precision("highest"):
            for dtype in (np.float64, np.float32):
                matrix = jax.device_put(np.ones((1024, 1024), dtype), self.local)
                jnp.matmul(matrix, matrix).block_until_ready()
                started = time.perf_counter()
                jax.block_until_ready([jnp.matmul(matrix, matrix) for _ in range(4)])
                seconds.append(time.perf_counter() - started)
        return seconds[0] / seconds[1]

    def float64_warning(self) -> str:
        """Empty unless float64 is slow here, as it is on most GPUs that are made for graphics."""
        if self.local.platform == "cpu" or (cost := self.float64_cost()) < _SLOW:
            return ""
        return (
            f"float64 is {cost:.0f} times slower than float32 on this {self.local.device_kind}: "
            "try `--device cpu`, or Adam with `training.precision: float32`"
        )
