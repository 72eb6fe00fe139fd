"""`python -m parswe` is the `parswe` command."""

from parswe.cli.main import main

main()
