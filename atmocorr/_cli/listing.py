"""``atmocorr list``."""

import click

from atmocorr._cli import options
from atmocorr._cli.output import show_json, show_table


@click.command("list")
@click.argument("kind", metavar="devices|models|forms|engines")
@options.as_json
def command(kind: str, as_json: bool) -> None:
    """List the available devices, models, equation forms or engines."""
    from atmocorr._api.resolve import list_catalogue

    entries = list_catalogue(kind)
    if as_json:
        show_json({kind: entries})
    else:
        header = [key.capitalize() for key in entries[0]]
        show_table(header, [[*entry.values()] for entry in entries], left=len(header))
