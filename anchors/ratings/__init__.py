"""Statistics of listening-test ratings.

Start at `analysis`, which takes the table from `reading` through `screening`, `summaries`,
`reliability` and `significance`. `objective` compares it with measures.
"""
