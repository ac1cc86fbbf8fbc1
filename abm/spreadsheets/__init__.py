"""Reading users' tables as they were saved.

`sheet` finds the table in a file, `layouts` rearranges blocks, and `columns` chooses columns and reads
their numbers. Any command can use those. `headings` says what a column's name suggests, from the words in
`names`. `trials` reads feeding trials, with `counts` and `effort` to decide on their columns. `diets`
reads diets, with `wide_diets` for tables that have a column for each kind of prey.
"""
