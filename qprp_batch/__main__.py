"""The `qprp-batch` command, which `python -m qprp_batch` also runs."""

import signal
import sys


def main() -> None:
    """Ctrl-C ends it without a traceback even while its libraries are still loading."""
    try:
        from qprp_batch import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
