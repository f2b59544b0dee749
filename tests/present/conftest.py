import shutil

import pytest

from dntpdp_milp import Problem, assess, read, solve, write_report
from tests.present.samples import exact_front, limited_problem, sampled_front

# Without these Chromium calls home by itself, whatever page it shows.
OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def exact():
    return exact_front(Problem(read("case15da"), add=2))


@pytest.fixture(scope="session")
def rough(exact):
    bounds = {"trees_bound": exact.plans[-1].trees + 5, "min_p_bound": exact.plans[0].min_p}
    return sampled_front(exact.problem, **bounds)


@pytest.fixture(scope="session")
def assessed():
    """A front under limits in two scenarios, with every outage and usable T."""
    return assess(solve(limited_problem(), workers=1), outages=True, usable=True, workers=1)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on PATH (Debian: apt-get install chromium)")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=OFFLINE_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Write a report and open it. The test fails on any console message, script error, dialog or request."""
    context, complaints, path = browser.new_context(offline=True), [], tmp_path / "report.html"
    page = context.new_page()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))

    def open_report(results, width=1366, **options):
        write_report(results, path, **options)
        page.set_viewport_size({"width": width, "height": 768})
        page.goto(path.as_uri())
        page.wait_for_selector(".chart .frame", state="attached")
        return page

    yield open_report
    context.close()
    assert complaints == []
