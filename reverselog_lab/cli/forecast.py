"""``reverselog forecast``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverselog_lab.cli.console import note, print_json, print_table

if TYPE_CHECKING:
    from reverselog_lab.forecasts.backtest import Score
    from reverselog_lab.forecasts.report import Report

_ROWS_SHOWN = 13
_PRODUCTS_SHOWN = 5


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
            show_default="bayes, or weibull for a file of one product",
        ),
    ] = None,
    max_age: Annotated[
        int | None,
        typer.Option(min=1, max=4000, help="The warranty, in periods.", show_default="a year"),
    ] = None,
    sales: Annotated[
        Path | None, typer.Option(help="A table of the units to be sold in each coming period.")
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Compare methods, leaving out each product in turn.")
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
        _reading("Headers for product, sold, failed, last_seen, end or units.", "ROLE=HEADER,..."),
    ] = None,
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

    RECORDS has a row per unit (product, sold, failed) or is a Nevada chart.

    Example: reverselog forecast returns.csv --product "Phone X" --as-of 2025-03-31 --plot x.png
    """
    from reverselog_env.records import read_records, read_series
    from reverselog_env.support.files import write_text
    from reverselog_lab.forecasts.backtest import backtest as run_backtest
    from reverselog_lab.forecasts.backtest import backtest_json
    from reverselog_lab.forecasts.options import parse_columns, parse_period
    from reverselog_lab.forecasts.report import build_report

    _check_options(method, [file, sales], plot, scenario_out)
    if backtest:
        _refuse_with_backtest(product=product, sales=sales, plot=plot, scenario_out=scenario_out)
    planned = None if sales is None else read_series(sales)
    records = read_records(
        file,
        period_days=parse_period(period),
        columns=parse_columns(columns or ()),
        as_of=as_of,
        date_order=date_order,  # type: ignore[arg-type]  # checked there
        sheet=sheet,
        encoding=encoding,
    )
    note(records.summary())
    max_age = max_age or round(364 / records.period_days)
    if backtest:
        scores = run_backtest(records, max_age, [method] if method else ())
        if as_json:
            print_json(backtest_json(scores, max_age))
        else:
            _print_backtest(scores, max_age)
        return

    report = build_report(records, product, method, max_age, planned, seed)
    if scenario_out is not None:
        from reverselog_lab.forecasts.export import forecast_scenario

        write_text(scenario_out, forecast_scenario(report).to_toml())
        note(f"Wrote {scenario_out}. Its prices and repairs are the defaults: enter your own.")
    if plot is not None:
        from reverselog_lab.forecasts.plot import save_plot

        save_plot(report, plot)
        note(f"Wrote {plot}.")
    if as_json:
        print_json(report.to_json())
    else:
        _print_report(report)
    for warning in report.warnings:
        note(f"Warning: {warning}")


def _check_options(
    method: str | None, inputs: list[Path | None], plot: Path | None, scenario: Path | None
) -> None:
    """Refuse what would otherwise fail, or do harm, only after a long read."""
    from reverselog_env.forecasting import ESTIMATORS
    from reverselog_env.support.errors import InputError, unknown_name
    from reverselog_env.support.files import check_picture_path, check_writable

    if method is not None and method not in ESTIMATORS:
        raise unknown_name("method", method, ESTIMATORS)
    taken = [path.resolve() for path in inputs if path]
    for output in filter(None, (plot, scenario)):
        check_writable(output)
        if output.resolve() in taken:
            raise InputError(f"{output}: is already an input or an output. Choose another name.")
        taken.append(output.resolve())
    if plot is not None:
        check_picture_path(plot)


def _refuse_with_backtest(**options: object) -> None:
    from reverselog_env.support.errors import InputError

    for name, value in options.items():
        if value is not None:
            flag = name.replace("_", "-")
            raise InputError(f"--backtest covers every product, so it takes no --{flag}.")


def _print_report(report: "Report") -> None:
    from reverselog_env.support.periods import period_name
    from reverselog_lab.forecasts.report import LEVEL

    period, interval = period_name(report.period_days), f"{LEVEL:.0%} interval"
    fitted, table, claims = report.estimate, report.table, report.claims
    print_table(
        (f"Age ({period}s)", "At risk", "Failures", "Hazard", "Failed by then", interval),
        (
            (
                age + 1,
                f"{table.at_risk[age]:,.0f}",
                f"{table.failures[age]:,.0f}",
                f"{fitted.hazard[age]:.3%}",
                f"{fitted.cdf[age]:.2%}",
                f"{report.cdf_band[0, age]:.2%} to {report.cdf_band[1, age]:.2%}",
            )
            for age in _some_of(table.max_age)
        ),
        title=f"{report.product}, by {report.method}: {report.units:,} units, "
        f"{table.failures.sum():,.0f} failures by age {table.max_age}",
        left=0,
    )
    print()
    rows = [
        (ahead + 1, claims.expected[ahead], claims.low[ahead], claims.high[ahead])
        for ahead in _some_of(len(claims.expected))
    ]
    total = (f"All {len(claims.expected)}", claims.total, claims.total_low, claims.total_high)
    print_table(
        (f"{period.capitalize()}s ahead", "Expected claims", interval),
        (
            (label, f"{mean:,.1f}", f"{low:,.0f} to {high:,.0f}")
            for label, mean, low, high in [*rows, total]
        ),
        title=f"Claims to come, with {report.in_service:,} units now under warranty",
        left=0,
    )
    if weights := list(fitted.weights.items()):
        shown = weights[:_PRODUCTS_SHOWN]
        print()
        print_table(
            ("Product", "Weight"),
            ((name, f"{weight:.3f}") for name, weight in shown),
            title=f"Products that it resembles ({len(shown)} of {len(weights)})",
        )


def _some_of(count: int) -> list[int]:
    """Return the first few indices, where curves change fastest, and evenly spaced later ones."""
    step = -(-count // _ROWS_SHOWN)
    return sorted({*range(min(count, 4)), *range(step - 1, count, step), count - 1})


def _print_backtest(scores: "list[Score]", max_age: int) -> None:
    from reverselog_lab.forecasts.backtest import CUTS, medians

    products = len({score.product for score in scores})
    print(f"Median over {products} products of the error in the share failed by age {max_age},")
    print("and in brackets of the KS distance.")
    for cut, meaning in CUTS.items():
        cells: dict[str, dict[int, str]] = {}
        for row in medians([score for score in scores if score.cut == cut]):
            text = f"{row['error']:.0%} ({row['ks']:.4f})"
            cells.setdefault(row["method"], {})[row["periods_seen"]] = text
        print()
        print_table(
            ("Method", *(f"{seen} seen" for seen in next(iter(cells.values())))),
            ((method, *texts.values()) for method, texts in cells.items()),
            title=f"Cut by {cut}: {meaning}",
        )
