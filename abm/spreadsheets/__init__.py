"""Reading users' tables as they were saved.

`sheet` finds the table in a file, `layouts` rearranges blocks, and `columns` chooses columns and reads
their numbers. Any command can use those. `headings` says what a column's name suggests, from the words in
`names`. `trials` reads feeding trials, with `counts`, `effort` and `means` to decide on their columns, and
`leftovers` to weigh the rest. `diets` reads diets, which `wide_diets` and `diet_amounts` first give a row for
each animal and kind of prey.
"""
