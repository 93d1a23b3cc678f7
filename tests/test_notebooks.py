import re

import nbformat

from menucost_lite._pages.sources import pages, read_page
from menucost_lite.cli import main


def test_the_chapters_become_plain_notebooks_and_no_work_is_overwritten(tmp_path):
    (mine := tmp_path / "03-barro-dixit.ipynb").write_text("my work", encoding="utf-8")
    assert main(["notebooks", str(tmp_path)]) == 0
    assert mine.read_text(encoding="utf-8") == "my work"

    for source in pages("chapters"):
        if (path := tmp_path / f"{source.stem}.ipynb") == mine:
            continue
        nbformat.validate(notebook := nbformat.read(path, 4))
        code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        assert code == [c.source.strip() for c in read_page(source).cells if c.cell_type == "code"]
        text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert not re.findall(r"\{[a-z:]+\}`|```\{|^\(\S+\)=|^:label:|\.md\)|\]\(#", text, re.M)
        assert all((tmp_path / link).exists() for link in re.findall(r"\]\((\S+\.ipynb)\)", text))
        assert f"### Exercise {int(source.name[:2])}.4" in text

    union = (tmp_path / "18-monetary-union.ipynb").read_text(encoding="utf-8")
    assert "Schmitt-Grohé and Uribe (2003)" in union and "Fig. 18.1 shows" in union.replace(
        '\\n",\n    "', " "
    )
