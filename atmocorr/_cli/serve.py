"""``atmocorr serve``."""

import signal
import sys
import threading

import click

from atmocorr._cli import predict
from atmocorr._cli.output import show_note
from atmocorr._files import temporary_signal_handler


@click.command("serve")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    metavar="N",
    help="The port on this computer. 0 selects any free port.",
)
@click.option("--no-browser", is_flag=True, help="Do not open the page in a browser.")
def command(port: int, no_browser: bool) -> None:
    """Compare modules on a web page that runs on this computer.

    The command prints the page's address. Ctrl-C stops it and deletes the uploaded files.
    """
    import webbrowser

    from atmocorr._web.server import serve

    def announce(address: str) -> None:
        click.echo(address)
        sys.stdout.flush()
        show_note("The page is at this address. Press Ctrl-C to stop.")
        if not no_browser:  # A text-mode browser does not return until it is closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # Closing the terminal must also delete the uploads. Windows has no such signal.
    hang_up = [signal.SIGHUP] if hasattr(signal, "SIGHUP") else []
    with temporary_signal_handler(hang_up, _interrupt):
        serve(port, predict.command, announce)


def _interrupt(_number: int, _frame: object) -> None:
    raise KeyboardInterrupt
