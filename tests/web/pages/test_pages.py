"""The pages, driven in a real browser against a real server."""

import json
import os
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from examples import SIR
from playwright.sync_api import expect, sync_playwright
from pytest import approx
from serving import served

import lyssa

EXAMPLES = Path(__file__).parents[3] / "examples"
CHROMIUM = os.environ.get("LYSSA_CHROMIUM") or shutil.which("chromium")
pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="No chromium on the PATH, and LYSSA_CHROMIUM does not name a browser"
)
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)
MARKUP = "<img src=x onerror=alert(1)> & <b>co</b>"
# Illustrative: 20 rabid dogs a month on average, as a spreadsheet in much of Europe saves them.
COUNTS = [17, 22, 19, 25, 14, 21, 20, 18, 26, 16, 23, 19]
SHEET = "Month;Rabid dogs\r\n" + "".join(f"2021-{m + 1:02};{n}\r\n" for m, n in enumerate(COUNTS))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "private.toml").write_text('title = "Not for visitors"\n' + SIR)
    with served(folder) as (_, address), sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[offline]), address, folder


@pytest.fixture
def visit(site):
    """Open a page as a new visitor. None may ask for another address, or meet a script error."""
    browser, address, _ = site
    contexts, requests, faults = [], [], []

    def open_page(name, width=1200, folded=False):
        context = browser.new_context(viewport={"width": width, "height": 800})
        contexts.append(context)
        context.set_default_timeout(PATIENCE)
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        # The page's own policy would block an outside request before it is counted.
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.goto(f"{address}/{name}")
        if not folded:
            page.locator("#plan .part").evaluate_all("all => all.forEach(p => { p.open = true })")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert requests
    assert [url for url in requests if not url.startswith((f"{address}/", "blob:", "data:"))] == []
    assert faults == []


def field(page, name):
    return page.locator(f'form:not([hidden]) [name="{name}"]')


def error_beside(page, name):
    return page.locator(f'form:not([hidden]) .field:has([name="{name}"]) .error')


def press(page, words):
    page.get_by_role("button", name=words, exact=True).click()


def unfold(page, words):
    page.locator("form:not([hidden]) summary", has_text=words).first.click()


def upload(page, name, file_name, content):
    buffer = content.encode() if isinstance(content, str) else content
    field(page, name).set_input_files(
        {"name": file_name, "mimeType": "text/plain", "buffer": buffer}
    )


def download(page, words, folder):
    with page.expect_download() as arrival:
        page.locator("form:not([hidden]) :is(a[href], button)", has_text=words).click()
    path = folder / arrival.value.suggested_filename
    arrival.value.save_as(path)
    return path


def few_runs(page, runs=60):
    unfold(page, "Simulation settings")
    field(page, "runs").fill(str(runs))


def rows(table):
    return table.evaluate("t => [...t.rows].map(row => [...row.cells].map(c => c.textContent))")


def as_json(command, *arguments):
    status, output, errors = command(*arguments, "--json")
    assert status == 0, errors
    return json.loads(output)


def number(text):
    return float(re.search(r"-?[\d,.]*\d(e-?\d+)?", text)[0].replace(",", ""))


def test_a_plan_equals_the_command_lines(visit, command, tmp_path):
    page = visit("")
    page.get_by_label("Dogs", exact=True).fill("12,000")
    page.get_by_label("Cost of culling one dog").first.fill("4")
    press(page, "Add a strategy")
    page.keyboard.type("Cull")
    card = page.locator(".card.row").last
    card.get_by_role("button", name="Add culling").click()
    page.keyboard.type("30%")
    for _ in range(2):
        page.locator(".card.row").nth(2).get_by_role("button", name="Remove this strategy").click()
    few_runs(page)
    press(page, "Compare my strategies")
    plan = download(page, "Download the plan file", tmp_path)
    brief = download(page, "Download the brief", tmp_path)
    workbook = download(page, "Download the workbook", tmp_path)

    line = page.locator("#plan-results code").inner_text().split()[1:]
    assert command(*line, "-o", "theirs.html")[0] == 0
    assert brief.read_text("utf-8") == (tmp_path / "theirs.html").read_text("utf-8")
    result = as_json(command, *line)
    assert (result["dogs"], result["runs"]) == (12000, 60)
    assert result["strategies"]["Cull"]["dogs_killed"]["mean"] > 25_000
    shown = rows(page.locator("#plan-results table").first)[1:]
    assert [row[0] for row in shown] == ["As now", "Yearly campaigns", "Cull"]
    summary = list(openpyxl.load_workbook(workbook)["Summary"].values)
    for row, cells, outcome in zip(shown, summary[1:], result["strategies"].values(), strict=False):
        deaths = outcome["human_deaths"]["mean"]
        assert number(row[2]) == round(deaths, 1 if number(shown[0][2]) < 10 else 0)
        assert approx(deaths) in [cell for cell in cells if isinstance(cell, int | float)]
    expect(page.locator("#plan-results li").first).to_contain_text(result["recommended"])

    other = visit("plan")
    upload(other, "plan_file", plan.name, plan.read_text().encode("utf-16"))
    expect(field(other, "population.dogs")).to_have_value("12000")
    before = plan.read_text()
    assert download(other, "Save the form", tmp_path).read_text() == before


def test_a_budget_search_equals_the_command_lines(visit, command, tmp_path):
    page = visit("plan")
    field(page, "population.dogs").fill("3000")
    field(page, "years").fill("3")
    few_runs(page)
    field(page, "budget").fill("1")
    field(page, "budget").press("Enter")
    expect(error_beside(page, "budget")).to_contain_text("buys nothing")
    field(page, "budget").fill("3000")
    press(page, "Search")
    download(page, "Download the plan file", tmp_path)
    found = as_json(command, *page.locator("#plan-results code").inner_text().split()[1:])["search"]
    assert found["budget"] == 3000
    expect(page.locator("#plan-results li").first).to_contain_text(f"{found['coverage']:.0%}")


def test_errors_stand_beside_their_fields_and_nothing_typed_is_lost(visit):
    page, coverage = visit("plan", width=360), "strategies.1.vaccination.0.coverage.owned"
    field(page, "title").fill(MARKUP)
    field(page, "strategies.1.name").fill(MARKUP)
    field(page, coverage).fill("70")
    few_runs(page, 20)
    press(page, "Compare my strategies")
    expect(error_beside(page, coverage)).to_contain_text("write 0.7 or 70%")
    expect(field(page, coverage)).to_be_focused()
    expect(field(page, coverage)).to_have_accessible_description(re.compile("between 0 and 1"))

    upload(page, "plan_file", "photo.toml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    expect(error_beside(page, "plan_file")).to_contain_text("not a text file")
    upload(page, "plan_file", "huge.toml", b"#" * 1_000_001)
    expect(error_beside(page, "plan_file")).to_contain_text("limit of 1 MB")
    page.reload()
    expect(field(page, "title")).to_have_value(MARKUP)
    expect(field(page, "strategies.2.pep.free")).to_be_checked()

    field(page, coverage).fill("70%")
    field(page, coverage).press("Enter")
    expect(page.locator("#plan-workbook[href]")).to_be_visible()
    assert rows(page.locator("#plan-results table").first)[2][0] == MARKUP
    assert page.locator("#plan-results :is(b, img[src=x])").count() == 0
    expect(page.locator("#plan .stale-note")).to_be_hidden()
    field(page, "years").fill("5")
    expect(page.locator("#plan .stale-note")).to_be_visible()

    # The same answer serves for the checks that the other pages get on their own.
    page.emulate_media(media="print")
    expect(page.locator("#plan-results .advice")).to_be_visible()
    assert page.locator(":is(nav, button, input):visible").count() == 0
    page.emulate_media(media="screen")
    assert_fits_a_phone_and_works_by_keyboard(page, "plan")


def test_a_first_answer_is_asked_for_on_a_phones_first_screen(visit):
    page = visit("plan", width=360, folded=True)
    page.set_viewport_size({"width": 360, "height": 560})
    boxes = page.locator("#plan input:visible")
    assert [box.get_attribute("name") for box in boxes.all()] == [
        "population.people",
        "population.dogs",
    ]
    expect(page.get_by_role("button", name="Compare my strategies")).to_be_in_viewport(ratio=1)


def tab_to(page, target, key="Tab"):
    element = target.element_handle()
    for _ in range(150):
        if element.evaluate("each => each === document.activeElement"):
            return
        page.keyboard.press(key)
    pytest.fail(f"The keyboard does not reach {target}")


def invented_district():
    """Illustrative, and shaped like Serengeti's files: 88 outlines, doses, and a line list."""
    names = [MARKUP, *(f"Kijiji {number}" for number in range(1, 88))]
    features = []
    for at, name in enumerate(names):
        x, y = 34.3 + at % 11 * 0.05, -1.9 + at // 11 * 0.05
        ring = [[x, y], [x + 0.05, y], [x + 0.05, y + 0.05], [x, y + 0.05], [x, y]]
        facts = {"village": name, "ward": f"Ward {at // 11}", "dogs": 100 + at, "people": 900}
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": facts, "geometry": geometry})
    doses = [f"{year}-07-15,{name},30\n" for year in (2021, 2022) for name in names]
    cases = [f"{2021 + n // 12}-{n % 12 + 1:02}-20,{names[3 * n]}\n" for n in range(24)]
    return {
        "villages.geojson": json.dumps({"type": "FeatureCollection", "features": features}),
        "doses.csv": "date,village,doses\n" + "".join(doses),
        "cases.csv": "date,village\n" + "".join(cases),
    }


def test_from_uploads_to_a_work_plan_by_keyboard_on_a_phone(visit, command, tmp_path):
    page = visit("plan", width=360, folded=True)

    def use(target, key="Enter", by="Tab"):
        tab_to(page, target, by)
        page.keyboard.press(key)

    use(page.locator("summary", has_text="Villages and records"))
    for box, (name, text) in zip(
        ("areas", "doses", "cases"), invented_district().items(), strict=True
    ):
        (tmp_path / name).write_text(text, encoding="utf-8")
        with page.expect_file_chooser() as chooser:
            use(field(page, f"{box}_file"), "Space")
        chooser.value.set_files(tmp_path / name)
        expect(page.locator("#plan-reading")).to_contain_text(name)
    for words in ("88 areas, with 79,200 people and 12,628 dogs", "5,280 doses", "24 cases"):
        expect(page.locator("#plan-reading")).to_contain_text(words)

    use(page.locator("summary", has_text="what is done"))
    use(page.locator(".card.row").nth(1).get_by_role("button", name="Choose areas").first)
    page.keyboard.type("ward 0")
    use(page.get_by_role("button", name="Tick all listed", exact=True))
    use(page.get_by_role("checkbox", name="Kijiji 1", exact=True), "Space")
    page.locator("#area-picker [data-area='87']").click()
    expect(page.locator("#area-picker .picked")).to_have_count(11)
    use(page.get_by_role("button", name="Use these areas"))
    picked = [MARKUP, *(f"Kijiji {number}" for number in (*range(2, 11), 87))]
    assert json.loads(field(page, "strategies.1.areas").input_value()) == picked

    use(page.locator("summary", has_text="Simulation settings"))
    tab_to(page, field(page, "runs"))
    page.keyboard.type("10\n")
    expect(page.locator("#plan-workbook[href], #plan .error")).to_have_id("plan-workbook")
    for link in ("plan-workbook", "plan-file"):
        with page.expect_download() as arrival:
            use(page.locator(f"#{link}"))
        arrival.value.save_as(tmp_path / arrival.value.suggested_filename)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert set(picked) <= {cell for row in book["Work plan"].values for cell in row}

    tab_to(page, page.locator("[data-strategy]"))
    page.keyboard.type("Yearly")
    use(page.locator("[data-measure]"), "ArrowDown")
    use(page.locator("[data-year]"), "ArrowRight")
    expect(page.locator("[data-year-name]")).to_have_text("2024")
    shown = {name: number(value) for name, value in rows(page.locator(".year-map table"))[1:]}
    assert set(sorted(shown, key=shown.get)[-11:]) == set(picked)
    result = as_json(command, *page.locator("#plan-results code").inner_text().split()[1:])
    for name, area in result["strategies"]["Yearly campaigns"]["areas"].items():
        assert shown[name] == approx(100 * area["yearly_immunity"][1], rel=0.005)
    expect(page.locator("#plan .stale-note")).to_be_hidden()
    assert page.locator("#plan img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    page.reload()
    press(page, "Compare my strategies")
    expect(error_beside(page, "areas_file")).to_contain_text('"villages.geojson". Choose that')


def settled(page):
    expect(page.locator("#explore-curves figure").first).to_be_visible()
    expect(
        page.locator(":is(#explore-number, #explore-findings, #explore-curves).stale")
    ).to_have_count(0)


def test_sliders_give_the_command_lines_numbers(visit, command, tmp_path):
    page = visit("explore")
    settled(page)
    expect(field(page, "opened")).to_have_value("district")
    remedy = page.locator("#explore-findings li", has_text="19% of owned dogs immune")
    expect(remedy).to_contain_text(re.compile("not a target.*70% of dogs every year"))
    assert not re.search(r"\w_\w", page.locator("#explore-model").inner_text())
    field(page, "model").select_option("arusha")
    expect(field(page, "value.sigma_s")).to_be_visible()
    settled(page)
    first = page.locator("#explore-number strong").inner_text()
    slider = page.get_by_role("slider", name="Vaccination of strays")
    for _ in range(3):
        slider.press("PageUp")
    setting = f"sigma_s={field(page, 'value.sigma_s').input_value()}"
    result = as_json(command, "analyze", "arusha", "--set", setting)
    value = result["reproduction_number"]["value"]
    assert value < 1 < number(first)
    expect(page.locator("#explore-number strong")).to_have_text(f"R = {value:.4g}")
    settled(page)

    thresholds, equilibria = map(rows, page.locator("#explore-findings table").all())
    [needed] = [row[2] for row in thresholds if row[0] == "Vaccination of strays"]
    assert number(needed) == approx(result["thresholds"]["sigma_s"], rel=1e-5)
    symbols = {words: name for name, words in lyssa.load("arusha").labels.items()}
    for column, equilibrium in enumerate(result["equilibria"], 1):
        state = {symbols[row[0]]: number(row[column]) for row in equilibria[1:-1]}
        assert state == approx(equilibrium["state"], rel=1e-5)
    series = as_json(command, "simulate", "arusha", "--set", setting)["series"]
    panel = page.locator("#explore-curves figure", has_text="Stray dogs: infected")
    top = max(map(number, panel.locator("text[text-anchor=end]").all_text_contents()))
    points = panel.locator(".plot polyline").last.get_attribute("points").split()
    drawn = [top * (1 - float(point.split(",")[1]) / 100) for point in points]
    assert drawn == approx(series["I_s"], abs=1e-4 * top)

    unfold(page, "Formulas and theorems")
    theorems = page.locator("#explore-theorems table").first
    claims = as_json(command, "prove", "arusha", "--set", setting)["claims"].values()
    verdicts = [row[1].lower().replace(" ", "-") for row in rows(theorems)[1:]]
    assert verdicts == [claim["verdict"] for claim in claims]
    expect(page.locator("#explore-formulas math").first).to_be_visible()

    field(page, "value.sigma_s").fill("lots")
    field(page, "value.sigma_s").press("Enter")
    expect(error_beside(page, "value.sigma_s")).to_have_count(1)
    press(page, "Reset the values")
    expect(page.locator("#explore-number strong")).to_have_text(first)


def test_a_visitors_own_model(visit, site, command, tmp_path):
    page = visit("explore")
    settled(page)
    unfold(page, "Paste or upload")
    for reference in (site[2] / "private.toml", "private.toml"):
        field(page, "text").fill(f"format = 1\nextends = '{reference}'")
        press(page, "Use this model")
        expect(error_beside(page, "text")).to_contain_text(f"line 2: extends = '{reference}'"[:30])
        expect(error_beside(page, "text")).to_contain_text("only on a built-in one")
    assert "Not for visitors" not in page.content()

    text = f'format = 1\nextends = "wild-dogs"\ntitle = "{MARKUP}"\n'
    upload(page, "model_file", "mine.toml", text.encode("utf-8-sig"))
    expect(page.locator("#explore-model h2")).to_have_text(MARKUP)
    settled(page)
    (tmp_path / "my-model.toml").write_text(text)
    assert command("report", "my-model.toml", "-o", "theirs.html")[0] == 0
    report = download(page, "Download the report", tmp_path)
    assert report.read_text("utf-8") == (tmp_path / "theirs.html").read_text("utf-8")


def test_a_spreadsheet_of_several_places(visit):
    page = visit("fit")
    rows = [
        f"2021-{month + 1:02},{place},{count * times}\n"
        for month, count in enumerate(COUNTS)
        for place, times in (("North", 1), ("South", 2), ("Total", 3))
    ]
    upload(page, "table", "wards.csv", "Month,Ward,Cases\n" + "".join(rows))
    expect(error_beside(page, "sum")).to_contain_text("by typing Ward under “Column of places”")
    field(page, "sum").select_option("yes")
    expect(page.locator("#fit-reading tr", has_text="720")).to_contain_text("Cases")
    field(page, "by").fill("Ward")
    field(page, "by").press("Enter")
    expect(page.locator("#fit-reading")).to_contain_text('"Cases" by "Ward": 2 places')
    expect(field(page, "column").locator("option")).to_have_text(["Choose…", "North", "South"])
    field(page, "column").select_option("South")
    press(page, "Fit the model")
    expect(page.locator("#fit-results")).to_contain_text("South")


def test_a_spreadsheet_is_fitted_and_carried_to_a_plan(visit, command, tmp_path):
    page = visit("fit")
    upload(page, "table", "bad.csv", SHEET.replace(";25", ";-25") + "2021-03;4\r\n")
    expect(error_beside(page, "table")).to_contain_text("bad.csv, row")
    upload(page, "table", "days.csv", "date,id\n01/02/2020,a\n03/02/2020,b\n05/06/2020,c\n")
    expect(error_beside(page, "date_order")).to_contain_text("Choose the “Order of dates”")
    field(page, "date_order").select_option("dmy")
    expect(page.locator("#fit-reading")).to_contain_text("5 months, 2020-02 to 2020-06")
    field(page, "date_order").select_option("")

    upload(page, "table", "cases.csv", SHEET.encode("utf-16"))
    expect(page.locator("#fit-reading")).to_contain_text("12 months, 2021-01 to 2021-12")
    expect(field(page, "column")).to_have_value("Rabid dogs")
    field(page, "value.dogs").fill("31000")
    field(page, "reporting").fill("25%")
    press(page, "Fit the model")
    saved = download(page, "Download the fitted model", tmp_path).read_text("utf-8")

    (tmp_path / "cases.csv").write_text(SHEET)
    options = "--estimate incidence=0.0001:0.2 --set dogs=31000 --reporting 25% --seed 1"
    arguments = ("district", "cases.csv", "--observe", "onset=Rabid dogs", *options.split())
    estimate = as_json(command, "fit", *arguments, "--save", "theirs.toml")["estimates"][
        "incidence"
    ]
    assert saved == (tmp_path / "theirs.toml").read_text("utf-8")
    shown = rows(page.locator("#fit-results table").first)[1][1:4]
    assert list(map(number, shown)) == [float(f"{value:.4g}") for value in estimate.values()]
    assert estimate["value"] == approx(sum(COUNTS) / 0.25 / 31000, rel=0.01)

    press(page, "Use this fit in Plan")
    expect(field(page, "population.dogs")).to_have_value("31000")
    expect(page.locator("#plan .notice")).to_contain_text("Share of dogs that get rabies")
    hint = page.locator("[id='default-disease.incidence']").text_content()
    assert estimate["low"] < number(hint.partition("From your fit:")[2]) < estimate["high"]
    few_runs(page)
    press(page, "Compare my strategies")
    plan = download(page, "Download the plan file", tmp_path)
    fit = download(page, "Download its fit", tmp_path)
    used = as_json(command, "plan", plan, "--runs", 2)["assumptions"]["disease.incidence"]
    assert estimate["low"] < used["value"] < estimate["high"]
    expect(page.locator("#plan-details")).to_contain_text(f"{used['value']:.6g}")

    upload(page, "plan_file", plan.name, plan.read_bytes())
    expect(error_beside(page, "fit_file")).to_contain_text("Choose that file here")
    upload(page, "fit_file", fit.name, fit.read_bytes())
    expect(page.locator("#plan .notice")).to_contain_text("31,000 dogs")


def hold(page, action):
    """Keep these requests from the server until the function that is returned is called."""
    held = []
    page.route(f"**/work/{action}", lambda route: held.append(route))

    def release():
        while not held:
            page.wait_for_timeout(20)
        held.pop().continue_()
        page.unroute(f"**/work/{action}")

    return release


def test_one_models_values_never_meet_another_model(visit):
    page = visit("explore")
    settled(page)
    release = hold(page, "explore/choose")
    field(page, "model").select_option("china")
    box = page.locator("[type=range]").first
    box.scroll_into_view_if_needed()
    place = box.bounding_box()
    page.mouse.click(place["x"] + 10, place["y"] + 10)
    expect(field(page, "value.vaccination_o")).to_have_value("0")
    release()
    expect(page.locator("#explore-number strong")).to_have_text("R = 1.97")
    expect(page.locator("#explore-model[inert]")).to_have_count(0)
    field(page, "value.k_d").fill("30% per month")
    field(page, "value.k_d").press("Enter")
    expect(page.locator(".slider:has([name='value.k_d']) [type=range]")).to_have_value("3.6")


def test_a_fit_waits_for_the_form_and_its_dogs_and_warnings_reach_the_plan(visit, tmp_path):
    page = visit("fit")
    upload(page, "table", "cases.csv", SHEET)
    field(page, "value.dogs").fill("9,000")
    field(page, "model").select_option("dog-seir")
    expect(field(page, "value.theta")).to_be_visible()
    release = hold(page, "fit/choose")
    field(page, "model").select_option("district")
    unfold(page, "Change how it is read")
    field(page, "start").fill("2021-04")
    press(page, "Fit the model")
    release()
    expect(page.locator("#fit-results")).to_contain_text("over 9 periods")
    expect(page.locator("#fit-reading")).to_contain_text("9 months")
    expect(page.locator("#fit .stale-note")).to_be_hidden()
    estimate = number(rows(page.locator("#fit-results table").first)[1][1])
    assert estimate == approx(sum(COUNTS[3:]) / 0.75 / 9000, rel=0.02)

    unfold(page, "Add the doses")
    upload(page, "doses", "doses.csv", "month,doses\n2021-02,500\n2021-03,0\n2021-04,90\n")
    press(page, "Fit the model")
    warning = "500 doses fall outside"
    expect(page.locator("#fit-results")).to_contain_text(warning)
    press(page, "Use this fit in Plan")
    expect(field(page, "population.dogs")).to_have_value("9000")
    expect(page.locator("#plan .notice")).to_contain_text(warning)
    few_runs(page, 20)
    release = hold(page, "plan/compare")
    press(page, "Compare my strategies")
    download(page, "Save the form", tmp_path)  # which interrupts nothing
    field(page, "years").fill("5")
    release()
    expect(page.locator("#plan-workbook[href]")).to_be_visible()
    for words in ("9,000 dogs", f"From the saved fit: {warning}"):
        expect(page.locator("#plan-results")).to_contain_text(words)
    expect(page.locator("#plan .stale-note")).to_be_visible()


def test_one_visitors_long_work_leaves_another_free_and_can_be_cancelled(visit):
    busy, other = visit("plan"), visit("plan")
    field(busy, "population.dogs").fill("900000000")
    field(busy, "years").fill("50")
    few_runs(busy, 10_000)
    press(busy, "Compare my strategies")
    expect(busy.locator("#plan [role=status]")).to_contain_text("Simulating 10,000 futures")

    other.reload()
    expect(field(other, "population.dogs")).to_have_value("40000")
    few_runs(other, 300)
    press(other, "Compare my strategies")
    expect(other.locator("#plan progress[value]")).to_be_attached()
    expect(other.locator("#plan-results")).to_contain_text("40,000 dogs")
    other.get_by_role("link", name="Explore").click()
    settled(other)

    expect(busy.locator("#plan-results")).to_be_empty()
    press(busy, "Cancel")
    expect(busy.locator("#plan .activity")).to_be_hidden()
    expect(busy.locator(".error")).to_have_count(0)
    field(busy, "population.dogs").fill("700")
    field(busy, "runs").fill("20")
    press(busy, "Compare my strategies")
    expect(busy.locator("#plan-results")).to_contain_text(" 700 dogs")


UNREACHED = """() =>
  [...document.querySelectorAll("a[href], input, select, textarea, button, summary")]
  .filter((each) => each.checkVisibility() && !each.dataset.reached)
  .map((each) => each.outerHTML)"""
UNNAMED = """() => [...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
  .filter((each) => !each.labels.length && !each.ariaLabel).map((each) => each.outerHTML)"""


@pytest.mark.parametrize("name", ["explore", "fit"])
def test_each_page_fits_a_phone_and_works_by_keyboard(visit, name):
    page = visit(name, width=360)
    if name == "explore":
        settled(page)
    else:
        field(page, "table").set_input_files(EXAMPLES / "china-cases.csv")
        expect(field(page, "column")).to_be_visible()
    assert_fits_a_phone_and_works_by_keyboard(page, name)


def assert_fits_a_phone_and_works_by_keyboard(page, name):
    expect(page.locator(f"#{name} .activity")).to_be_hidden()
    page.evaluate("addEventListener('focusin', (event) => { event.target.dataset.reached = 1 })")
    page.get_by_role("link", name="Plan", exact=True).focus()
    for _ in range(len(page.evaluate(UNREACHED)) + 15):  # boxes that scroll take a turn too
        page.keyboard.press("Tab")
    assert page.evaluate(UNREACHED) == []
    assert page.evaluate(UNNAMED) == []
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true })")
    if name == "explore":
        expect(page.locator("#explore-theorems table").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_forecast_by_keyboard_on_a_phone(visit, tmp_path):
    page, villages = visit("plan", width=360), EXAMPLES / "villages"

    def enter(words):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == words:
                return page.keyboard.press("Enter")
        pytest.fail(f"The keyboard does not reach {words}")

    enter("Forecast")
    enter("Make the forecast")
    expect(field(page, "cases_file")).to_be_focused()
    field(page, "cases_file").set_input_files(villages / "cases.csv")
    field(page, "areas_file").set_input_files(villages / "villages.geojson")
    upload(page, "doses_file", "wrong.csv", "not doses")
    expect(field(page, "history.doses.file")).to_have_value("wrong.csv")
    enter("Remove the doses")
    enter("Make the forecast")
    expect(page.locator("#forecast-results")).to_be_focused()
    expect(page.locator("#forecast-results figure svg")).to_have_count(2)
    enter("All 40 areas")
    expect(page.locator("#forecast-results .folded[open] tbody tr")).to_have_count(40)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#forecast-json[href]")).to_be_visible()
    with page.expect_download() as arrival:
        enter("Download the JSON")
    arrival.value.save_as(tmp_path / "forecast.json")
    own = lyssa.forecast(villages / "cases.csv", areas=villages / "villages.geojson", seed=1)
    assert json.loads((tmp_path / "forecast.json").read_text())["areas"] == own.to_dict()["areas"]
