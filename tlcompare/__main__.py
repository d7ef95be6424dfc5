"""`python -m tlcompare`."""

from tlcompare.cli import main

main()
