"""`python -m vnbgeo` is the `vnbgeo` command."""

from vnbgeo.cli import main

main()
