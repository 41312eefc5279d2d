"""`python -m suncrest`."""

from .cli import main

main()
