import json
import os
from pathlib import Path

import hypothesis
import jax
import pytest

import jaxgrn
from jaxgrn.cli.main import main

jax.config.update("jax_numpy_rank_promotion", "raise")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _shared_compilations(tmp_path_factory):
    """Workers, and the processes that tests start, compile each kernel once between them."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "compiled"
    settings = {"jax_compilation_cache_dir": str(folder), "jax_persistent_cache_min_compile_time_secs": 0.3}
    for name, value in settings.items():
        jax.config.update(name, value)
        os.environ[name.upper()] = str(value)


@pytest.fixture(scope="session")
def vectors():
    """Networks with results from an independent float64 implementation, by name."""
    entries = json.loads(Path(__file__).with_name("vectors.json").read_text())
    for entry in entries:
        entry["network"] = jaxgrn.Network(jaxgrn.Problem(entry["target"], entry["middle"]), entry["matrix"])
    return {entry["name"]: entry for entry in entries}


@pytest.fixture
def command(capsys):
    """Runs `jaxgrn` in this process, and returns its status, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
