"""How long a visitor waits, timed inside Chromium. Run it alone: python benchmarks/web.py"""

import os
import shutil
import statistics
import subprocess
import sys

from measuring import Scoreboard
from playwright.sync_api import Page, sync_playwright

import lyssa

# Each is the time from an event to the frame that shows the last part of its answer.
TIMED = """async ([act, ready]) => {
  const started = performance.now();
  await new Promise((resolve) => {
    const changes = { subtree: true, childList: true, attributes: true };
    new MutationObserver((_, observer) => {
      if (ready()) resolve(observer.disconnect());
    }).observe(document.body, changes);
    act();
  });
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return (performance.now() - started) / 1000;
}"""
SETTLED = """!document.querySelector(
  ":is(#explore-number, #explore-findings, #explore-curves):is(.stale, :empty)")"""


def timed(page: Page, act: str, ready: str) -> float:
    return page.evaluate(f"({TIMED})([() => {{ {act} }}, () => {ready}])")


def slider_times(page: Page, name: str) -> list[float]:
    """Ten sliders or all of them, each moved once to a value that it has not had."""
    page.select_option("#explore [name=model]", name)
    page.wait_for_function("(name) => explore.elements.opened.value === name", arg=name)
    page.wait_for_timeout(2000)
    move = """const slider = document.querySelectorAll("[type=range]")[{}];
        slider.stepUp(7); slider.dispatchEvent(new Event("input", {{ bubbles: true }}));"""
    count = min(10, page.get_by_role("slider").count())
    times = [timed(page, move.format(index), SETTLED) for index in range(count)]
    if page.locator(".error").count():
        sys.exit(f"A slider of {name} failed.")
    return times


def plan_time(page: Page) -> float:
    """Until the charts are shown and every download is ready."""
    act = """document.getElementById("plan-results").replaceChildren();
        document.querySelector("#plan [type=submit]").click();"""
    return timed(page, act, 'document.querySelector("#plan-workbook[href]")')


def main() -> None:
    board = Scoreboard()
    command = [sys.executable, "-m", "lyssa", "serve", "--port", "0", "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        address = server.stdout.readline().split()[3]
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(
                executable_path=os.environ.get("LYSSA_CHROMIUM") or shutil.which("chromium"),
                args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            ).new_page()
            page.goto(address)
            board.at_most("The default plan, as soon as the page opens", plan_time(page), 10, "s")
            again = statistics.median(plan_time(page) for _ in range(3))
            board.at_most("The default plan, later", again, 10, "s")
            page.get_by_role("link", name="Explore").click()
            page.wait_for_selector("#explore-curves figure")
            for name in lyssa.models():
                times = slider_times(page, name)
                label = f"A slider of {name} (slowest {max(times):.2f} s)"
                board.at_most(label, statistics.median(times), 0.5, "s")
    finally:
        server.terminate()
    board.finish()


if __name__ == "__main__":
    main()
