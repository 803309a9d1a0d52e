"""Names for a problem's rows and columns that every reader of LP and MPS files takes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from horae.plugins.ledger import Columns
from horae.solvers.problem.assembly import Problem, RowBlock, entries_of

# Readers take 255 characters, and a name has two such words.
_LONGEST_WORD = 100
_LEGAL = re.compile(r"[A-Za-z0-9_.]+")
# A reader would take the start of such a name for a number.
_NUMERIC = re.compile(r"[\d.]|e[\de.]|e$|inf|nan", re.IGNORECASE)
TEXT = pa.large_string()
# Each block with the word that its names start with.
_Blocks = list[tuple[str, RowBlock | Columns]]


@attrs.frozen(eq=False)
class Names:
    """A unique name for each row and column, and the spelling of each word that had to change."""

    rows: pa.Array
    columns: pa.Array
    respelt: dict[str, str]


def names_of(problem: Problem) -> Names:
    """Rows are `family(component,p1,t17)`, and columns `variable(component,p1,t17)`."""
    rows: _Blocks = [(block.emitter.family, block) for block in problem.row_blocks.values()]
    columns: _Blocks = [(block.name, block) for block in problem.ledger.columns]
    heads = _spellings((head for head, _ in (*rows, *columns)), are_heads=True)
    ids = _spellings((name for _, block in (*rows, *columns) for name in block.ids))
    # Rows and columns are counted apart; `_row_named` keeps a row from having a column's name.
    taken = {head for head, _ in columns}
    row_heads = {head: _row_named(name, head in taken) for head, name in heads.items()}
    respelt = {new: old for table in (heads, ids) for old, new in table.items() if new != old}
    return Names(_named(rows, row_heads, ids), _named(columns, heads, ids), respelt)


def _row_named(head: str, is_a_variable_too: bool) -> str:
    return f"{head}#row" if is_a_variable_too else head


def _named(blocks: _Blocks, heads: dict[str, str], ids: dict[str, str]) -> pa.Array:
    parts, seen = [pa.array([], TEXT)], Counter[tuple[str, str, str]]()
    for head, block in blocks:
        stems, period = [], f"p{block.emitter.period + 1}"
        if block.emitter.scenario is not None:
            period += f",s{block.emitter.scenario + 1}"
        for name in block.ids:
            seen[head, name, period] += 1
            count = seen[head, name, period]
            stems.append(f"{heads[head]}{f'#{count}' * (count > 1)}({ids[name]},{period}")
        ends = [")"]
        if block.time or block.width > 1:
            ends = [f",{'t' if block.time else 'k'}{k + 1})" for k in range(block.width)]
        item, step = np.divmod(entries_of(block), block.width)
        parts.append(joined(pa.array(stems, TEXT).take(item), pa.array(ends, TEXT).take(step)))
    return pa.concat_arrays(parts)


def _spellings(words: Iterable[str], *, are_heads: bool = False) -> dict[str, str]:
    """A different legal word for each. Those that are legal as they stand are kept."""
    cleaned = {word: _cleaned(word) for word in dict.fromkeys(words)}
    if are_heads:
        cleaned = {old: f"_{new}" if _NUMERIC.match(new) else new for old, new in cleaned.items()}
    counts = Counter(new for old, new in cleaned.items() if new == old)
    for old, new in cleaned.items():
        if new != old:
            counts[new] += 1
            # No cleaned word holds a "~", so this one cannot clash again.
            cleaned[old] = new if counts[new] == 1 else f"{new}~{counts[new]}"
    return cleaned


def _cleaned(word: str) -> str:
    if not _LEGAL.fullmatch(word):
        word = "".join(map(_legal, unicodedata.normalize("NFKD", word))) or "_"
    if len(word) <= _LONGEST_WORD:
        return word
    # Long ids tend to differ at their ends.
    half = _LONGEST_WORD // 2 - 1
    return f"{word[:half]}..{word[-half:]}"


def _legal(letter: str) -> str:
    """Accents go, and a letter of another script becomes its code."""
    if unicodedata.combining(letter):
        return ""
    if not letter.isalnum():
        return "." if letter == "." else "_"
    return letter if letter.isascii() else f"u{ord(letter):04x}"


def joined(*parts: "pa.Array | str") -> pa.Array:
    """For each place, the parts' texts one after another; a plain text stands in every place."""
    texts = (pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, ""))
    return pc.binary_join_element_wise(*texts)
