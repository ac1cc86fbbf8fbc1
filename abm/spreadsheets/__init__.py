"""Reading users' tables as they were saved.

`sheet` finds the table in a file, `columns` chooses columns and reads their numbers, and `names`
lists the usual column names. `trials` and `diets` each read one kind of data with those.
"""
