"""The state of a world: its tables, who is where, their rates and their alarms."""
