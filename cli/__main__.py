"""Starts the `remix` program; `python -m cli` does the same."""

import signal


def start() -> None:
    # Until the handlers are in place there is nothing to clean up, and no call for a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from cli.main import main

    main()


if __name__ == "__main__":
    start()
