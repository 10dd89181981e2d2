import shutil
import subprocess

import pytest


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_an_analysis_compiles_as_latex(command, tmp_path):
    assert command("analyze", "arusha", "-o", "a.tex")[0] == 0
    text = (tmp_path / "a.tex").read_text()
    assert all(part in text for part in (r"\frac{d", "F = ", "Equilibria", "and sources"))
    run = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
