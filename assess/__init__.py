"""What a mix or a separation is worth: hearing models, scores, benchmarks and reports.

`hearing` has the models. `scoring`, `unmask`, `separation` and `bench` each serve one command, and
`report` is the page that they share. `corpus` finds songs with true stems, `signals` keeps long
audio on disk, `spreadsheet` reads tables, `notebook` shows them, and `statistics` gives intervals.
"""
