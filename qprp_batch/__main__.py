"""`python -m qprp_batch` is the `qprp-batch` command."""

from qprp_batch.cli import main

if __name__ == "__main__":
    main()
