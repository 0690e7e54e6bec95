import json
import os
import re
import shutil
import subprocess

import pytest

from reverselog import run_suite
from reverselog.cli import main

NAME = "<script>document.title='run'</script> $x^$"
MEASURE = """
<iframe src="report.html" style="width:WIDTHpx;height:900px;border:0" onload="
  const page = this.contentDocument, root = page.documentElement;
  document.body.textContent = JSON.stringify({
    overflow: root.scrollWidth - root.clientWidth,
    drawn: [...page.images].filter(image => image.naturalWidth > 0).length,
    rows: page.querySelectorAll('tbody tr').length,
    scripts: page.scripts.length,
    heading: page.querySelector('h1').textContent.length,
  })"></iframe>
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    line = "benchmark tiny --episodes 5 --policies ce+oof,zero,ppo --report"
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*line.split(), str(path), "--set", f"name={NAME}"])
    return path


def test_the_report_stands_alone_and_says_how_to_repeat_it(report):
    page = report.read_text(encoding="utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert "<script" not in page
    assert "reverselog benchmark tiny --episodes 5" in page
    assert re.search(r"numba \d", page)
    assert "devices = 24" in page


@pytest.fixture(scope="module")
def suite_report(tmp_path_factory):
    path = tmp_path_factory.mktemp("suite") / "report.html"
    run_suite("zero", tasks=["default", "last-buy"], episodes=4, name=NAME, report=path)
    return path


def test_the_suites_report_has_each_tasks_interval(suite_report):
    page = suite_report.read_text(encoding="utf-8")
    for row in run_suite("zero", tasks=["default", "last-buy"], episodes=4).tasks:
        cells = "{}</td><td>{:.3f}</td><td>{:.3f} to {:.3f}<"
        assert cells.format(row["name"], row["relative_regret"], *row["relative_regret_ci"]) in page
    assert "<script" not in page


@pytest.mark.parametrize(
    ("page", "width", "drawn", "rows", "heading"),
    [
        ("report", 1280, 5, 3, NAME),
        ("report", 360, 5, 3, NAME),
        ("suite_report", 360, 1, 4, f"{NAME} on core"),
    ],
)
def test_a_browser_draws_it_without_sideways_scrolling(
    request, tmp_path, page, width, drawn, rows, heading
):
    report = request.getfixturevalue(page)
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("no Chromium or Chrome on PATH")
    (frame := report.with_name(f"{width}.html")).write_text(MEASURE.replace("WIDTH", str(width)))
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom "
    ).split()
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--user-data-dir={tmp_path}", frame.as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert json.loads(re.search(r"<body>(.*)</body>", page, re.S).group(1)) == {
        "overflow": 0,
        "drawn": drawn,
        "rows": rows,
        "scripts": 0,
        "heading": len(f"ReverseLog: {heading}"),
    }
