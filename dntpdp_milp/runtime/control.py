"""Seed, stop rule, workers and progress: what every method is handed."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from dntpdp_milp.model.results import Stopped
from dntpdp_milp.runtime.checkpoint import Checkpoint

# Called with the stage, the share done (None if unknown) and a short remark.
Progress = Callable[[str, float | None, str], None]


def core_count() -> int:
    """The cores that this process may use, within its affinity and a container's CPU quota."""
    from loky import cpu_count

    return int(cpu_count())


@dataclass
class _Clock:
    """Seconds that count against a time limit. One-off compilation does not."""

    started: float = field(default_factory=time.monotonic)
    paused_at: float | None = None

    def now(self) -> float:
        paused_at = self.paused_at
        return time.monotonic() - self.started if paused_at is None else paused_at

    def pause(self) -> None:
        self.paused_at = self.now()

    def resume(self) -> None:
        self.started = time.monotonic() - self.now()
        self.paused_at = None


@dataclass
class _Mishaps:
    """What befell a run, shared by all of its stages."""

    notes: list[str] = field(default_factory=list)
    lost_workers: bool = False


@dataclass(frozen=True, kw_only=True)
class Control:
    """A method polls `should_stop` at least every second or so, and then returns what it has."""

    seed: int = 0
    time_limit: float | None = None
    workers: int = field(default_factory=core_count)
    scheduler: str | None = None
    checkpoint: Checkpoint | None = None
    progress: Progress | None = None
    interrupt: threading.Event = field(default_factory=threading.Event)
    clock: _Clock = field(default_factory=_Clock)
    mishaps: _Mishaps = field(default_factory=_Mishaps)

    def elapsed(self) -> float:
        return self.clock.now()

    def remaining(self) -> float:
        """Seconds left: infinite without a limit, 0 after an interrupt or the loss of the workers."""
        if self.interrupt.is_set() or self.mishaps.lost_workers:
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def should_stop(self) -> bool:
        return self.remaining() <= 0

    def within(self, seconds: float) -> "Control":
        """The same run, for a stage that may take at most `seconds` from now."""
        limit = self.elapsed() + min(seconds, self.remaining())
        return replace(self, time_limit=None if math.isinf(limit) else limit)

    def stopped(self) -> Stopped:
        if self.interrupt.is_set():
            return "interrupt"
        if self.mishaps.lost_workers:
            return "lost workers"
        return "time limit" if self.should_stop() else "finished"

    def note(self, sentence: str) -> None:
        if sentence not in self.mishaps.notes:
            self.mishaps.notes.append(sentence)

    def give_up(self, sentence: str) -> None:
        """Stop the whole run, because its workers are gone."""
        self.note(sentence)
        self.mishaps.lost_workers = True

    def notes(self) -> tuple[str, ...]:
        """What went wrong around the method, for the notes of its result."""
        unsaved = self.checkpoint and self.checkpoint.fault
        return (*self.mishaps.notes, *([unsaved] if unsaved else []))

    def report(self, stage: str, share: float | None = None, remark: str = "") -> None:
        if self.progress is not None:
            self.progress(stage, share, remark)
