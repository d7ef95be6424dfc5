"""Jobs travel and take their steps in bundles, which must change no case and lose none."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from tests.helpers import BAD, GOOD, TRAPS, codes, deck
from tlcompare.checking import judge as judging
from tlcompare.checking.job import Job
from tlcompare.checking.judge import judge, judge_some
from tlcompare.checking.options import Options, parse_options
from tlcompare.errors import InputError, Origin
from tlcompare.netlist.text.load import deck_from_text, read_deck
from tlcompare.runs.simulation import Simulation
from tlcompare.suite import dispatch
from tlcompare.suite.dispatch import judge_all
from tlcompare.suite.jobs import Selection
from tlcompare.suite.read import read_suite

pytestmark = pytest.mark.ngspice


def job_of(cards, name="deck", **fields):
    return Job(deck_from_text(deck(cards), name, Path()), Options(), "", **fields)


class Sluggish(Simulation):
    def __init__(self, delay_s):
        self.delay_s = delay_s

    def run(self, *arguments):
        time.sleep(self.delay_s)
        return super().run(*arguments)


class Greedy(Simulation):
    def run(self, *_):
        raise MemoryError


@pytest.fixture
def unhurried(monkeypatch):
    monkeypatch.setattr(judging, "_STEP_TIMES_S", (1e9,) * len(judging._STEP_TIMES_S))


@pytest.mark.parametrize("seed", range(3))
def test_a_case_is_the_same_in_any_company(unhurried, seed):
    chance = random.Random(seed)
    groups = ["sources", "ac", "options", "models_*", "fault_*", "trap_*"]
    jobs = chance.sample(list(Selection(read_suite(None), groups, Options())), 11)
    jobs.insert(chance.randrange(11), Job(read_deck(TRAPS / "diode_clamp.cir"), Options(), ""))
    together, alone = judge_some(jobs), dict(enumerate(map(judge, jobs)))
    assert together == alone
    assert all(together[position]._detail == case._detail for position, case in alone.items())


def test_the_time_of_other_jobs_does_not_count_against_a_reference(unhurried):
    clamp = Job(read_deck(TRAPS / "diode_clamp.cir"), parse_options(timeout=3), "")
    cases = judge_some([clamp, job_of(GOOD, runner=Sluggish(3.1))])
    assert cases[0] == judge(clamp)
    assert cases[0].status in ("pass", "fail")


def test_jobs_behind_a_slow_one_are_handed_back(monkeypatch):
    monkeypatch.setattr(judging, "_STEP_TIMES_S", (1e9, 1e9, 0.0, 1e9, 1e9))
    cases = judge_some([job_of(BAD), job_of(GOOD), job_of(GOOD)])
    assert {position: case.status for position, case in cases.items()} == {0: "fail"}


def test_bad_input_in_a_bundle_names_its_own_case(unhurried):
    shorted = job_of(f"{GOOD} | V2 s 0 1", "second", origin=Origin("suite.toml", 7))
    with pytest.raises(InputError, match=r"suite\.toml.*7.*second.*loop of voltage sources"):
        judge_some([job_of(GOOD, "first", origin=Origin("suite.toml", 2)), shorted, job_of(GOOD)])


def test_only_the_job_that_kills_its_worker_is_lost():
    jobs = [job_of(BAD, f"case {index}") for index in range(40)]
    jobs[9] = replace(jobs[9], runner=Greedy())
    with ThreadPoolExecutor(1) as executor:
        cases = list(judge_all(enumerate(jobs), executor, 1))
    assert sorted((key, case.name) for key, case in cases) == [(index, f"case {index}") for index in range(40)]
    assert {key: codes(case) for key, case in cases if case.status != "fail"} == {9: ["worker-lost"]}


@pytest.mark.parametrize("seed", range(20))
def test_each_job_comes_back_once_and_few_are_held(monkeypatch, seed):
    """The jobs are numbers here, and each bundle gives the negatives of a random part of itself, or is lost."""
    chance = random.Random(seed)
    count, workers, drawn = chance.randrange(1000), chance.randint(1, 4), []

    def some_of(numbers):
        if len(numbers) > 1 and chance.random() < 0.1:
            raise MemoryError
        kept = chance.sample(range(len(numbers)), chance.randint(1, len(numbers)))
        return {position: -numbers[position] for position in kept}

    def jobs():
        for number in range(count):
            drawn.append(number)
            yield number, number

    monkeypatch.setattr(dispatch, "judge_some", some_of)
    answers = []
    with ThreadPoolExecutor(workers) as executor:
        for answer in judge_all(jobs(), executor, workers):
            assert len(drawn) - len(answers) <= 4 * dispatch._JOBS_A_BUNDLE * workers  # two running, and two drawn
            answers.append(answer)
    assert sorted(answers) == [(number, -number) for number in range(count)]


def test_large_jobs_are_not_drawn_ahead(monkeypatch):
    drawn = []

    def jobs():
        for number in range(100):
            drawn.append(number)
            yield number, "a library " * 10_000

    monkeypatch.setattr(dispatch, "judge_some", lambda bundle: dict.fromkeys(range(len(bundle))))
    with ThreadPoolExecutor(3) as executor:
        held = [len(drawn) - done for done, _ in enumerate(judge_all(jobs(), executor, 3))]
    assert (len(held), max(held)) == (100, 6)
