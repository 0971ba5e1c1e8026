"""Spell `w->Z` as the header declares it, `w->Z_`, where a template does not."""

import re


def members_renamed(header: str, source: str) -> tuple[str, str]:
    return header, re.sub(r"\bw->[A-Z]\w*(?<!_)\b", r"\g<0>_", source)
