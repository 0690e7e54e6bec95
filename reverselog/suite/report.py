"""A suite's result as one self-contained page."""

import shlex
from pathlib import Path

from reverselog.reports.charts import relative_regret_chart
from reverselog.reports.markup import escaped, image, paragraphs, table, versions, write_page
from reverselog.suite.result import SuiteResult
from reverselog.suite.score import interval_text
from reverselog.suite.tracks import REFERENCE
from reverselog_env.ids import env_id
from reverselog_env.rendering.style import styled


def write_suite_report(path: Path, result: SuiteResult, file: Path | None) -> None:
    """Write the page. ``file`` is the result file, if there is one."""
    with styled():
        figure = relative_regret_chart(result.tasks, result.totals())
        chart = image(figure, "Each task's relative regret, with its 95% interval")
    interval = interval_text(result.relative_regret_ci, 3)
    policies = dict.fromkeys(
        (
            each.name,
            env_id(each.env.view, each.env.version),
            each.env.action_mode,
            each.weights,
            "" if each.training_steps is None else f"{each.training_steps:,}",
        )
        for each in result.policies()
    )
    scenarios = (result.track.scenario(row["name"]) for row in result.tasks)
    write_page(
        path,
        "suite.html",
        name=escaped(f"{result.played.policy} on {result.track.name}"),
        played=escaped(result.title()),
        score=f"{result.relative_regret:.3f}",
        interval=f"95% interval {interval}" if interval else "One episode gives no interval",
        reference=REFERENCE,
        chart=chart,
        table=table(*result.table()),
        notes=paragraphs(result.notes()),
        policies=table(["policy", "env", "action mode", "weights", "training steps"], policies),
        scenarios="".join(
            f"<dt>{escaped(each.name)}</dt><dd>{escaped(each.description)}</dd>"
            for each in scenarios
        ),
        command=escaped(f"reverselog suite --verify {shlex.quote(file.name if file else 'FILE')}"),
        versions=versions(result.played.versions),
    )
