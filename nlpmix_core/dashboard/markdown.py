"""Users' text in Markdown, which Streamlit renders almost everywhere."""

import re
from collections.abc import Iterable

# Streamlit turns these into links, emoji and arrows even when they are escaped.
_REWRITTEN = re.compile(r"://|www\.|\w@\w|:[\w+-]+:|^(<->|->|<-|--|>=|<=|~=)$", re.IGNORECASE)


def literal(text: object) -> str:
    """Markdown that shows the text as it was typed."""

    def word(match: re.Match) -> str:
        typed = match[0]
        if _REWRITTEN.search(typed) and ":material/" not in typed:
            fence = "`" * (1 + typed.count("`"))
            return f"{fence} {typed} {fence}"
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", typed)

    return re.sub(r"\S+", word, " ".join(str(text).split()))


def bullets(messages: Iterable[str]) -> str:
    return "\n".join(f"- {literal(message)}" for message in messages)
