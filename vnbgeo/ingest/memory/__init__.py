"""What Python users hold in memory, in place of a study file and the files that it names."""
