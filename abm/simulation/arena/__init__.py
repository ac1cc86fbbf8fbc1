"""Open arenas: animals move in straight runs, and meet when their paths cross. Nothing ticks.

`walking.py` ties it to the predator. `paths.py` moves one animal, `contacts.py` finds whom it meets,
`cells.py` lists who is near, `geometry.py` solves for the times, and `records.py` keeps the accounts.
The centre of the arena is (0, 0).
"""
