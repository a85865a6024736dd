"""How work is laid out on the machine: tiles, compiler settings, and a worker for each core or device."""

import contextlib
import functools
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata

Task = TypeVar("Task")
Result = TypeVar("Result")

VECTOR = 16  # float32 numbers in the widest vector register
_ACCELERATOR_BYTES = 1 << 29  # what a tile's weights may take
_ACCELERATOR_LANES = 1 << 17

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,  # one instruction; the state is never NaN
    "xla_backend_optimization_level": 2,  # level 3 unrolls short loops over lanes into scalar code
    "xla_cpu_experimental_ynn_fusion_type": "",  # gives wrong rows in large batches: jax-ml/jax#39103
}


class Tile(NamedTuple):
    """The networks that advance together, and whether they do so on a CPU."""

    lanes: int
    cpu: bool


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def tile_for(nodes: int, batch: int, widest: int = VECTOR) -> Tile:
    """A tile for `batch` networks: on a CPU at most `widest`, to stay in cache, and elsewhere a wide one.

    It does not depend on the number of cores, and so neither does any result.
    """
    cpu = on_cpu()
    most = widest if cpu else min(power_of_two(_ACCELERATOR_BYTES / (8 * nodes * nodes)), _ACCELERATOR_LANES)
    return Tile(max(VECTOR, min(most, power_of_two(batch))), cpu)


def power_of_two(count: float) -> int:
    """The least power of two that is `count` or more. Few distinct sizes mean few compilations."""
    return 1 << max(math.ceil(count) - 1, 0).bit_length()


def workers() -> list[Any]:
    """The device of each worker: every accelerator once, or the CPU once for each core."""
    devices = jax.local_devices()
    if not on_cpu():
        return devices
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return [devices[k % len(devices)] for k in range(max(cores, len(devices)))]


def spread(work: Callable[[Task], Result], tasks: Sequence[Task], *, x64: bool = False) -> list[Result]:
    """Do the tasks on all workers, and return their results in order, as NumPy arrays.

    Threads suffice, since compiled code runs outside the interpreter's lock. JAX's settings are changed
    for these threads alone.
    """
    results: list[Any] = [None] * len(tasks)
    waiting = list(reversed(range(len(tasks))))

    def serve(device: Any) -> None:
        with jax.default_device(device), jax.enable_x64(x64):
            while True:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                results[index] = jax.device_get(work(tasks[index]))

    try:
        for served in [_pool(os.getpid()).submit(serve, device) for device in workers()[: len(tasks)]]:
            served.result()
    finally:
        waiting.clear()  # after an error or Ctrl-C, the workers start nothing new
    return results


@functools.cache
def compiled(function: Callable[..., Any], *static: Any) -> Callable[..., Any]:
    """`function` with its leading, static arguments fixed, jitted with the settings for this machine."""
    bound = functools.partial(function, *static)
    return jax.jit(bound, compiler_options=_cpu_options() if on_cpu() else None)


def as_one_kernel(tile: Tile, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function`; on a CPU, as one piece of machine code, loops included.

    XLA's CPU runtime otherwise dispatches each operation of each time step by itself, which costs more
    than the arithmetic of a small tile. Such a kernel can hold no scatter, sort or matrix product.
    """
    if not tile.cpu:
        return function(*arguments)

    def kernel(*arguments: Any) -> Result:
        # XLA aborts the process if it optimises an argument of such a kernel away. So every result is
        # made to depend on every argument, through a test that is never true.
        firsts = [
            leaf[(0,) * leaf.ndim].astype(jnp.float32) for leaf in jax.tree.leaves(arguments) if leaf.size
        ]
        never = functools.reduce(jnp.logical_or, map(jnp.isnan, firsts))
        return jax.tree.map(lambda x: jnp.where(never, jnp.zeros_like(x), x), function(*arguments))

    return set_xla_metadata(jax.jit(kernel)(*arguments), xla_cpu_small_call="true", inlineable="false")


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: threads do not survive a fork."""
    return ThreadPoolExecutor(max_workers=1024, thread_name_prefix=f"jaxgrn-{process}")


@functools.cache
def _cpu_options() -> dict[str, Any]:
    """Those of our settings that this release of XLA knows."""
    known = {}
    for name, value in _CPU_OPTIONS.items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0, compiler_options={name: value}).lower().compile()
            known[name] = value
    return known
