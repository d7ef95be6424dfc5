"""Jobs travel and take their steps in bundles, which must change no case and lose none."""

import random
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from tests.helpers import BAD, GOOD, LINE, TRAPS, codes, deck
from tlcompare.checking import judge as judging
from tlcompare.checking.job import Job
from tlcompare.checking.judge import judge, judge_some, understand
from tlcompare.checking.options import Options, parse_options
from tlcompare.errors import InputError, Origin
from tlcompare.netlist.text.load import deck_from_text, read_deck
from tlcompare.reference.exact import exact_answer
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


@pytest.mark.parametrize(
    ("old", "new", "is_shared"),
    [
        (".tran 4p 10n", ".tran 1n 10n 0 3p | .options method=gear", True),
        ("10n uic", "9n uic", False),
        ("10n uic", "10n 2n uic", False),
        (" uic", "", False),
        ("v(out)=0.1", "v(out)=0.2", False),
        ("PULSE(0 1 ", "PULSE(0 1.000001 ", False),
        ("TD=1.0371n", "TD=1.0372n", False),
        ("Rl out 0 200", "Rl out 0 200 m=2", False),
        ("Cl out 0 1p", "Cl out 0 1p ic=1", False),
        ("Cl out", "Cl in", False),
    ],
)
def test_only_the_same_circuit_shares_a_solution(old, new, is_shared):
    cards = f"{LINE} | Cl out 0 1p | .ic v(out)=0.1 | .tran 4p 10n uic"
    cards = cards.removesuffix(" uic") if is_shared else cards
    assert old in cards
    first, second = (exact_answer(understand(job_of(text, text))) for text in (cards, cards.replace(old, new)))
    assert (first.solution is second.solution) == is_shared


def test_other_probes_or_limits_get_their_own_solution_and_none_is_kept():
    choices = [Options(), parse_options(tol="0.01%"), parse_options(["v(out)", "v(in)"])]
    answers = [exact_answer(understand(replace(job_of(GOOD), options=options))) for options in choices]
    assert len({id(answer.solution) for answer in answers}) == 3
    trace = weakref.ref(answers[0].solution.traces[0])
    del answers
    assert trace() is None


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
