"""The kinds of failure that are expected, as opposed to bugs."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Something that the user can fix. The message names the file or key, the cause and the fix.

    The command line prints it and exits with status 2.
    """


class LinkError(Exception):
    """A connection failed or was lost. Its owner reconnects; this is no crash."""


class GaveUp(Exception):
    """Restarting did not help. A supervisor passes it upwards; the command line exits with 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows "unknown X": the nearest choice, or else all of them."""
    known = sorted(choices)
    if nearest := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(known)}."
