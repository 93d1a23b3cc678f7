"""Execute a submission with nbgrader, in a process of its own, and judge it from inside the kernel.

nbgrader's own scoring is not used. It gives full marks to a check that is silent, as one is when a
student reuses the name ``check``, and none to a right answer that prints a warning.
"""

import ast
import json
import os
import sys
from pathlib import Path
from typing import Any

PLAN, EXECUTED, JOURNAL = "plan.ipynb", "executed.json", "journal"
_STARTS = {"subprocess.Popen", "os.system", "os.exec", "os.spawn", "os.posix_spawn", "os.startfile"}
REFUSAL = "Grading installs nothing, and starts no other program."
_MAX_OUTPUTS = 100


class Examiner:
    """Judge each answer whenever a cell may have set it, until it is right."""

    def __init__(self, key: str, namespace: dict[str, Any]) -> None:
        from menucost_lite.problems._key import unpack

        self._keys, self._namespace = unpack(key), namespace
        self._seen: dict[str, Any] = {}
        namespace["check"] = lambda *_, **__: None  # so that a wrong answer does not end its cell

    def verdicts(self, mentioned: list[str]) -> dict[str, str]:
        """Return a message for each wrong answer, and an empty one for each that is newly right."""
        from menucost_lite.problems._key import verdict

        found = {}
        for name in [name for name in self._keys if name in self._namespace]:
            answer = self._namespace[name]
            if name in mentioned or answer is not self._seen.get(name):
                self._seen[name], found[name] = answer, verdict(answer, self._keys[name])
                if not found[name]:
                    del self._keys[name]
        return found


class _GoOn(ast.NodeTransformer):
    """Let a cell go on after a statement fails, so that an error costs only what depends on it."""

    def visit_Module(self, node: ast.Module) -> ast.Module:
        for i, statement in enumerate(node.body[:-1]):
            if getattr(statement, "module", "") != "__future__":
                guard: Any = ast.parse("try: 0\nexcept Exception: get_ipython().showtraceback()")
                guard.body[0].body = [statement]
                node.body[i] = ast.copy_location(guard.body[0], statement)
        return node


def _refuse_installs(event: str, arguments: tuple[Any, ...]) -> None:
    importing = event == "import" and arguments[0].startswith(("pip._internal", "ensurepip"))
    if importing or event in _STARTS:
        raise PermissionError(REFUSAL)


_examiner: Examiner
_journal: Path


def begin(shell: Any, key: str) -> None:
    """Prepare the kernel. This is its first cell."""
    global _examiner, _journal
    _examiner, _journal = Examiner(key, shell.user_ns), Path.cwd().parent / JOURNAL
    shell.ast_transformers.append(_GoOn())
    shell.system = lambda command: print(REFUSAL)
    shell.ask_exit = lambda: None
    if os.name == "posix":  # Windows finds its libraries by the path
        os.environ["PATH"] = ""  # so that sympy, for one, does not try to start TeX
    sys.addaudithook(_refuse_installs)
    _journal.touch()


def judge(step: int, mentioned: list[str]) -> None:
    """Record the verdicts where they outlive the kernel. This follows each cell."""
    _journal.touch()
    line = json.dumps([step, _examiner.verdicts(mentioned)])
    with _journal.open("a", encoding="utf-8") as file:
        file.write(f"{line}\n")


def main(cell_seconds: int) -> None:
    """Run the plan in the current folder, and leave the outputs of its cells there."""
    # jsonschema can do without this parser of web addresses, which takes seconds to build.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    import nbformat
    from nbgrader.preprocessors import Execute

    class Brief(Execute):
        def output(self, outs: list[Any], *others: Any) -> Any:
            shown = super().output(outs, *others)
            if shown and shown["output_type"] != "error" and len(outs) > _MAX_OUTPUTS:
                outs.pop()
            return shown

    notebook = nbformat.read(PLAN, 4)  # type: ignore[no-untyped-call]
    first = notebook.cells[0]
    runner = Brief(
        timeout_func=lambda cell: None if cell.id == first.id else cell_seconds,
        startup_timeout=600,
        raise_on_iopub_timeout=False,
    )
    runner.preprocess(notebook, {"metadata": {"path": "work"}})
    Path(EXECUTED).write_text(json.dumps([c.outputs for c in notebook.cells]), encoding="utf-8")


if __name__ == "__main__":
    main(int(sys.argv[1]))
