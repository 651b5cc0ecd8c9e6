"""How vnbgeo runs: compiling, threads, seeds, clocks, progress, interrupts and limits."""
