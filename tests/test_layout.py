"""Imports follow the flow of data, as docs/developing.md draws it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import those before it. The importers come late: they check themselves by power flow.
LAYERS = [
    *("arrays", "errors", "feeder", "settings", "network", "opf", "audit"),
    *("sharing", "results", "studies", "importers", "presentation", "cli"),
]
DOORS = {
    "engine",
    *(f"engine.{name}" for name in ("feeder", "importers.api", "settings", "results", "studies")),
    *("engine.presentation", "engine.presentation.figures"),
}


def imports(folder):
    """Each file, and each module that it imports, wherever in the file it does."""
    for path in [*(ROOT / folder).rglob("*.py"), *ROOT.glob(f"{folder}.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    inner = ROOT.joinpath(*node.module.split("."), alias.name)
                    is_module = inner.is_dir() or inner.with_suffix(".py").is_file()
                    yield (
                        path,
                        node.module + f".{alias.name}" * (is_module and alias.name.islower()),
                    )


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = {f"engine.{name}" for name in LAYERS[: LAYERS.index(layer) + 1]}
    upward = {
        (path.name, ".".join(module.split(".")[:2]))
        for path, module in imports(f"engine/{layer}")
        if module.split(".")[0] in ("engine", "components", "dash")
        and ".".join(module.split(".")[:2]) not in allowed
    }
    # A result's `plot` and `to_dataframe` reach up, when they are called.
    assert upward == ({("schema.py", "engine.presentation")} if layer == "results" else set())


def test_every_part_of_the_engine_has_its_layer():
    parts = {path.stem for path in (ROOT / "engine").iterdir() if not path.name.startswith("_")}
    assert parts - {"py"} == set(LAYERS)


def test_the_page_comes_in_through_the_doors():
    used = {module for folder in ("components", "app") for _, module in imports(folder)}
    assert {module for module in used if module.split(".")[0] == "engine"} == DOORS
