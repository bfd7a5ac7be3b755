"""`python -m jaxmurphy` is the `jaxmurphy` command."""

from jaxmurphy.cli.app import main

if __name__ == "__main__":
    main()
