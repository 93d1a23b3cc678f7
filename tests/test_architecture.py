"""Imports run one way, and the public interface is documented and only grows."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "menucost_lite"
RECORD = Path(__file__).with_name("public_interface.txt")
MODULES = re.findall(r"automodule:: (\S+)", (ROOT / "book/api.md").read_text(encoding="utf-8"))
# A part may import only from the rows above its own.
LAYERS = [
    {"__init__", "errors"},
    {"_numbers", "_output", "_pages"},
    {"_results", "symbolic", "_tables"},
    {"data"},
    {"solvers", "plotting", "problems", "lesson"},
    {"micro"},
    {"ss", "volatility", "accelerator", "information", "union"},
    {"replication"},
    {"_commands"},
    {"cli"},
    {"__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def import_graph(package=PACKAGE):
    """Map each module to those it imports, in functions and for type checkers too."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            for alias in node.names:
                places = [alias.name]
                if isinstance(node, ast.ImportFrom):
                    relative = "." * node.level + (node.module or "")
                    module = resolve_name(relative, name.rpartition(".")[0])
                    places = [f"{module}.{alias.name}", module]
                files = [file for place in places for file in (place, f"{place}.__init__")]
                graph[name].update([file for file in files if file in paths][:1])
    return graph


def test_imports_run_one_way():
    upward = [
        (name, other)
        for name, others in import_graph().items()
        for other in others
        for own, its in [(name.split(".")[1], other.split(".")[1])]
        if its != own and LEVEL[its] >= LEVEL[own]
    ]
    assert not upward


def test_no_module_lies_on_a_circle_of_imports():
    TopologicalSorter(import_graph()).prepare()


def test_a_circle_made_only_for_types_is_seen(tmp_path):
    (tmp_path / "a.py").write_text("from .b import B", encoding="utf-8")
    (tmp_path / "b.py").write_text("if TYPE_CHECKING:\n    from . import a", encoding="utf-8")
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(tmp_path)).prepare()


def test_the_parts_load_when_first_used():
    script = (
        "import sys, menucost_lite as m\n"
        "assert 'numpy' not in sys.modules and 'ss' in dir(m) and not hasattr(m, 'sss')\n"
        "assert m.ss.Quadratic and 'menucost_lite.union' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def public_objects():
    for name in MODULES:
        module = importlib.import_module(name)
        for entry in getattr(module, "__all__", None) or [n for n in vars(module) if n[0] != "_"]:
            yield (path := f"{name.partition('.')[2]}.{entry}"), (value := getattr(module, entry))
            for base in value.__mro__ if inspect.isclass(value) else ():
                if base.__module__.startswith("menucost_lite"):
                    for member in [*vars(base), *inspect.get_annotations(base)]:
                        if member[0] != "_" and member != "default_assumptions":  # sympy adds that
                            yield f"{path}.{member}", getattr(value, member, None)


def signature_lines(path, value):
    """One line for a name, and one for each argument, with its position and its default."""
    yield path
    if inspect.isroutine(value) or inspect.isclass(value):
        try:
            parameters = [
                p for p in inspect.signature(value).parameters.values() if p.name != "self"
            ]
        except (TypeError, ValueError):
            return
        if any(p.name[0] == "_" for p in parameters):
            return  # a result, which only the package constructs
        for place, p in enumerate(parameters):
            where = f"{place} " if p.kind == p.POSITIONAL_OR_KEYWORD else ""
            yield f"{path}({where}{p.replace(annotation=p.empty)})"


def command_lines(parser, path="menucost-lite"):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, inner in action.choices.items():
                yield from command_lines(inner, f"{path} {name}")
        elif action.dest != "help":
            yield from (f"{path} {flag}" for flag in action.option_strings or [action.dest.upper()])


def interface():
    from menucost_lite.cli import _parser

    lines = {line for pair in public_objects() for line in signature_lines(*pair)}
    return lines | set(command_lines(_parser()))


def test_the_public_interface_is_the_recorded_one():
    recorded, actual = set(RECORD.read_text(encoding="utf-8").splitlines()), interface()
    assert not recorded - actual, "Programs may rely on these, so they must stay."
    assert not actual - recorded, f"Make these private, or run: python tests/{Path(__file__).name}"


def test_every_public_module_is_in_the_reference():
    found = {
        path.stem for path in PACKAGE.iterdir() if path.name[0] != "_" and path.suffix != ".typed"
    }
    assert found == {name.partition(".")[2] for name in MODULES}


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_is_documented(module):
    objects = {p: v for p, v in public_objects() if p.startswith(module.partition(".")[2] + ".")}
    silent = [
        path
        for path, value in objects.items()
        for owner, _, name in [path.rpartition(".")]
        if not (inspect.getdoc(value) and (callable(value) or hasattr(value, "__get__")))
        and not any(
            name in (base.__doc__ or "") for base in getattr(objects.get(owner), "__mro__", ())
        )
    ]
    assert objects and not silent


if __name__ == "__main__":  # record additions; a removal has to be made by hand
    old = set(RECORD.read_text(encoding="utf-8").splitlines()) if RECORD.exists() else set()
    RECORD.write_text("\n".join(sorted(old | interface())) + "\n", encoding="utf-8")
