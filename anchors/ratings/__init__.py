"""Statistics of listening-test ratings.

Start at `analysis`, which takes the table from `reading` (with `columns` and `wide`) through
`screening`, `summaries` and `comparisons`. `correlations` sets it beside the measures that
`objective` reads. `reliability` and `assess.significance` hold the statistics themselves.
"""
