"""Grade one notebook with nbgrader. This runs as a process of its own, in a scratch course."""

import json
import shutil
import sys
from pathlib import Path

SOURCE = Path("source/set/answers.ipynb")
SUBMITTED = Path("submitted/student/set/answers.ipynb")
GRADED = Path("autograded/student/set/answers.ipynb")
FEEDBACK = Path("feedback/student/set/answers.html")
SCORES = Path("scores.json")


def main(cell_seconds: int) -> None:
    """Leave the scores, the executed notebook and a page of feedback in the current folder."""
    from nbgrader.apps import NbGraderAPI
    from traitlets.config import Config

    config = Config()
    config.CourseDirectory.course_id = "course"
    config.CourseDirectory.root = str(Path.cwd())
    config.Exchange.root = str(Path.cwd() / "exchange")
    config.OverwriteCells.add_missing_cells = True
    config.Execute.timeout = cell_seconds
    config.ExecutePreprocessor.timeout = cell_seconds
    api = NbGraderAPI(config=config)

    def require(result: dict[str, object]) -> None:
        if not result["success"]:
            sys.exit(f"{result.get('log')}\n{result.get('error')}")

    require(api.generate_assignment("set"))
    for folder in ("source", "release"):  # nothing for the notebook to trip over
        shutil.rmtree(folder)
    require(api.autograde("set", "student"))
    with api.gradebook as gradebook:
        grades = gradebook.find_submission_notebook("answers", "set", "student").grades
        scores = {grade.name: grade.score for grade in grades if grade.max_score}
    require(api.generate_feedback("set", "student"))
    SCORES.write_text(json.dumps(scores), encoding="utf-8")


if __name__ == "__main__":
    main(int(sys.argv[1]))
