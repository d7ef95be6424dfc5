"""No deck and no start-up file can make ngspice run a command, load code or write a file."""

import pytest

import tlcompare
from tests.helpers import GOOD, cli, deck, judged, write
from tlcompare.ngspice.library import find_library
from tlcompare.ngspice.outcome import RunLimits
from tlcompare.ngspice.simulator import thread_simulator

pytestmark = pytest.mark.ngspice


@pytest.mark.parametrize(
    "cards",
    [
        ".control | shell touch {mark} | run | write {mark} | .endc",
        ".CONTROL | pre_shell touch {mark}",
        "*# shell touch {mark}",
        "   *#shell touch {mark}",
        "* harmless\x0c*# shell touch {mark}",
        "R9 out 0 1t ;\u2028*# shell touch {mark}",
        ".include {hidden}",
        ".lib {hidden}",
        ".end | .control | shell touch {mark} | .endc",
        ".options measoutfile={mark} rawfile={mark} ngdebug | .meas tran top max v(out)",
    ],
)
def test_a_command_in_a_deck_is_not_run(tmp_path, cards):
    mark, hidden = tmp_path / "mark", tmp_path / "hidden.inc"
    hidden.write_text(f"*# shell touch {mark}\n.control\nshell touch {mark}\n.endc\n")
    assert judged(write(tmp_path / "deck.cir", f"{GOOD} | {cards.format(mark=mark, hidden=hidden)}")).status == "pass"
    assert not mark.exists()


@pytest.mark.parametrize("title", ["*ng_script", "*# shell touch {mark}", ".control", ".include {mark}"])
def test_the_title_is_only_a_title(tmp_path, title):
    mark = tmp_path / "mark"
    assert tlcompare.check(deck(GOOD).replace("title", title.format(mark=mark))).status == "pass"
    assert not mark.exists()


@pytest.mark.parametrize(
    "card",
    [
        "A1 out cosim",
        "N1 out 0 osdi",
        ".pre_osdi x.osdi",
        ".controls",
        ".incx y",
        ".model m numd",
        ".options reltol=`true`",
        ".hdl x.va",
    ],
)
def test_a_card_that_could_load_code_is_refused(card):
    with pytest.raises(tlcompare.InputError, match="<deck>:7"):
        tlcompare.check(deck(f"{GOOD} | {card}"))


def test_the_runner_itself_takes_no_command(tmp_path):
    outcome = thread_simulator().run(deck(f"{GOOD} | *# shell touch {tmp_path / 'mark'}"), RunLimits())
    assert outcome.waveform is None
    assert not list(tmp_path.iterdir())


def test_no_start_up_file_is_read_and_nothing_is_left_behind(tmp_path):
    home, scratch = tmp_path / "home", tmp_path / "scratch"
    home.mkdir()
    scratch.mkdir()
    for name in (".spiceinit", "spice.rc", "spinit"):
        (home / name).write_text(f"* start-up\nshell touch {tmp_path / 'mark'}\n")
    places = dict.fromkeys(["SPICE_USERINIT_DIR", "SPICE_SCRIPTS"], str(home))
    done = cli(
        "check",
        write(home / "deck.cir", GOOD),
        cwd=home,
        HOME=str(home),
        TMPDIR=str(scratch),
        NGSPICE_LIBRARY_PATH=find_library(),
        **places,
    )
    assert done.returncode == 0
    assert not (tmp_path / "mark").exists()
    assert not list(scratch.iterdir())
