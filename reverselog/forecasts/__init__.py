"""What ``reverselog forecast`` makes of records: a report, a backtest, a plot and a scenario."""
