"""The files that arrive while a selection is in force."""
