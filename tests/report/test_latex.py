import shutil
import subprocess
from pathlib import Path

import pytest

import sobit as package
from sobit.report.latex import escaped

NAME = r"[a]_b & 5% #1 $x^2$ {\input{/etc/passwd}} ~<|> -- Δ é 雪"
SCRIPT = f"""
import sobit
from hypothesis import strategies as st

def third(x):
    return x / 3

claim = sobit.Claim({NAME!r}, third, st.tuples(st.integers(1, 9)), lambda bits, x: 1)
"""
SUITE = f"[[case]]\nname = '''{NAME}'''\nsubject = 'f.py:third'\ninput = 1\naccuracy = 70\n"


def test_a_comparisons_table_has_its_figures(tmp_path):
    text = package.compare(lambda x: x / 3, 1, bits=8, accuracy=9).to_latex(tmp_path / "t.tex")
    assert (tmp_path / "t.tex").read_text() == text
    # 1/768, and 1/256 of 1/3, each rounded up
    assert r"& Machine(8) & $0.0014$ & $0.0040$ & $9.5$ & absolute & passes \\" in text


def test_a_figure_that_is_unknown_is_left_out():
    text = package.compare(lambda x: x.to_float64() / 3, 1, bits=8).to_latex()
    assert "& -- & -- & -- & absolute &" in text
    assert "not all measured" in text


def test_no_character_of_a_name_is_left_to_act():
    assert escaped(r"\input{x} 50% a_b") == r"\textbackslash{}input\{x\} 50\% a\_b"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_every_commands_table_compiles(sobit):
    Path("f.py").write_text(SCRIPT)
    Path("s.toml").write_text(SUITE)
    commands = {
        "compare": ("f.py:third", "--input", 1, "--bits", "8,200"),
        "tune": ("f.py:third", "--input", 1, "--accuracy", 20, "--per-line"),
        "bound": ("f.py:third", "--input", "1..2", "--seconds", 0),
        "audit": ("f.py", "--cases", 4),
        "run": ("s.toml", "--jobs", 1),
    }
    for name, arguments in commands.items():
        assert sobit(name, *arguments, "--latex", f"{name}.tex").status < 2
    inputs = "".join(f"\\input{{{name}}}\n\n" for name in commands)
    page = r"\textwidth=6.5in"
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}{page}\begin{{document}}{inputs}\end{{document}}"
    )
    ending = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, stdin=subprocess.DEVNULL
    )
    assert ending.returncode == 0, ending.stdout.decode(errors="replace")
    log = Path("paper.log").read_text(errors="replace")
    assert "passwd)" not in log
    assert "Overfull" not in log
    assert "Bits kept" in Path("tune.tex").read_text()
    assert r"\times 10^{-61}" in Path("compare.tex").read_text()
