"""Everything that one browser tab is working on. Widgets only show and change this."""

import secrets
import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from nlpmix_core.analysis.assignment import Assignment, Grouping, assign, one_population
from nlpmix_core.analysis.levels import with_count, with_samples
from nlpmix_core.analysis.run import find_and_assign, with_comparison
from nlpmix_core.analysis.selection import check_enough_rows, design_in, suggested_settings, with_columns_chosen
from nlpmix_core.dashboard.drafts import Analysis, Draft, Earlier, own_analysis, set_aside
from nlpmix_core.dashboard.jobs import QUEUE, Job, Work
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.pooling import Files
from nlpmix_core.experiments.reading import read_sources
from nlpmix_core.experiments.sources import from_uploads
from nlpmix_core.files import archive
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import ReadOptions, Table
from nlpmix_core.outputs import saved
from nlpmix_core.preparation.columns import default_label
from nlpmix_core.preparation.recipe import Prepared, Recipe, apply_recipe, default_recipe
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context

T = TypeVar("T")
FIT, COMPARISON = "fit", "comparison"
ANSWER = None, "mom"  # the labelling by clusters, among an analysis's names


@dataclass(eq=False)
class Workspace:
    owner: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    draft: Draft | None = None
    analysis: Analysis | None = None
    earlier: Earlier = ()  # what loading other data replaced
    fitting: Draft | None = None
    suspended: bool = False  # the fit gave up its place when the tab was closed
    sandbox: Settings = field(default_factory=Settings)  # the Prior page's, where they are not the data's
    jobs: dict[str, Job] = field(default_factory=dict)
    stopped: dict[str, Any] = field(default_factory=dict)  # what each cancelled job had found
    choices: dict[str, Any] = field(default_factory=dict)  # of widgets that change only the view
    memos: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)
    # A click starts a new run of the page while the last may still be going, so two threads can be in here at once.
    lock: threading.RLock = field(default_factory=threading.RLock)

    def memo(self, slot: str, key: Hashable, compute: Callable[[], T]) -> T:
        """One value for each slot, kept while its key stays the same."""
        kept = self.memos.get(slot)
        if kept is None or kept[0] != key:
            del kept
            self.memos.pop(slot, None)
            kept = self.memos[slot] = key, compute()
        return kept[1]

    # The data

    def open(self, content: bytes, name: str, options: ReadOptions | None = None) -> None:
        """A table, an FCS file or a saved analysis. If it is refused, nothing changes."""
        if not archive.is_archive(content):
            self.load(read_table(content, name, options or ReadOptions()), content=content)
            return
        table, found = saved.reopen(content)
        self._replace_draft(Draft(table, found.settings, found.recipe, found.label))
        self.analysis = None
        if result := found.result:
            shown = found.grouping or Grouping()
            names = {(one.model, one.method): one.names for one in (*found.others, shown)}
            if archive.format_version(content) == 1:  # there, the answer was the best model's components
                answers = names.get((None, "mom")) or names.get((result.best.model, "mom"), ())
                names |= {(None, "mom"): answers, (result.best.model, "mom"): answers}
            fitted = Draft(table, result.settings, result.recipe, found.label)
            self.analysis = Analysis(fitted, result, replace(shown, names=()), names, level_names=found.level_names)

    def open_files(self, uploads: Sequence[tuple[bytes, str]]) -> None:
        """One file, or those of an experiment."""
        sources = from_uploads(uploads)
        if len(sources) == 1:
            return self.open(*uploads[0])
        table, files = read_sources(
            sources, ReadOptions(), Context(), name=uploads[0][1] if len(uploads) == 1 else None
        )
        return self.load(table, files=files)

    def load(
        self,
        table: Table,
        settings: Settings | None = None,
        recipe: Recipe | None = None,
        content: bytes | None = None,
        files: Files | None = None,
    ) -> None:
        """A prior chosen before any data were loaded carries over; one chosen for other data does not."""
        settings = with_columns_chosen(table, settings or suggested_settings(table))
        check_enough_rows(len(table.frame), 1)
        if self.draft is None and self.sandbox.kind is settings.kind:
            chosen = {name: getattr(self.sandbox, name) for name in ("overlap", "q", "spread", "penalty")}
            settings = replace(settings, **chosen)
        recipe = recipe or default_recipe(table)
        self._replace_draft(Draft(table, settings, recipe, default_label(table), content, files))

    def analyse_alone(self, name: str) -> None:
        assert self.analysis
        part, recipe = one_population(self.assignment(), name)
        settings = replace(self.analysis.result.settings, clusters=None)
        self._replace_draft(Draft(part, settings, recipe, self.analysis.draft.label))
        self.start_fit()

    def read_again(self, content: bytes, name: str, options: ReadOptions) -> None:
        """Coming back to a sheet or data set brings back the work on it."""
        table = read_table(content, name, options)
        moved = self.draft is not None and self.draft.table.title != table.title
        for position, (draft, _) in enumerate(self.earlier):
            if (
                moved
                and draft.content is content
                and (draft.table.title, draft.table.digest) == (table.title, table.digest)
            ):
                return self.go_back(position)
        return self.load(table, content=content)

    def go_back(self, position: int) -> None:
        draft, analysis = self.earlier[position]
        self.earlier = self.earlier[:position] + self.earlier[position + 1 :]
        self._replace_draft(draft)
        self.analysis = analysis

    def change(self, **parts: Any) -> None:
        assert self.draft
        draft = replace(self.draft, **parts)
        if "recipe" in parts:  # one that cannot be applied is refused before it replaces the old
            self.memos["prepared"] = (draft.table, draft.recipe), apply_recipe(draft.table, draft.recipe)
        self.draft = draft

    def change_settings(self, **settings: Any) -> None:
        """A `max_k` counts as given, and None returns it to the default."""
        assert self.draft
        settings.setdefault("clusters", None)  # it was chosen from an answer that other settings may not give
        if "max_k" in settings:
            settings.setdefault("max_k_given", settings["max_k"] is not None)
            if settings["max_k"] is None:
                settings["max_k"] = Settings.max_k
        self.change(settings=replace(self.draft.settings, **settings))

    def setter(self, setting: str) -> Callable[[Any], None]:
        return lambda value: self.change_settings(**{setting: value})

    def change_recipe(self, **steps: Any) -> None:
        assert self.draft
        self.change(recipe=replace(self.draft.recipe, **steps), settings=replace(self.draft.settings, clusters=None))

    def prepared(self) -> Prepared:
        assert self.draft
        table, recipe = self.draft.table, self.draft.recipe
        return self.memo("prepared", (table, recipe), lambda: apply_recipe(table, recipe))

    def _replace_draft(self, draft: Draft) -> None:
        with self.lock:
            self.cancel(FIT)
            self.cancel(COMPARISON)
            if self.draft:
                self.earlier = set_aside(self.draft, self.analysis, self.earlier)
            self.draft, self.memos = draft, {}

    # Background work

    def start(self, purpose: str, key: Hashable, work: Work, takes_turns: bool = False) -> None:
        job = QUEUE.submit(self.owner, (purpose, key), work, takes_turns, remember=purpose not in (FIT, COMPARISON))
        if self.jobs.get(purpose) is not job:
            self.cancel(purpose)
        self.jobs[purpose] = job

    def stop(self, purpose: str) -> None:
        """Cancel at the user's request, keeping what was found so far."""
        if job := self.jobs.get(purpose):
            self.cancel(purpose)
            self.stopped[purpose] = job.progress.partial

    def cancel(self, purpose: str) -> None:
        self.stopped.pop(purpose, None)
        self.suspended &= purpose != FIT
        if job := self.jobs.pop(purpose, None):
            QUEUE.leave(self.owner, job)

    def start_fit(self) -> None:
        assert self.draft
        self._start_fit(self.draft)

    def _start_fit(self, draft: Draft) -> None:
        with self.lock:
            work = partial(find_and_assign, draft.table, draft.settings, draft.recipe, files=draft.files)
            self.start(FIT, (draft.key, draft.settings), work)
            self.fitting = draft
            if self.stale:
                self.cancel(COMPARISON)

    def start_comparison(self) -> None:
        """It follows the clusters, and takes turns, so that it holds up nobody's first answer."""
        assert self.analysis
        work = partial(with_comparison, self.analysis.table, self.analysis.result)
        self.start(COMPARISON, self.analysis.draft.key, work, takes_turns=True)

    def suspend(self) -> None:
        """Nobody is watching, so unfinished jobs give up their places."""
        for purpose, job in list(self.jobs.items()):
            if job.active:
                self.cancel(purpose)
                self.suspended |= purpose == FIT

    def resume(self) -> None:
        """The models that a suspended fit had finished are in the cache."""
        if self.suspended and self.fitting:
            with suppress(InputError):  # the queue is full; the page offers the button again
                self._start_fit(self.fitting)
        self.suspended = False

    def copy_for(self, owner: str) -> "Workspace":
        for job in self.jobs.values():
            QUEUE.join(owner, job)
        copies: dict = {name: dict(getattr(self, name)) for name in ("jobs", "stopped", "choices", "memos")}
        return replace(self, owner=owner, lock=threading.RLock(), **copies)

    def collect(self) -> None:
        """Take up whatever has finished, and start the comparison if the result still lacks it."""
        with self.lock:
            if (job := self.jobs.get(FIT)) and job.state == "done" and self.fitting:
                self._take_clusters(self.fitting, self.jobs.pop(FIT).value)
            analysis, job = self.analysis, self.jobs.get(COMPARISON)
            if job and not (analysis and job.key == (COMPARISON, analysis.draft.key)):
                self.cancel(COMPARISON)
            elif job and job.state == "done":
                self._take_comparison(self.jobs.pop(COMPARISON).value)
            if self.awaits_comparison and not {FIT, COMPARISON} & self.jobs.keys():
                with suppress(InputError):  # the queue is full, and the next redraw will ask again
                    self.start_comparison()

    @property
    def awaits_comparison(self) -> bool:
        analysis = self.draft and own_analysis(self.draft, self.analysis)
        wanted = analysis and analysis.result.settings.comparison and not analysis.result.fits
        return bool(wanted) and COMPARISON not in self.stopped

    def _take_clusters(self, draft: Draft, found: Assignment) -> None:
        # The job may have been started by someone else with the same numbers; the table must be this user's own.
        gated = None if found.table.digest == draft.table.digest else found.table
        earlier, result = own_analysis(draft, self.analysis), found.result
        analysis = Analysis(draft, result, second=earlier.second if earlier else None, gated=gated)
        if earlier and earlier.has_names:
            before, now = earlier.result.clusters, result.clusters
            if before and now and before.sizes == now.sizes:
                analysis = replace(analysis, names={ANSWER: earlier.names.get(ANSWER, ())})
            if analysis.names != earlier.names or earlier.level_names:
                self.earlier = set_aside(earlier.draft, earlier, self.earlier)  # for the sake of its names
        self.analysis, self.fitting = analysis, None
        self.stopped.pop(COMPARISON, None)
        self._show(replace(found, table=analysis.table))

    def _take_comparison(self, compared: Result) -> None:
        """The user may have moved to another level of the tree meanwhile."""
        answer = self.answer()
        now = answer.result
        result = replace(
            compared,
            settings=replace(now.settings, comparison=True),
            clusters=now.clusters,
            experiment=now.experiment,
            warnings=(*now.warnings, *compared.component_warnings),
        )
        self._show(replace(answer, result=result, rows=answer.rows.seen_by(result)))

    def _show(self, answer: Assignment) -> None:
        self.revise(result=answer.result)
        self.memos["answer"] = (answer.table, answer.result), answer

    # The result

    @property
    def stale(self) -> bool:
        return bool(self.analysis and self.draft and self.analysis.draft.key != self.draft.key)

    def answer(self) -> Assignment:
        """The rows assigned as the answer has them, without the user's names."""
        assert self.analysis
        table, result = self.analysis.table, self.analysis.result
        return self.memo("answer", (table, result), lambda: assign(table, result, Grouping()))

    def shown(self) -> Assignment:
        """The rows assigned by the fit that the Clusters page shows, without the user's names."""
        assert self.analysis
        table, result, shown = self.analysis.table, self.analysis.result, self.analysis.shown
        if (shown.model, shown.method) == ANSWER:
            return self.answer()
        return self.memo("shown", (result, shown), lambda: assign(table, result, shown))

    def assignment(self) -> Assignment:
        """The same, under the user's names."""
        assert self.analysis
        return self.shown().named(self.analysis.grouping.names)

    def show_count(self, count: int) -> None:
        """Another level of the tree. Each level keeps its own names."""
        with self.lock:
            analysis = self.analysis
            assert analysis and analysis.result.clusters
            kept = analysis.level_names | {str(analysis.result.clusters.count): analysis.names.get(ANSWER, ())}
            self._show(with_count(self.answer(), count))
            self.revise(names=analysis.names | {ANSWER: kept.pop(str(count), ())})
            self.revise(level_names={level: names for level, names in kept.items() if any(names)})

    def change_design(self, **settings: Any) -> None:
        """The result follows at once, unless the samples are now other ones."""
        with self.lock:
            assert self.draft
            settings.setdefault("reference", None)
            changed = replace(self.draft.settings, **settings)
            design = design_in(self.draft.table, changed)
            self.change(settings=changed)
            if self.analysis and design and not self.stale and (experiment := self.analysis.result.experiment):
                answer = self.answer()
                chosen = {name: getattr(changed, name) for name in ("sample_by", "condition", "pair", "reference")}
                result = replace(answer.result, settings=replace(answer.result.settings, **chosen))
                self.revise(draft=self.draft)
                self._show(with_samples(replace(answer, result=result), design, experiment.counts))

    def revise(self, **parts: Any) -> None:
        assert self.analysis
        self.analysis = replace(self.analysis, **parts)

    def saver(self) -> Callable[[], bytes]:
        """What is on screen now, as a function that needs no session. A result of other data is left out."""
        if not self.draft:
            raise InputError("There is nothing to save yet. Load some data first.")
        draft, analysis = self.draft, self.analysis
        content = saved.Saved(draft.settings, draft.recipe, label=draft.label)
        if analysis and analysis.draft.table.digest == draft.table.digest:
            others = tuple(Grouping(*fit, names) for fit, names in analysis.names.items())
            content = replace(content, result=analysis.result, grouping=analysis.grouping, others=others)
            return partial(saved.save, analysis.table, replace(content, level_names=analysis.level_names))
        return partial(saved.save, draft.table, content)

    def size(self) -> int:
        """Roughly the bytes that its tables take, with the copies made for fitting."""
        drafts = [self.draft, self.analysis and self.analysis.draft, *(draft for draft, _ in self.earlier)]
        sizes = {draft.table: draft.size for draft in drafts if draft}
        return sum(sizes.values()) + (16 * self.draft.table.frame.size if self.draft else 0)
