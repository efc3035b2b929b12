import sys

import typer


def pages() -> None:
    """Show the addresses of the running session's pages. With page.network, as QR codes too."""
    from ...runtime.errors import InputError
    from ..client import ask, find_session
    from ..page.qr import describe_pages

    served = ask(find_session(), "pages")
    if not served["ok"]:
        raise InputError("The session serves no page. It needs page.serve = true and --speed 1.")
    typer.echo(describe_pages(served["urls"], served["network"], sys.stdout.isatty()))
    if not served["network"]:
        typer.echo("For a tablet or a phone, start the session with --set page.network=true.")
