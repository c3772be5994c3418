"""Which of the tables in a file or sheet is read."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from nlpmix_core.errors import InputError
from nlpmix_core.files.sheets.blocks import FEWEST_ROWS, Block, split_across, split_down, title_above
from nlpmix_core.files.sheets.body import Body, Source, find_body
from nlpmix_core.files.sheets.kinds import Kind, Row, filled, kind_of
from nlpmix_core.files.sheets.plates import find_grids
from nlpmix_core.files.table import ReadOptions, listed, unique_names

_MOST_CELLS_TO_SPLIT = 1_000_000  # A larger file is streamed, as one table.
_MOST_BLOCKS = 500
_MOST_SETTINGS = 100
_RESULTS = re.compile(r"(?:.* )?results?(?: table)?", re.IGNORECASE)


class Chosen(NamedTuple):
    body: Body
    titles: tuple[str, ...] = ()  # Of all the tables, if there are several.
    title: str | None = None  # None if they were joined.


def choose_body(rows: Iterator[Row], source: Source, options: ReadOptions, notes: list[str]) -> Chosen:
    first, is_all = _first_rows(rows)
    if not first:
        raise InputError(f"“{source.name}” is empty. Save or export it again, and check that it holds the data.")
    blocks = _find_blocks(first, options) if is_all and options.header_row is None else []
    if options.plate == "wells" and not any(block.is_plate for block in blocks):
        raise InputError(f"“{source.name}” has no plate grid, with rows A, B, C… below 1, 2, 3… Leave the plate out.")
    if len(blocks) < 2 and options.block not in (None, "1"):
        raise InputError(f"“{source.name}” holds one table, so it has no table “{options.block}”. Leave the block out.")
    if not blocks:
        return Chosen(find_body(chain(first, rows), source, options.header_row, notes))
    if len(blocks) == 1:
        if not blocks[0].is_plate:
            notes.append("Skipped the few cells beside the table, beyond an empty column.")
        return Chosen(_body_of(blocks[0], source, notes))
    titles = tuple(block.title for block in blocks)
    if options.block is None and _can_be_joined(blocks):
        notes.append(
            f"Joined {len(blocks)} tables by their column names: {listed(titles)}. Choose one to read it alone."
        )
        return Chosen(_joined(blocks, source, notes), titles)
    block = _named(blocks, options.block) if options.block else max(blocks, key=_promise)
    others = [title for title in titles if title != block.title]
    notes.append(f"Read the table “{block.title}”. There is also {listed(others)}: choose one (--block) to read it.")
    return Chosen(_body_of(block, source, notes), titles, block.title)


def _first_rows(rows: Iterator[Row]) -> tuple[list[Row], bool]:
    """And whether they are all there is."""
    first, cells = [], 0
    for row in rows:
        first.append(row)
        cells += len(row[1])
        if cells > _MOST_CELLS_TO_SPLIT:
            return first, False
    return first, True


def _find_blocks(rows: list[Row], options: ReadOptions) -> list[Block]:
    """With unique titles. None, unless there is a plate or more than one table."""
    grids = [] if options.plate == "grid" else find_grids(rows)
    blocks = []
    done = 0
    for grid in grids:
        blocks += _tables_in(rows[done : grid.start])
        blocks.append(Block(title_above(rows, grid.start), grid.wells, grid.wells[0], is_plate=True))
        done = grid.end
    blocks += _tables_in(rows[done:])
    if len(blocks) > _MOST_BLOCKS or (len(blocks) < 2 and not grids and not _was_cut(blocks, rows)):
        return []
    titles = unique_names(block.title or f"Table {number}" for number, block in enumerate(blocks, 1))
    return [replace(block, title=title) for block, title in zip(blocks, titles, strict=True)]


def _tables_in(rows: list[Row]) -> list[Block]:
    blocks = [part for block in split_down(rows) for part in split_across(block)] if rows else []
    return [block for block in blocks if len(block.rows) > FEWEST_ROWS and (block.header or not _is_settings(block))]


def _is_settings(block: Block) -> bool:
    """Above its first header an instrument lists a few names, each with a value."""
    named = sum(kind_of(filled(cells)[0]) is Kind.TEXT for _, cells in block.rows)
    rows = len(block.rows)
    return rows <= _MOST_SETTINGS and 2 * named > rows and block.count_numbers() <= 1.5 * rows


def _was_cut(blocks: list[Block], rows: list[Row]) -> bool:
    """Whether the one table had something beside it."""
    return any(block.header and block.header not in rows for block in blocks)


def _promise(block: Block) -> tuple[bool, bool, float]:
    numbers = block.count_numbers()
    return numbers > 0 and bool(_RESULTS.fullmatch(block.title)), block.is_plate, 0 if block.is_plate else numbers


def _named(blocks: list[Block], wanted: str) -> Block:
    by_title = [block for block in blocks if block.title.casefold() == wanted.strip("[] ").casefold()]
    by_number = [block for number, block in enumerate(blocks, 1) if str(number) == wanted]
    if not by_title and not by_number:
        raise InputError(f"There is no table “{wanted}”. Choose one of {listed(block.title for block in blocks)}.")
    return (by_title or by_number)[0]


def _body_of(block: Block, source: Source, notes: list[str]) -> Body:
    if block.is_plate:
        (header_row, names), *wells = block.rows
        notes.append(f"Read the plate grid as {len(wells):,} wells, one in each row (--plate grid leaves it as it is).")
        return Body(names, header_row, iter(wells))
    rows = block.rows
    if block.header and rows.index(block.header) == 1:  # Its title needs no note.
        rows = rows[1:]
    return find_body(iter(rows), source, None, notes)


def _can_be_joined(blocks: list[Block]) -> bool:
    names = blocks[0].names
    alike = all(sorted(block.names) == sorted(names) and not block.is_plate for block in blocks)
    return alike and len(set(names)) == len(names) > 0


def _joined(blocks: list[Block], source: Source, notes: list[str]) -> Body:
    """A last column says which table each row came from."""
    bodies = [_body_of(block, source, notes) for block in blocks]
    keyed = [unique_names(body.names) for body in bodies]  # Blank names are matched in their order.
    names = dict(pair for keys, body in zip(keyed, bodies, strict=True) for pair in zip(keys, body.names, strict=True))

    def rows() -> Iterator[Row]:
        for block, body, keys in zip(blocks, bodies, keyed, strict=True):
            for number, cells in body.rows:
                by_name = dict(zip(keys, cells, strict=True))
                yield number, [*(by_name.get(key, "") for key in names), block.title]

    return Body([*names.values(), "table"], bodies[0].header_row, rows(), bodies[0].units)
