"""The pages' addresses as QR codes, for a terminal."""

import io
from collections.abc import Mapping

from ...robots.page_view import Role

_DEVICES = {"wearer": "The wearer's tablet", "carer": "The carer's phone"}
# Stated outright, as a scanner wants dark on light whatever the terminal's colours.
_LIGHT_ON_DARK, _PLAIN = "\x1b[97;40m", "\x1b[0m"


def qr_lines(url: str) -> list[str]:
    """Two rows of modules to a line. The blocks are the light modules."""
    import segno

    out = io.StringIO()
    segno.make_qr(url, error="l").terminal(out, border=2, compact=True)
    return out.getvalue().splitlines()


def describe_pages(urls: Mapping[Role, str], codes: bool, colour: bool) -> str:
    lines: list[str] = []
    for role, url in urls.items():
        lines.append(f"{_DEVICES[role] if codes else role}: {url}")
        if codes:
            lines += [f"{_LIGHT_ON_DARK}{row}{_PLAIN}" if colour else row for row in qr_lines(url)]
            lines.append("")
    return "\n".join(lines)
