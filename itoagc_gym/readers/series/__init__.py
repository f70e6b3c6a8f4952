"""Measured power in time. `series.read_series` takes a table through these steps:

columns          which hold the power and the time (`time_columns`), going by their `words`
times            each row's time as written, from `dates`, `periods` and `counts`
power            each row's MW, from its `scale` in one of the `units`, and its `plausibility`
clock_changes    daylight saving undone

`deviation` then takes out the forecast.
"""
