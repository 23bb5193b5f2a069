import os
import subprocess
import time
from dataclasses import dataclass

from wetsky.formats import atomic
from wetsky.store.intermediates import Store
from wetsky.store.making import make_batch
from wetsky.store.step import Step


@dataclass(frozen=True, eq=False)
class Count(Step):
    title = "count"
    before: Step | None

    @property
    def key(self):
        return f"{self.before.key if self.before else ''}count"

    def make(self, store):
        return 1 + (self.before.result(store) if self.before else 0)


def test_a_step_makes_the_needs_that_it_cannot_see(tmp_path):
    store, step = Store(tmp_path / "products"), Count(Count(Count(None)))
    with store.in_use():
        make_batch([step], store)
    assert step.result(store) == 3


def test_only_the_work_of_dead_writers_is_cleared_away(tmp_path, monkeypatch):
    store, live = Store(tmp_path / "products"), atomic.partial_name()
    with subprocess.Popen(["true"]) as ended:
        dead = live.replace(f"-{os.getpid()}-", f"-{ended.pid}-")
    elsewhere = ".0badcafe" + dead[9:]
    store.staging.mkdir(parents=True)
    for name in (live, dead, elsewhere):
        (store.staging / name).mkdir()
    with store.in_use():
        assert {path.name for path in store.staging.iterdir()} == {live, elsewhere}
    monkeypatch.setattr(time, "time", lambda now=time.time(): now + 2 * 86_400)  # noqa: B008
    with store.in_use():
        assert not list(store.staging.iterdir())


def test_machines_that_start_together_agree_on_the_identity(tmp_path, monkeypatch):
    first, second = Store(tmp_path / "products"), Store(tmp_path / "products")
    answers = iter([""])  # the second has looked once before the first writes
    real = second._read_identity
    monkeypatch.setattr(second, "_read_identity", lambda: next(answers, None) is None and real())
    with first.in_use(), second.in_use():
        assert first.identity == second.identity != ""
