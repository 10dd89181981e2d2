import base64
import re
import sys
from xml.etree import ElementTree

import pytest
from examples import CATALOG, SIR, UNUSUAL, analysis_of, example
from matplotlib.figure import Figure
from pytest import approx

import lyssa
from lyssa.analysis.control.control_map import control_map
from lyssa.model.expressions.parser import parse
from lyssa.present.numbers import percent, reproduction_figure
from lyssa.present.render.typeset import Latex
from lyssa.present.wording import findings


def pictures(html):
    return [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)"', html)]


@pytest.mark.parametrize("name", [*CATALOG, *UNUSUAL])
def test_reports_are_self_contained_and_well_formed(name):
    html = lyssa.report(example(name), until=5).html
    assert not re.search(r'<script|<link|(src|href)="(?!data:|#)|url\((?!#)', html)
    drawn = re.findall(r"<math.*?</math>|<svg.*?</svg>", html, re.DOTALL)
    assert len(drawn) > 5 and len(pictures(html)) >= 2
    for markup in drawn + pictures(html):
        ElementTree.fromstring(markup)
    assert re.search("<h2>(.*?)</h2>", html)[1] == "Findings"


def test_arusha_report(tmp_path):
    page = lyssa.report(example("arusha"), tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text("utf-8") == page.html
    assert re.findall("<h2>(.*?)</h2>", page.html) == [
        "Findings",
        "The model",
        "How the model was read",
        "Reproduction number",
        "Equilibria",
        "Theorems",
        "Sensitivity",
        "Controls",
        "Bifurcation diagram",
        "Strategies",
        "Parameters and sources",
        "Flows",
    ]
    assert "1.16 more" in page.findings[0] and "1.93" in page.findings[0]
    assert any(">R = 1<" in picture for picture in pictures(page.html))
    assert r"\frac{dS_{d}}{dt}" in page.html and "Renald et al. 2020, Table 2" in page.html


def test_ranges_add_a_section_and_a_finding(build):
    model = build(SIR.replace("beta = 0.004", "beta = { value = 0.004, range = [0.002, 0.006] }"))
    page = lyssa.report(model, until=2)
    assert "<h2>Uncertainty</h2>" in page.html
    # R is beta / 0.003, so it is below 1 over a quarter of the range.
    assert "It is below 1 in 25% of them" in page.findings[-1]
    assert lyssa.report(model, until=2).html == page.html


def test_a_report_without_ranges_does_not_load_the_sampler(monkeypatch, build):
    monkeypatch.setitem(sys.modules, "lyssa.analysis.uncertainty.uncertainty", None)
    assert "Uncertainty" not in lyssa.report(build(SIR), until=1).html


def test_control_map_follows_the_formula():
    grid = control_map(analysis_of("arusha"))
    vaccination, culling = grid.axes
    assert (vaccination.name, culling.name) == ("sigma_s", "mu_c")
    sigma, c = vaccination.values[:, None], culling.values
    expected = 1.9255189409958524 * 0.32 * 0.42 / (0.32 * sigma + (c + 0.32) * 0.42)
    assert grid.reproduction_numbers == approx(expected)
    assert vaccination.immune == approx(vaccination.values / (vaccination.values + 0.42))


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("campaigns", {"beta": 100}, "A small outbreak dies out"),
        ("campaigns", {}, "the file's own 10 cases grow to 27"),
        ("imperfect-vaccine", {}, "established disease can persist"),
        ("logistic", {"K": 20}, "cycles"),
        ("wild-domestic-human", {}, "No single control"),
        ("seasonal", {}, "R is for a whole cycle"),
    ],
)
def test_findings_match_the_situation(name, values, words):
    assert words in " ".join(findings(analysis_of(name, **values)))


def test_users_text_stays_text(build):
    text = "<b>$x^{$ & {{ 7*7 }}</b>"
    model = build(
        f'title = "{text}"\npopulations = {{ "{text}" = ["S"] }}\n'
        + SIR.replace(
            "theta = 0.05", f'theta = {{ value = 0.05, description = "{text}", source = "{text}" }}'
        )
        + f'[strategies."{text}"]\ndescription = "{text}"'
    )
    html = lyssa.report(model, until=1).html
    assert "<b>" not in html and "&lt;b&gt;$x^{$ &amp; {{ 7*7 }}" in html
    assert all("<b>" not in picture for picture in pictures(html))


def test_a_failed_run_is_a_warning_in_the_report():
    page = lyssa.report(example("arusha", Psi_ms=5000))
    assert any("maasai_to_stray" in warning for warning in page.warnings)


def test_latex():
    expression = parse(
        "beta_s*R0*(1 - p)/(birth_rate + λ)^2", ["beta_s", "R0", "p", "birth_rate", "λ"]
    )
    assert Latex().write(expression) == (
        r"\frac{R_{0} \, \beta_{s} \, \left(1 - p\right)}"
        r"{{\left(\mathrm{birth\_rate} + \lambda\right)}^{2}}"
    )


def test_rounding_never_hides_the_side_of_a_threshold():
    assert [reproduction_figure(v) for v in (1.0004, 0.99996, 1.0, 1.163)] == [
        "1.0004",
        "0.99996",
        "1",
        "1.16",
    ]
    assert [percent(v) for v in (0.998, 0.0004, 0.465)] == ["over 99%", "0.04%", "46%"]


def test_results_show_themselves_in_a_notebook():
    model = example("wild-dogs")
    run, comparison = lyssa.simulate(model, 1), lyssa.compare(model, 1)
    for result in (model, run, comparison, analysis_of("wild-dogs")):
        assert model.title in repr(result) and "<table>" in result._repr_html_()
    axes = Figure().subplots()
    assert run.plot(axes) is axes
    assert list(axes.lines[2].get_ydata()) == list(run["I_L"])
