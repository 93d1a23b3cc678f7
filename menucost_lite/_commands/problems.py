"""Release a problem set to a class, and grade what comes back."""

import argparse
from pathlib import Path

from ._workers import workers


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list", help="list the sets")

    release = actions.add_parser("release", help="write a notebook for each student")
    release.add_argument("set", metavar="SET", help="its number, or a Markdown file of your own")
    release.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    release.add_argument("--students", type=Path, metavar="FILE", help="one name on each line")
    release.add_argument("--seed", help="any word or number; gives each student other parameters")
    release.add_argument("--workers", type=int, default=1, metavar="N", help="processes to use")

    grade = actions.add_parser("grade", help="grade a folder of notebooks; this RUNS their code")
    grade.add_argument(
        "release", type=Path, metavar="RELEASE", help="the folder that release wrote"
    )
    grade.add_argument("submissions", type=Path, metavar="SUBMISSIONS", help="searched in depth")
    grade.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    grade.add_argument("--workers", type=int, default=1, metavar="N", help="notebooks at a time")
    grade.add_argument("--cell-seconds", type=int, default=120, metavar="N", help="(default: 120)")
    grade.add_argument("--seconds", type=int, default=900, metavar="N", help="a notebook's limit")


def run(arguments: argparse.Namespace) -> int:
    """Do what the action asks."""
    from ..problems import _source

    if arguments.action == "list":
        for each in _source.bundled():
            print(
                f"{each.title}: {each.checked_points} points checked, {each.written_points} written"
            )
    elif arguments.action == "release":
        _release(arguments)
    else:
        from ..problems._grading import grade

        print(
            grade(
                arguments.release,
                arguments.submissions,
                arguments.folder,
                (arguments.cell_seconds, arguments.seconds),
                arguments.workers,
            )
        )
    return 0


def _release(arguments: argparse.Namespace) -> None:
    from ..problems import _release, _roster, _source

    source, folder = _source.find(arguments.set), arguments.folder
    if arguments.students is None:
        print(f"Wrote {_release.for_oneself(source, folder, arguments.seed)}.")
        return
    names = _roster.read_roster(arguments.students)
    with workers(arguments.workers, "Nothing was written.") as executor:
        _release.release(source, names, arguments.seed, folder, executor)
    count = f"{len(names)} notebook{'s' * (len(names) != 1)}"
    print(f"Wrote {count} to {folder / 'handouts'}. Send each student their own.")
    print(f"Keep the rest of {folder} to yourself: grading needs it, and it holds the solutions.")
