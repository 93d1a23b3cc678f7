"""Release a problem set to a class, grade what comes back, and export the marks."""

import argparse
from pathlib import Path

from ._options import workers
from .notebooks import how_to_open

_CLASS = "a name on each line, or an export from Canvas, Moodle or Blackboard"
_RELEASE = "the folder that release wrote"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list", help="list the sets")

    release = actions.add_parser("release", help="write a notebook for each student")
    release.add_argument("set", metavar="SET", help="its number, or a Markdown file of your own")
    release.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    release.add_argument("--students", type=Path, metavar="FILE", help=_CLASS)
    release.add_argument("--seed", help="any word or number; gives each student other parameters")
    release.add_argument(
        "--site", default="", metavar="URL", help="the book's website, to install the package from"
    )
    release.add_argument("--workers", type=int, default=1, metavar="N", help="processes to use")

    add = actions.add_parser("add", help="add late students, or IDs, to a release")
    add.add_argument("release", type=Path, metavar="RELEASE", help=_RELEASE)
    add.add_argument("--students", type=Path, metavar="FILE", required=True, help=_CLASS)

    grade = actions.add_parser("grade", help="grade the notebooks; this RUNS their code")
    grade.add_argument("release", type=Path, metavar="RELEASE", help=_RELEASE)
    grade.add_argument(
        "submissions", type=Path, metavar="SUBMISSIONS", help="a folder, zip or notebook"
    )
    grade.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    grade.add_argument("--workers", type=int, default=1, metavar="N", help="notebooks at a time")
    grade.add_argument("--cell-seconds", type=int, default=120, metavar="N", help="(default: 120)")
    grade.add_argument("--seconds", type=int, default=900, metavar="N", help="a notebook's limit")
    grade.add_argument(
        "--isolate", action="store_true", help="hide your files and the network; needs bubblewrap"
    )

    export = actions.add_parser("export", help="total the marks, and write gradebooks' files")
    export.add_argument("release", type=Path, metavar="RELEASE", help=_RELEASE)
    export.add_argument(
        "grades", type=Path, metavar="GRADES", help="the folder that grade wrote, or its table"
    )
    export.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    export.add_argument("--column", metavar="HEADING", help="the set's column in the gradebook")


def run(arguments: argparse.Namespace) -> int:
    """Do what the action asks."""
    from ..problems._sets import bundled

    if arguments.action == "list":
        print("\n".join(source.summary for source in bundled()))
    elif arguments.action == "release":
        _release(arguments)
    elif arguments.action == "add":
        from ..problems._release import add
        from ..problems._roster import read_roster

        print(add(arguments.release, read_roster(arguments.students)))
    elif arguments.action == "export":
        from ..problems._marks import export

        print(export(arguments.release, arguments.grades, arguments.folder, arguments.column))
    else:
        from ..problems._marks import grade

        paths = arguments.release, arguments.submissions, arguments.folder
        seconds = arguments.cell_seconds, arguments.seconds
        print(grade(*paths, seconds, arguments.workers, arguments.isolate))
    return 0


def _release(arguments: argparse.Namespace) -> None:
    from .._pages import notebooks
    from ..problems import _release, _roster, _sets

    source, folder = _sets.find(arguments.set), arguments.folder
    site = notebooks.site(arguments.site)
    if arguments.students is None:
        print(f"Wrote {_release.for_oneself(source, folder, arguments.seed, site)}.")
        print(how_to_open(folder, "it"))
        return
    roster = _roster.read_roster(arguments.students)
    with workers(arguments.workers, "Nothing was written.") as executor:
        _release.release(source, roster, arguments.seed, site, folder, executor)
    count = f"{len(roster.students)} notebook{'s' * (len(roster.students) != 1)}"
    print(f"Wrote {count} to {folder / 'handouts'}. Send each student their own.")
    print(f"Keep the rest of {folder} to yourself: grading needs it, and it holds the solutions.")
