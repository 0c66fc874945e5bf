"""Lets `python -m kinpmf` run the command."""

from kinpmf._cli import main

main()
