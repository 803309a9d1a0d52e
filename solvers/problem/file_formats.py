"""Writes a problem as an LP or a free MPS file, every number to its last digit."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from horae.common.arrays import Floats, Ints, Matrix
from horae.common.errors import Fault, InputError
from horae.common.progress import advance, phase
from horae.common.writing import PathLike, atomic_file, check_writable
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.checks import whole_bounds
from horae.solvers.problem.linearising import linearised
from horae.solvers.problem.names import TEXT, joined, names_of
from horae.solvers.problem.program import sides

# So many entries are turned into text at a time.
_CHUNK = 200_000
_COMMENT_WIDTH = 200
# Readers disagree on how an objective's constant is stated, so a column fixed at 1 carries it.
_CONSTANT = "constant"
_OBJECTIVE = "objective"
_TITLE = "Written by horae. Rows are family(component,period,step); columns name their variable."


@attrs.frozen(eq=False)
class _Listing:
    """A problem as a file states it: each row has one limit, and the constant is a column.

    `senses` is 0 for =, 1 for <= and 2 for >=. The objective has x @ curvature @ x / 2 in it.
    """

    comments: list[str]
    rows: pa.Array
    senses: Ints
    limits: Floats
    matrix: Matrix
    columns: pa.Array
    cost: Floats
    lower: Floats
    upper: Floats
    integers: Ints
    curvature: "Matrix | None"

    @property
    def in_objective(self) -> Ints:
        """The columns with a cost, and those that nothing else would mention."""
        is_unused = np.bincount(self.matrix.indices, minlength=len(self.cost)) == 0
        is_unused[-1] = True
        return np.flatnonzero((self.cost != 0) | is_unused)


def check_target(path: PathLike, *, overwrite: bool) -> None:
    """Raises `InputError` unless a problem can be written here."""
    target = Path(path)
    if target.suffix.lower() not in (".lp", ".mps"):
        raise InputError(Fault("a problem file's name ends in .lp or .mps.", file=str(target)))
    if target.is_dir():
        raise InputError(Fault("this is a folder.", file=str(target)))
    if os.path.lexists(target) and not overwrite:
        cause = "this file exists; choose another, or ask to overwrite it."
        raise InputError(Fault(cause, file=str(target)))
    check_writable(target.parent)


def write_problem(problem: Problem, path: PathLike, *, overwrite: bool) -> None:
    """Writes the file whole or not at all, in the format that its suffix names."""
    check_target(path, overwrite=overwrite)
    with phase("writing the problem"):
        listing = _listing(problem)
        write = _write_lp if Path(path).suffix.lower() == ".lp" else _write_mps
        with atomic_file(path) as staged, open(staged, "wb") as file:
            write(listing, file)


def _listing(problem: Problem) -> _Listing:
    problem, curvature = linearised(problem)
    p, names = problem.program, names_of(problem)
    # A row with two limits comes twice, and one with none is left out.
    rows, senses = np.nonzero(np.column_stack(sides(p.row_lower, p.row_upper)))
    row_names = names.rows.take(rows)
    if (is_second := np.diff(rows, prepend=-1) == 0).any():
        row_names = pc.if_else(is_second, joined(row_names, "#lower"), row_names)
    matrix = p.matrix[rows]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    # An LP file has no way to state a row without entries, so it gets 0 times the constant.
    empty = np.diff(matrix.indptr) == 0
    padding = sparse.csr_array(empty[:, None].astype(float))
    padding.data[:] = 0
    matrix = sparse.hstack([matrix, padding], format="csr")
    comments = [_TITLE, *(f"{new} is {json.dumps(old)}" for new, old in names.respelt.items())]
    lower, upper = whole_bounds(p)
    return _Listing(
        comments,
        row_names,
        senses,
        np.where(senses == 2, p.row_lower[rows], p.row_upper[rows]),
        matrix,
        pa.concat_arrays([names.columns, pa.array([_CONSTANT], TEXT)]),
        np.r_[p.cost, p.offset],
        np.r_[lower, 1.0],
        np.r_[upper, 1.0],
        np.flatnonzero(p.integer),
        curvature,
    )


def _write_lp(listing: _Listing, file: BinaryIO) -> None:
    columns, matrix = listing.columns, listing.matrix
    _put_comments(file, "\\", listing.comments)
    file.write(f"Minimize\n{_OBJECTIVE}:\n".encode())
    for part in _chunks(listing.in_objective):
        _put(file, " ", _signed(listing.cost[part]), " ", columns.take(part), "\n")
    if listing.curvature is not None:
        one, other, entries = _triangle(listing.curvature)
        is_square = one == other
        second = pc.if_else(is_square, pa.scalar("^2", TEXT), joined(" * ", columns.take(other)))
        file.write(b" + [\n")
        factors = _signed(np.where(is_square, entries, 2 * entries))
        _put(file, " ", factors, " ", columns.take(one), second, "\n")
        file.write(b" ] / 2\n")

    file.write(b"Subject To\n")
    relations = pa.array(["=", "<=", ">="], TEXT)
    for span in _spans(matrix.indptr, "rows"):
        rows = matrix[span]
        terms = joined(" ", _signed(rows.data), " ", columns.take(rows.indices), "\n")
        by_row = pa.LargeListArray.from_arrays(rows.indptr.astype(np.int64), terms)
        left = pc.binary_join(by_row, pa.scalar("", TEXT))
        right = joined(relations.take(listing.senses[span]), " ", _text(listing.limits[span]))
        _put(file, listing.rows[span], ":\n", left, " ", right, "\n")

    file.write(b"Bounds\n")
    for part in _chunks(np.flatnonzero((listing.lower != 0) | (listing.upper != np.inf))):
        lower, upper = _signed(listing.lower[part]), _signed(listing.upper[part])
        _put(file, " ", lower, " <= ", columns.take(part), " <= ", upper, "\n")
    if len(listing.integers):
        file.write(b"General\n")
        _put(file, " ", columns.take(listing.integers), "\n")
    file.write(b"End\n")


def _write_mps(listing: _Listing, file: BinaryIO) -> None:
    columns, lower, upper = listing.columns, listing.lower, listing.upper
    _put_comments(file, "*", listing.comments)
    file.write(f"NAME horae\nROWS\n N {_OBJECTIVE}\n".encode())
    kinds = pa.array([" E ", " L ", " G "], TEXT)
    for part in _chunks(np.arange(len(listing.senses))):
        _put(file, kinds.take(listing.senses[part]), listing.rows.take(part), "\n")

    file.write(b"COLUMNS\n")
    is_integer = np.zeros(len(lower), dtype=bool)
    is_integer[listing.integers] = True
    priced = listing.in_objective
    objective = sparse.csr_array((listing.cost[priced], priced, [0, len(priced)]), (1, len(lower)))
    by_column = sparse.vstack([objective, listing.matrix], format="csr").T.tocsr()
    rows = pa.concat_arrays([pa.array([_OBJECTIVE], TEXT), listing.rows])

    def put_entries(chosen: Ints) -> None:
        for span in _spans(np.r_[0, np.diff(by_column.indptr)[chosen].cumsum()], "columns"):
            part = by_column[chosen[span]]
            owners = columns.take(np.repeat(chosen[span], np.diff(part.indptr)))
            _put(file, " ", owners, " ", rows.take(part.indices), " ", _text(part.data), "\n")

    put_entries(np.flatnonzero(~is_integer))
    if len(listing.integers):
        file.write(b" first 'MARKER' 'INTORG'\n")
        put_entries(listing.integers)
        file.write(b" last 'MARKER' 'INTEND'\n")

    file.write(b"RHS\n")
    for part in _chunks(np.flatnonzero(listing.limits)):
        _put(file, " RHS ", listing.rows.take(part), " ", _text(listing.limits[part]), "\n")

    file.write(b"BOUNDS\n")
    is_fixed, is_free = lower == upper, np.isinf(lower) & np.isinf(upper)
    # Some readers take a negative upper bound to lift the lower one, and an integer for binary.
    for kind, which, values in (
        ("FX", is_fixed, lower),
        ("FR", is_free, None),
        ("MI", np.isinf(lower) & ~is_free, None),
        ("LO", np.isfinite(lower) & ~is_fixed & ((lower != 0) | (upper < 0)), lower),
        ("UP", np.isfinite(upper) & ~is_fixed, upper),
        ("PL", is_integer & np.isinf(upper) & ~is_free, None),
    ):
        for part in _chunks(np.flatnonzero(which)):
            value = "" if values is None else joined(" ", _text(values[part]))
            _put(file, f" {kind} BOUND ", columns.take(part), value, "\n")
    if listing.curvature is not None:
        one, other, entries = _triangle(listing.curvature)
        file.write(b"QUADOBJ\n")
        _put(file, " ", columns.take(one), " ", columns.take(other), " ", _text(entries), "\n")
    file.write(b"ENDATA\n")


def _triangle(symmetric: Matrix) -> tuple[Ints, Ints, Floats]:
    entries = sparse.coo_array(sparse.triu(symmetric))
    return entries.row, entries.col, entries.data


def _chunks(places: Ints) -> Iterator[Ints]:
    return (places[start : start + _CHUNK] for start in range(0, len(places), _CHUNK))


def _spans(pointers: Ints, what: str) -> Iterator[slice]:
    """Runs of rows with about `_CHUNK` entries each."""
    start, count = 0, len(pointers) - 1
    while start < count:
        advance(what, done=start, total=count)
        stop = min(int(np.searchsorted(pointers, int(pointers[start]) + _CHUNK)), count)
        yield slice(start, stop)
        start = stop


def _text(numbers: Floats) -> pa.Array:
    """The shortest text that reads back as the same number. Adding 0 turns -0.0 into 0.0."""
    return pc.cast(pa.array(numbers + 0.0), TEXT)


def _signed(numbers: Floats) -> pa.Array:
    signs = pa.array(["+", ""], TEXT).take((numbers < 0).astype(np.int8))
    return joined(signs, _text(numbers))


def _put(file: BinaryIO, *parts: "pa.Array | str") -> None:
    texts = joined(*parts)
    whole = pa.LargeListArray.from_arrays([0, len(texts)], texts)
    file.write(pc.binary_join(whole, pa.scalar("", TEXT))[0].as_buffer())


def _put_comments(file: BinaryIO, mark: str, comments: list[str]) -> None:
    for comment in comments:
        for start in range(0, len(comment), _COMMENT_WIDTH):
            file.write(f"{mark} {comment[start : start + _COMMENT_WIDTH]}\n".encode("ascii"))
