"""`library("name", file, options...)` builds a shared object once and returns its Python module."""
import importlib.util
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


@pytest.fixture(scope="session")
def library(tool, tmp_path_factory):
    built = {}

    def build(name, *arguments):
        key = (name, *map(str, arguments))
        if key not in built:
            folder = tmp_path_factory.mktemp("library")
            tool("mgc", folder)("build", *arguments, "-o", f"lib{name}.so", "--python", "--fortran")
            specification = importlib.util.spec_from_file_location(f"library{len(built)}", folder / f"{name}.py")
            built[key] = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
            specification.loader.exec_module(built[key])
            built[key].folder, built[key].arguments = folder, arguments
        return built[key]

    return build


@pytest.fixture(scope="session")
def plate(library):
    return library("plate", HERE / "plate.exa")


@pytest.fixture(scope="session")
def waves(library):
    return library("waves", HERE / "waves.exa")
