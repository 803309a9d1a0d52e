"""Tells keys that are plainly comments from keys that may be mistakes."""

import re

from horae.common.json_values import Json

# A mark or a word in front switches a key off, whatever it holds.
_COMMENTED_OUT = re.compile(r"[_#]|//|(cm_?out|commented(_?out)?|disabled|unused)[_ -]", re.I)
_REMARK = re.compile(r"(.*[^a-z])?(note|comment|remark|description|citation|doi|url)s?([^a-z].*)?")
# These could also be meant to name a node, so they must hold more than one word.
_CREDIT = re.compile(r"(.*[^a-z])?(source|reference|ref)s?\d*")


def is_comment(key: str, value: Json) -> bool:
    """Whether an unknown key is there for people to read."""
    if _COMMENTED_OUT.match(key):
        return True
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key).casefold()
    if _REMARK.fullmatch(words):
        return True
    is_prose = isinstance(value, str) and (" " in value.strip() or "://" in value)
    return is_prose and bool(_CREDIT.fullmatch(words))
