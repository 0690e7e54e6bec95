"""Choosing experiments, checking them all, and then running each into a folder."""

import json
from pathlib import Path
from typing import NamedTuple

from reverselog_baselines.seeds import check_seed
from reverselog_env.rendering.style import save_figure
from reverselog_env.support.errors import InputError
from reverselog_env.support.files import check_writable, write_text
from reverselog_env.support.versions import installed_versions
from reverselog_lab.experiments.base import Experiment, Options, Progress, Work
from reverselog_lab.experiments.catalogue import built_in_experiments, load_experiment
from reverselog_lab.experiments.charts import draw
from reverselog_lab.experiments.summary import Table, summarise, tables

FORMAT = 1


class Job(NamedTuple):
    """An experiment whose input has been read and whose output can be written."""

    name: str
    experiment: Experiment
    options: Options
    work: Work
    figure: Path
    numbers: Path

    def run(self, progress: Progress) -> list[Table]:
        """Write the figure and the numbers, and return the numbers as tables."""
        results = self.work(progress)
        rows = summarise(results, self.experiment.differences)
        document = {
            "format": FORMAT,
            "name": self.name,
            "experiment": self.experiment.model_dump(mode="json"),
            "options": self.options._asdict(),
            "versions": installed_versions("scipy"),
            "rows": rows,
        }
        write_text(self.numbers, json.dumps(document, indent=1, allow_nan=False, default=str))
        save_figure(draw(self.experiment, results), self.figure)
        return list(tables(results, rows, medians=self.experiment.chart == "quartiles"))


def plan(source: str | None, out: Path, options: Options) -> tuple[list[Job], list[str]]:
    """Return the jobs for one experiment or for all, and a note on each that is left out.

    A real-data experiment whose files are not given is left out, or refused if it was named.
    """
    check_writable(out, folder=True)
    check_seed(options.seed)
    jobs, notes = [], []
    for name, experiment in map(
        load_experiment, built_in_experiments() if source is None else [source]
    ):
        missing = [f for f in sorted(experiment.files_needed()) if getattr(options, f) is None]
        if missing:
            needs = f"{name} needs {' and '.join(f'--{file} FILE' for file in missing)}."
            if source is not None:
                raise InputError(needs)
            notes.append(f"Left out: {needs}")
            continue
        figure, numbers = out / f"{name}.png", out / f"{name}.json"
        check_writable(figure)
        check_writable(numbers)
        try:
            work = experiment.prepare(options)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        jobs.append(Job(name, experiment, options, work, figure, numbers))
    _refuse_unused(options, jobs)
    return jobs, notes


def _refuse_unused(options: Options, jobs: list[Job]) -> None:
    """Someone who gives a file must not take synthetic results for results on that file."""
    read = {file for job in jobs for file in job.experiment.files_needed()}
    for option, file in (("records", "records"), ("sales", "sales"), ("product", "records")):
        if getattr(options, option) is not None and file not in read:
            raise InputError(f"--{option} is given, but no experiment that would run uses it.")
