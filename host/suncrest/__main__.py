"""`python -m suncrest`."""

from ._cli import main

main()
