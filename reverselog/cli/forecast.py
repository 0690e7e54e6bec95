"""``reverselog forecast``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverselog.cli.console import note, print_json, print_table, progress
from reverselog_env.support.errors import InputError, check_name
from reverselog_env.support.files import check_picture_path, check_writable, write_text

if TYPE_CHECKING:
    from collections.abc import Iterable

    from reverselog.forecasts.report import Report
    from reverselog.forecasts.tables import TextTable

_DEAREST_CLAIM = 1e15


def _reading(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Reading the records")


def _output(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Output")


def forecast(
    file: Annotated[
        Path, typer.Argument(metavar="RECORDS", help="Sales and failures: CSV, TSV or xlsx.")
    ],
    product: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the file has several products.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="km, em, em-corrected, regression, weibull or bayes.",
            show_default="bayes, or weibull for one product or inspections",
        ),
    ] = None,
    max_age: Annotated[
        int | None,
        typer.Option(min=1, max=4000, help="The warranty, in periods.", show_default="a year"),
    ] = None,
    sales: Annotated[
        Path | None, typer.Option(help="A table of the units to be sold in each coming period.")
    ] = None,
    cost_per_claim: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Also give the claims as money.")
    ] = None,
    basis: Annotated[
        str,
        typer.Option(
            metavar="whole|launch",
            help="Use the other products' whole records, or cut them at this product's launch.",
        ),
    ] = "whole",
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Compare the methods on the records' own past.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the draws behind the intervals.")] = 0,
    as_of: Annotated[
        str | None, _reading("Hide everything after this date, in the basis too.", "DATE")
    ] = None,
    period: Annotated[
        str | None,
        _reading("day, week (the default), month, quarter, year or a number of days.", "LENGTH"),
    ] = None,
    columns: Annotated[
        list[str] | None,
        _reading(
            "Headers for product, serial, order, lot, sold, entered, failed, censored, cause, "
            "last_seen, last_good, end, duration, units or returned.",
            "ROLE=HEADER,...",
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        _reading("Keep these rows, or with != the rest. Repeatable.", "HEADER=VALUE"),
    ] = None,
    skip_unreadable: Annotated[
        bool, _reading("Leave out faulty rows, and count them.", "", "--skip-unreadable")
    ] = False,
    shipments: Annotated[
        Path | None, _reading("The past sales, if RECORDS holds only claims.", "FILE")
    ] = None,
    working: Annotated[
        list[str] | None, _reading("A state or cause that means working. May be repeated.", "CODE")
    ] = None,
    duration_unit: Annotated[
        str | None, _reading("What durations are counted in, such as days or cycles.", "UNIT")
    ] = None,
    chart: Annotated[
        str | None, _reading("What a chart's numbered columns are.", "calendar|age")
    ] = None,
    cumulative: Annotated[bool | None, _reading("Whether a chart has running totals.", "")] = None,
    date_order: Annotated[
        str | None, _reading("day-first or month-first, for dates like 01/02/2024.", "ORDER")
    ] = None,
    sheet: Annotated[str | None, _reading("A workbook's sheet.", "NAME")] = None,
    encoding: Annotated[str | None, _reading("A code page, such as cp1251.", "NAME")] = None,
    plot: Annotated[Path | None, _output("Draw the forecast: .png, .svg or .pdf.")] = None,
    scenario_out: Annotated[Path | None, _output("Write a scenario with this hazard.")] = None,
    as_json: Annotated[bool, _output("Print one JSON object, with every age.", "--json")] = False,
) -> None:
    """Forecast a product's failures and claims from its records and the other products'.

    RECORDS holds units (product, sold, failed), lots, durations, claims or a Nevada chart.

    Example: reverselog forecast returns.csv --product "Phone X" --as-of 2025-03-31 --plot x.png
    """
    from reverselog.forecasts.comparison import compare
    from reverselog.forecasts.options import check_period, parse_columns, parse_period
    from reverselog.forecasts.report import build_report
    from reverselog.forecasts.tables import comparison_tables, report_tables
    from reverselog_env.records import read_records, read_series

    _check_options(method, cost_per_claim, [file, sales, shipments], plot, scenario_out)
    for_one_product: dict[str, object] = {"product": product, "sales": sales, "plot": plot}
    for_one_product |= {"scenario-out": scenario_out, "cost-per-claim": cost_per_claim}
    for flag, value in for_one_product.items():
        if backtest and value is not None:
            raise InputError(f"--backtest covers every product, so it takes no --{flag}.")
    at_launch = check_name("basis", basis, ("whole", "launch")) == "launch"
    try:
        planned = None if sales is None else read_series(sales)
    except InputError:  # these options are for the records, and for the sales only at need
        planned = read_series(sales, date_order=date_order, encoding=encoding)  # type: ignore[arg-type]
    records = read_records(
        file,
        period_days=parse_period(period),
        columns=parse_columns(columns or ()),
        as_of=as_of,
        date_order=date_order,  # type: ignore[arg-type]  # checked there
        sheet=sheet,
        encoding=encoding,
        shipments=shipments,
        working=working or (),
        duration_unit=duration_unit,
        chart=chart,  # type: ignore[arg-type]
        cumulative=cumulative,
        where=where or (),
        skip_unreadable=skip_unreadable,
    )
    check_period(period, records.clock.unit)
    note(records.summary())
    if backtest:
        with progress("Quarters") as advance:
            scored = compare(records, max_age, [method] if method else (), at_launch, seed, advance)
        _print(comparison_tables(scored), scored.to_json() if as_json else None)
        warnings = tuple(scored.warnings)
    else:
        report = build_report(
            records,
            product,
            method,
            max_age,
            planned,
            seed,
            cost_per_claim=cost_per_claim,
            basis_at_launch=at_launch,
        )
        _write(report, plot, scenario_out)
        _print(report_tables(report), report.to_json() if as_json else None)
        warnings = report.warnings
    for warning in warnings:
        if warning not in records.warnings:  # which the summary has given
            note(f"Warning: {warning}")


def _write(report: "Report", plot: Path | None, scenario: Path | None) -> None:
    if scenario is not None:
        from reverselog.forecasts.export import forecast_scenario

        write_text(scenario, forecast_scenario(report).to_toml())
        note(f"Wrote {scenario}. Its prices and repairs are the defaults: enter your own.")
    if plot is not None:
        from reverselog.forecasts.plot import save_plot

        save_plot(report, plot)
        note(f"Wrote {plot}.")


def _check_options(
    method: str | None,
    cost: float | None,
    inputs: list[Path | None],
    plot: Path | None,
    scenario: Path | None,
) -> None:
    """Refuse what would otherwise fail, or do harm, only after a long read."""
    from reverselog_env.forecasting import ESTIMATORS

    check_name("method", method, ESTIMATORS, optional=True)
    if cost is not None and not 0 <= cost < _DEAREST_CLAIM:
        raise InputError(f"--cost-per-claim must be from 0 to {_DEAREST_CLAIM:g}, not {cost}.")
    taken = [path.resolve() for path in inputs if path]
    for output in filter(None, (plot, scenario)):
        check_writable(output)
        if output.resolve() in taken:
            raise InputError(f"{output}: is already an input or an output. Choose another name.")
        taken.append(output.resolve())
    if plot is not None:
        check_picture_path(plot)


def _print(tables: "Iterable[TextTable]", document: dict[str, Any] | None) -> None:
    if document is not None:
        print_json(document)
        return
    for index, (header, rows, title, left) in enumerate(tables):
        *lead, title = title.split("\n")
        for line in [""] * bool(index) + lead:
            print(line)
        print_table(header, rows, title, left)
