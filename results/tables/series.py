"""Turns the blocks of a planning period into frames of time by id."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.results.period import Block, PeriodResult
from horae.timedata.grid import TimeData
from horae.timedata.reconstruction import calendar, reconstruct
from horae.timedata.resampling import (
    boundaries,
    common_refinement,
    misalignment,
    resample,
    step_ends,
)


def blocks_of(period: PeriodResult, name: str, *, full: bool = False) -> list[Block]:
    """A table's blocks, each on its own grid or on that grid's calendar.

    A table that has a companion `<name>_before` holds levels. On the calendar, the rows of
    `calendar_<name>` stand in for those of the same id.
    """
    blocks = _with_openings(period, name)
    if not full:
        return blocks
    stand_ins = _with_openings(period, f"calendar_{name}")
    known = {item for block in stand_ins for item in block.ids}
    others = only(blocks, {item for block in blocks for item in block.ids} - known)
    return [on_calendar(block) for block in (*others, *stand_ins)]


def _with_openings(period: PeriodResult, name: str) -> list[Block]:
    """A table's blocks, with the levels at the start of each step where it has them."""
    companions = period.series.get(f"{name}_before", ())
    openings = {(block.ids, block.time): block.values for block in companions}
    return [
        attrs.evolve(block, before=openings.get((block.ids, block.time)))
        for block in period.series.get(name, ())
    ]


def only(blocks: Iterable[Block], ids: Iterable[str]) -> list[Block]:
    """The rows of these ids."""
    wanted, kept = set(ids), []
    for block in blocks:
        rows = [row for row, item in enumerate(block.ids) if item in wanted]
        if len(rows) == len(block.ids):
            kept.append(block)
        elif rows:
            before = None if block.before is None else block.before[rows]
            kept_ids = tuple(block.ids[row] for row in rows)
            kept.append(Block(kept_ids, block.time, block.values[rows], before))
    return kept


def on_calendar(block: Block) -> Block:
    """The block on the full calendar."""
    full = calendar(block.time)
    if block.time.map.is_identity and np.array_equal(full.durations, block.time.durations):
        return attrs.evolve(block, time=full)
    if block.before is None:
        return Block(block.ids, full, reconstruct(block.time, block.values.T).T)
    ends = reconstruct(block.time, block.values.T, levels=True, before=block.before.T).T
    # Each step opens at the level at which the step before it ended.
    first_opening = block.before[:, block.time.calendar_steps[:1]]
    return Block(block.ids, full, ends, np.hstack([first_opening, ends[:, :-1]]))


def aligned_groups(grids: Iterable[TimeData]) -> list[list[TimeData]]:
    """The grids in groups that each have a common refinement, the finest grid's group first."""
    groups: list[list[TimeData]] = []
    for grid in sorted(dict.fromkeys(grids), key=len, reverse=True):
        for group in groups:
            if not any(misalignment(grid, other) for other in group):
                group.append(grid)
                break
        else:
            groups.append([grid])
    return groups


def joined(blocks: Sequence[Block]) -> Block:
    """One block on the common refinement: rates are repeated and levels interpolated."""
    if len(blocks) == 1:
        return blocks[0]
    if len(aligned_groups(block.time for block in blocks)) > 1:
        raise InputError("these series have no calendar in common; ask for one commodity.")
    return on_grid(blocks, common_refinement(block.time for block in blocks))


def on_grid(blocks: Sequence[Block], grid: TimeData) -> Block:
    """One block on a grid that refines each of theirs."""
    ids = tuple(item for block in blocks for item in block.ids)
    return Block(ids, grid, np.vstack([_refined(block, grid) for block in blocks]))


def _refined(block: Block, grid: TimeData) -> Floats:
    if len(block.time) == len(grid):
        return block.values
    if block.before is None:
        return np.asarray(resample(block.values.T, block.time, grid).T)
    # A level runs straight from the start to the end of the coarse step that holds each fine one.
    at = step_ends(block.time, grid)
    passed = boundaries(grid.durations)[1:] - boundaries(block.time.durations)[at]
    share = passed / block.time.durations[at]
    return np.asarray(share * block.values[:, at] + (1 - share) * block.before[:, at])


def frame_of(
    period: PeriodResult, name: str, commodity: str | None = None, *, full: bool = False
) -> pd.DataFrame:
    """A table as a frame. Grids with different subperiods can only meet on the calendar."""

    def chosen(full: bool) -> list[Block]:
        blocks = blocks_of(period, name, full=full)
        return blocks if commodity is None else only(blocks, period.ids_of(commodity))

    blocks = chosen(full)
    if not full and len(aligned_groups(block.time for block in blocks)) > 1:
        blocks = chosen(True)
    if not blocks:
        grid = period.times.get(commodity or "") or max(period.times.values(), key=len)
        return pd.DataFrame(index=(calendar(grid) if full else grid).index, dtype=float)
    return as_frame(joined(blocks))


def as_frame(block: Block) -> pd.DataFrame:
    """The block as time by id."""
    columns = pd.Index(list(block.ids), name="id")
    # Adding zero turns -0.0 into 0.0.
    return pd.DataFrame(block.values.T + 0.0, index=block.time.index, columns=columns)


def yearly_totals(blocks: Iterable[Block]) -> "pd.Series[float]":
    """Each id's rate, summed over the hours of the year."""
    totals = {
        item: total
        for block in blocks
        for item, total in zip(block.ids, block.values @ block.time.yearly_hours, strict=True)
    }
    return pd.Series(totals, dtype=float).rename_axis("id")


def rows_of(period: PeriodResult, name: str) -> dict[str, tuple[TimeData, Floats]]:
    """Each id's grid and values in a table."""
    return {
        item: (block.time, row)
        for block in period.series.get(name, ())
        for item, row in zip(block.ids, block.values, strict=True)
    }
