"""One table from many files: some rows of each, with their channels matched by marker."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError, explain
from nlpmix_core.experiments import annotations
from nlpmix_core.experiments.file_names import guessed_columns
from nlpmix_core.experiments.samples import too_few
from nlpmix_core.experiments.sources import Source, as_table
from nlpmix_core.files.cells import Cells, text_series
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.table import Part, Table, find_jumps, listed, unique_names
from nlpmix_core.preparation import marker_names
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.recipe import Recipe, apply_recipe
from nlpmix_core.runtime.context import Context, Progress

POOLED_ROWS = 100_000  # in all: enough for gating, figures and medians
LARGEST_SHEET = 300_000  # bytes


@dataclass(frozen=True, eq=False)
class Files:
    """What a table was pooled from, to read again."""

    sources: tuple[Source, ...]
    options: ReadOptions = field(default_factory=ReadOptions)
    scheduler: str | None = None  # the address of the Dask scheduler that is to label them

    def of(self, pooled: Table) -> list[Source]:
        """In the order of its parts."""
        by_name = {source.name: source for source in self.sources}
        return [by_name[part.name] for part in pooled.parts]


def without_sheet(sources: Sequence[Source]) -> tuple[list[Source], Table | None]:
    """The samples, and the sheet among the files that names them, if there is one."""
    for source in sorted(sources, key=lambda one: one.size)[:5]:
        if 0 < source.size <= LARGEST_SHEET:
            others = [other for other in sources if other is not source]
            with suppress(InputError):
                sheet = as_table(source.load(), source.file, ReadOptions(header_row=1))
                if annotations.names_samples(sheet, [other.name for other in others]):
                    return others, sheet
    return list(sources), None


def pool(files: Files, name: str, sheet: Table | None, context: Context, columns: Sequence[str] | None = None) -> Table:
    """A file that cannot be read, has too few rows, or lacks a column that is needed is left out.

    The needed `columns` are by default those that most of the files could be fitted on.
    """
    read, left_out = {}, {}
    for done, source in enumerate(files.sources):
        context.stop.check()
        context.tell(Progress("Reading the files", done / len(files.sources)))
        try:
            table = as_table(source.load(), source.file, files.options)
        except Exception as error:
            left_out[source.file] = explain(error)
        else:
            read[source] = table.take(_drawn(np.arange(len(table.frame)), len(files.sources))), len(table.frame)
    are_few = too_few([rows for _, rows in read.values()])
    for (source, (table, rows)), few in zip(list(read.items()), are_few, strict=True):
        if few:
            left_out[source.file] = f"It has too few {table.row_word}s ({rows:,}) to give shares."
            del read[source]
    pieces = []
    if read:
        usual = _most_usual([table for table, _ in read.values()])
        pieces = [as_piece(table, source.name, usual, rows) for source, (table, rows) in read.items()]
        needed = [marker_names.column_named(usual, one) for one in columns] if columns else _shared(usual, pieces)
        for piece in pieces:
            if lacking := [column for column in needed if column in piece.parts[0].lacks]:
                left_out[piece.name] = f"It lacks {listed(map(usual.label, lacking), 4)}."
    reasons = tuple(f"“{file}” was left out. {why}" for file, why in left_out.items())
    if not (pieces := [piece for piece in pieces if piece.name not in left_out]):
        raise InputError(f"None of the {len(files.sources):,} files can be used. {' '.join(reasons[:2])}")
    pooled = replace(_stacked(pieces), name=name, left_out=reasons)
    if sheet:
        return annotations.with_sheet(pooled, sheet)
    guessed = guessed_columns([part.name for part in pooled.parts])
    return annotations.annotated(replace(pooled, notes=(annotations.GUESSED, *pooled.notes)), guessed)


def pool_within_gates(files: Files, pooled: Table, recipe: Recipe, context: Context) -> Table:
    """The same files again, with the rows drawn from those that pass the gates, however few that is."""
    pieces, gates = [], replace(recipe, transforms=())
    for done, source in enumerate(files.of(pooled)):
        context.stop.check()
        context.tell(Progress("Gating the files", done / len(pooled.parts)))
        piece = as_piece(as_table(source.load(), source.file, files.options), source.name, pooled)
        inside = np.flatnonzero(apply_recipe(piece, gates).kept)
        pieces.append(piece.take(_drawn(inside, len(pooled.parts)) if inside.size else np.arange(1)))
    again = _stacked(pieces)
    again = replace(pooled, frame=again.frame, stray_cells=again.stray_cells, unit_cells=(), row_jumps=())
    described = annotations.design_sheet(pooled).iloc[:, 1:].to_dict("list")
    return annotations.annotated(replace(again, annotations=pooled.annotations[:1]), described)


def as_piece(table: Table, name: str, like: Table, rows: int | None = None) -> Table:
    """One file as a pool of its own, with the columns of `like` under their names there. Those it lacks are empty."""
    wanted = marker_names.markers_of(like, like.numeric_columns)
    names = marker_names.moved_markers(wanted, table)
    note = marker_names.moves_in_words(table, names, wanted)
    foreign = [*marker_names.other_markers(wanted, table.renamed(names))]
    foreign += [column for column in like.numeric_columns if column in table.frame and not table.is_numeric(column)]
    key = like.annotations[0] if like.parts else unique_names(["Sample"], like.frame.columns)[0]
    foreign += [column for column in {key, *like.annotations} if column in table.frame]
    names |= dict(zip(foreign, unique_names(foreign, [*table.frame, *like.frame]), strict=True))
    table = table.renamed(names)
    lacks = tuple(column for column in like.numeric_columns if column not in table.frame)
    frame = table.frame.assign(**dict.fromkeys(lacks, np.nan), **{key: text_series([name] * len(table.frame))})
    part = Part(name, table.name, rows or len(frame), table.spillover, table.compensated, names, lacks)
    notes = (*table.notes, *[note] * bool(note))
    return replace(table, frame=frame, notes=notes, annotations=(key,), parts=(part,))


def _drawn(rows: np.ndarray, files: int) -> np.ndarray:
    most = POOLED_ROWS // files
    return rows if len(rows) <= most else np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def _most_usual(tables: list[Table]) -> Table:
    """The first with the commonest columns and markers."""
    panels = [frozenset(map(table.label, table.numeric_columns)) for table in tables]
    return tables[panels.index(Counter(panels).most_common(1)[0][0])]


def _shared(usual: Table, pieces: list[Table]) -> list[str]:
    lacking = Counter(column for piece in pieces for column in piece.parts[0].lacks)
    columns = default_columns(usual)
    return [column for column in columns if 2 * lacking[column] < len(pieces)] or list(columns)


def _stacked(pieces: list[Table]) -> Table:
    first = min(pieces, key=lambda piece: len(piece.parts[0].renamed) + len(piece.parts[0].lacks))
    order = list(dict.fromkeys(column for piece in (first, *pieces) for column in piece.frame))
    frame = pd.concat([piece.frame for piece in pieces], ignore_index=True)[order]
    for column in frame.columns[[kind.kind not in "iuf" for kind in frame.dtypes]]:
        frame[column] = text_series([None if pd.isna(cell) else str(cell) for cell in frame[column]])
    starts = np.cumsum([0, *(len(piece.frame) for piece in pieces)])
    parts = tuple(
        replace(piece.parts[0], lacks=(*piece.parts[0].lacks, *(one for one in order if one not in piece.frame)))
        for piece in pieces
    )
    whole = all(len(piece.frame) == part.rows for piece, part in zip(pieces, parts, strict=True))
    numbers = [piece.row_number(row) for piece in pieces for row in range(len(piece.frame))] if whole else []
    channels = {channel.name: channel for piece in (*pieces, first) for channel in piece.channels}
    matrices = [part.spillover for part in parts if part.spillover and not part.compensated]
    return replace(
        first,
        frame=frame,
        notes=_notes(pieces),
        stray_cells=tuple(cells for cells in _strays(pieces, starts) if frame[cells.column].dtype.kind in "iuf"),
        unit_cells=(),
        channels=tuple(channels[name] for name in order if name in channels and frame[name].dtype.kind in "iuf"),
        spillover=max(matrices, key=lambda matrix: not matrix.is_identity, default=None),
        compensated=all(part.compensated for part in parts),
        sheets=(),
        blocks=(),
        block=None,
        datasets=1,
        row_jumps=find_jumps(np.array(numbers, int)),
        parts=parts,
    )


def _strays(pieces: list[Table], starts: np.ndarray) -> Iterable[Cells]:
    found = [(cells, start) for piece, start in zip(pieces, starts, strict=False) for cells in piece.stray_cells]
    for column in dict.fromkeys(cells.column for cells, _ in found):
        own = [(cells, start) for cells, start in found if cells.column == column]
        rows = np.concatenate([cells.rows + start for cells, start in own])
        yield Cells(column, rows, tuple(text for cells, _ in own for text in cells.texts))


def _notes(pieces: list[Table]) -> tuple[str, ...]:
    """Each once, with the files that it is about unless that is all of them."""
    files: dict[str, list[str]] = {}
    for piece in pieces:
        for note in piece.notes:
            files.setdefault(note, []).append(piece.name)
    return tuple(
        note if len(names) == len(pieces) or f"“{names[0]}”" in note else f"{listed(names, 2)}: {note}"
        for note, names in files.items()
    )
