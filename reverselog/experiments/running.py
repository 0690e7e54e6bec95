"""Choosing experiments, checking them all, and then running each into a folder."""

import json
from pathlib import Path
from typing import NamedTuple

from reverselog.experiments.base import Comparison, Experiment, Options, TooFewRecords, Work
from reverselog.experiments.catalogue import built_in_experiments, load_experiment
from reverselog.experiments.charts import draw
from reverselog.experiments.plots import draw_plots
from reverselog.experiments.summary import curve_rows, summarise, tables
from reverselog.forecasts.tables import TextTable
from reverselog_baselines.scoring.evaluation import Progress
from reverselog_baselines.seeds import check_seed
from reverselog_env.rendering.style import save_figure
from reverselog_env.support.errors import InputError
from reverselog_env.support.files import check_writable, write_text
from reverselog_env.support.versions import installed_versions

FORMAT = 1


class Job(NamedTuple):
    """An experiment whose input has been read and whose output can be written."""

    name: str
    experiment: Experiment
    options: Options
    work: Work
    figure: Path
    numbers: Path

    def run(self, progress: Progress) -> list[TextTable]:
        """Write the figure and the numbers, and return the numbers as tables."""
        experiment, results = self.experiment, self.work(progress)
        if isinstance(experiment, Comparison):
            rows = summarise(results, experiment.differences)
            medians = experiment.chart == "quartiles"
            picture = draw(experiment, results)
        else:
            rows, medians = summarise(results, ()), False
            picture = draw_plots(experiment.title, results.plots)
        document = {
            "format": FORMAT,
            "name": self.name,
            "experiment": experiment.model_dump(mode="json"),
            "options": self.options._asdict(),
            "versions": installed_versions("scipy"),
            "rows": rows,
            "curves": curve_rows(results),
        }
        write_text(self.numbers, json.dumps(document, indent=1, allow_nan=False, default=str))
        save_figure(picture, self.figure)
        return list(tables(results, rows, medians))


def plan(source: str | None, out: Path, options: Options) -> tuple[list[Job], list[str]]:
    """Return the jobs for one experiment or for all, and a note on each that is left out.

    A real-data experiment whose files are not given, or whose records are too few, is left out.
    If it was named, it is refused.
    """
    check_writable(out, folder=True)
    check_seed(options.seed)
    jobs, notes = [], []
    sources = built_in_experiments() if source is None else [source]
    for name, experiment in map(load_experiment, sources):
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
            if source is None and isinstance(error, TooFewRecords):
                notes.append(f"Left out: {name}: {error}")
                continue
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
