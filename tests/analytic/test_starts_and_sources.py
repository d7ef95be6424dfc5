"""Operating points, initial conditions, and circuits whose answers are in any textbook."""

import numpy as np
import pytest
from scipy.special import erfc

import tlcompare
from tests.helpers import PULSE, deck

T = np.linspace(0, 10e-9, 401) + 1e-13 * (np.arange(401) > 0)
RUN = ".tran 10p 10.1n"
PULSE_V = np.interp(T, [1e-9, 1.2e-9, 5.2e-9, 5.4e-9], [0, 1, 1, 0])


def delayed(delay_s):
    return np.interp(T - delay_s, [1e-9, 1.2e-9, 5.2e-9, 5.4e-9], [0, 1, 1, 0])


@pytest.mark.parametrize(
    ("cards", "probe", "expected"),
    [
        (f"V1 s 0 1 | R1 s a 1k | C1 a 0 1p ic=0.2 | {RUN} uic", "v(a)", 1 - 0.8 * np.exp(-T / 1e-9)),
        (f"V1 s 0 1 | R1 s a 1k | C1 a 0 1p | .ic v(a)=3 | {RUN} uic", "v(a)", 1 + 2 * np.exp(-T / 1e-9)),
        (f"V1 s 0 1 | R1 s a 1k | C1 a 0 1p ic=9 | .ic v(a)=3 | {RUN}", "v(a)", 1 + 2 * np.exp(-T / 1e-9)),
        (f"V1 s 0 1 | R1 s a 1k | C1 a 0 1p ic=9 | {RUN}", "v(a)", 1 + 0 * T),
        (f"R1 a 0 1k | C1 a b 1p ic=2 | R2 b 0 1k | {RUN} uic", "v(a,b)", 2 * np.exp(-T / 2e-9)),
        (f"R1 a 0 10 | L1 a 0 20n ic=1m | {RUN} uic", "i(l1)", 1e-3 * np.exp(-T / 2e-9)),
        (f"L1 a 0 1u | C1 a 0 1p ic=1 | {RUN} uic", "v(a)", np.cos(T / 1e-9)),
        (f"C1 a 0 1p | I1 0 a 1m | {RUN} uic", "v(a)", T / 1e-9),
        # A charged line into a matched load gives half its voltage for two delays.
        (f"T1 a 0 b 0 Z0=50 TD=1n IC=2,0,2,0 | R1 a 0 50 | {RUN} uic", "v(a)", 1.0 * (T < 2e-9)),
        # A wave that is on its way to the far end arrives there only.
        (f"T1 a 0 b 0 Z0=50 TD=1n IC=1,20m,1,-20m | R1 a 0 50 | R2 b 0 150 | {RUN} uic", "v(b)", 1.5 * (T < 1e-9)),
        (
            f"T1 a 0 b 0 Z0=50 TD=1n IC=1,20m,1,-20m | R1 a 0 50 | R2 b 0 150 | {RUN} uic",
            "v(a)",
            0.5 * (T > 1e-9) * (T < 2e-9),
        ),
        (f"V1 s 0 2 | R1 s a 50 | T1 a 0 b 0 Z0=50 TD=1n | {RUN} uic", "v(t1@0.5)", 1.0 * (T > 0.5e-9) + (T > 1.5e-9)),
        (f"V1 s 0 2 | R1 s a 50 | T1 a 0 b 0 Z0=50 TD=1n | .ic v(b)=0 | {RUN}", "v(b)", 2.0 * (T > 0)),
        (
            f"{PULSE} | C1 s 0 1p | R1 s 0 1k | {RUN}",
            "i(v1)",
            -PULSE_V / 1e3 - 5e-3 * ((T > 1e-9) & (T < 1.2e-9)) + 5e-3 * ((T > 5.2e-9) & (T < 5.4e-9)),
        ),
        (f"{PULSE} | R1 s a 50 | T1 a 0 b c Z0=50 TD=1n | R2 b c 50 | {RUN}", "v(b,c)", delayed(1e-9) / 2),
        (f"{PULSE} | R1 s a 50 | T1 a 0 0 b Z0=50 TD=1n | R2 b 0 50 | {RUN}", "v(b)", -delayed(1e-9) / 2),
        (
            f"{PULSE} | R1 s a 25 | T1 a 0 b 0 Z0=50 TD=1n | T2 a 0 b 0 Z0=50 TD=1n | R2 b 0 25 | "
            f"V2 c 0 1 | R3 c b 1e30 | {RUN}",
            "v(b)",
            delayed(1e-9) / 2,
        ),
        (
            f"V1 s 0 3 | R1 s a 10 | T1 a 0 b 0 Z0=50 TD=1n | T2 a 0 b 0 Z0=70 TD=2n | R2 b 0 20 | {RUN}",
            "v(b)",
            2 + 0 * T,
        ),
        (f"{PULSE} | T1 s 0 0 0 Z0=50 TD=9n | {RUN}", "i(v1)", -PULSE_V / 50),
        (f"{PULSE} | R1 s a 50 | T1 a 0 b 0 Z0=75 TD=0 | R2 b 0 50 | {RUN}", "v(b)", PULSE_V / 2),
        (f"{PULSE} | O1 s 0 b 0 m | .model m ltra r=1 c=1p len=0 | R2 b 0 50 | {RUN}", "v(b)", PULSE_V),
        (f"{PULSE} | O1 s 0 b 0 m | .model m ltra r=50 g=20m len=1 | {RUN}", "v(b)", PULSE_V / np.cosh(1)),
        # R/L = G/C makes a line distortionless.
        (
            f"{PULSE} | Y1 s 0 b 0 m | .model m txl r=25 l=50n g=10m c=20p length=1 | R2 b 0 50 | {RUN}",
            "v(b)",
            np.exp(-0.5) * delayed(1e-9),
        ),
        (
            f"V1 s 0 1 | O1 s 0 b 0 m | .model m ltra r=1k c=10p len=100 | {RUN} uic",
            "v(o1@0.005)",
            erfc(0.25 * np.sqrt(1e-8 / (T + 1e-30))),
        ),
        (f"{PULSE} | Vx s a 0 | R1 a 0 100 | F1 0 b Vx 2 | R2 b 0 25 | H1 c 0 Vx 300 | {RUN}", "v(c,b)", 2.5 * PULSE_V),
        (f"V1 s 0 PULSE(0 1 1n 200p 200p 4n 4.5n 1) | R1 s 0 1 | {RUN}", "v(s)", PULSE_V),
        (f"V1 s 0 PULSE(0 1 -1n 2n 1n 1u 2u) | R1 s 0 1 | {RUN}", "v(s)", np.minimum(0.5 + T / 2e-9, 1)),
        (f"V1 s 0 PULSE(0 1 0 4n 1n 1n 2n) | R1 s 0 1 | {RUN}", "v(s)", T % 2e-9 / 4e-9),
        (
            f"I1 0 s PWL(0 0 1n 1 2n 2 3n 1) r=1n td=1n | R1 s 0 1 | {RUN}",
            "v(s)",
            np.where(T < 2e-9, np.maximum(T / 1e-9 - 1, 0), 2 - abs(T / 1e-9 % 2 - 1)),
        ),
        (
            f"V1 s 0 SIN(0 1 0.3g -1n 1e8) | R1 s 0 1 | {RUN}",
            "v(s)",
            np.exp(-1e8 * (T + 1e-9)) * np.sin(6e8 * np.pi * (T + 1e-9)),
        ),
        (f"{PULSE} | R1 s a 1e12 | R2 a b 1m | R3 b 0 1e12 | {RUN}", "v(b)", PULSE_V / 2),
        (f"{PULSE} | R1 s a 1e12 | R2 a b 1m | R3 b 0 1e12 | {RUN}", "i(v1)", -PULSE_V / 2e12),
    ],
)
def test_textbook_answer(cards, probe, expected):
    solved = tlcompare.solve(deck(cards), T, probe=probe)
    assert np.abs(solved[probe] - expected).max() <= 1e-6 * np.abs(expected).max()


def test_an_ac_sweep_is_the_phasor_of_the_single_line():
    solved = tlcompare.solve(
        deck("V1 s 0 AC 2 90 | Rs s a 20 | T1 a 0 b 0 Z0=50 TD=1n | Ll b 0 5n | .ac dec 7 1meg 3g"), probe="v(t1@30%)"
    )
    circuit = tlcompare.TerminatedLine(tlcompare.Line(50, 1e-9), 20, lambda hertz: 2j * np.pi * hertz * 5e-9)
    assert solved["v(t1@30%)"] == pytest.approx(2j * circuit.phasor(0.3, solved.axis).voltage_v, abs=1e-12)


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        (f"{PULSE} | C1 s a 1p | T1 a 0 b 0 Z0=50 TD=1n", r":3: node a, b floats at DC"),
        (f"{PULSE} | R1 s 0 1 | R2 x y 1", r":4: node x, y floats"),
        ("I1 0 a 1m | R1 b 0 1", r":2: node a floats"),
        (f"{PULSE} | V2 s 0 1", r":3: V1, V2 form a loop"),
        ("V1 s 0 1 | T1 s 0 0 0 Z0=50 TD=1n", r"V1, T1 form a loop .* at DC"),
        ("V1 s 0 1 | L1 s 0 1n", r"V1, L1 form a loop .* at DC"),
        (f"{PULSE} | Rs s a 20 | T1 a 0 b 0 Z0=50 TD=1n | Rl b 0 -40", r":5: .*unstable: with RL"),
        (f"{PULSE} | Rs s a 200 | C1 a 0 1p | G1 0 a a 0 10m", r"unstable: with G1"),
        (f"{PULSE} | Rs s a 200 | C1 a 0 1f | G1 0 a a 0 10m", r"unstable: with G1"),
        (f"{PULSE} | E1 e 0 s b 3 | Rs e a 50 | T1 a 0 b 0 Z0=50 TD=1n | Rl b 0 50 | C1 b 0 1p", r"unstable: with E1"),
        (f"{PULSE} | R1 s a 50 | L1 a 0 1n | L2 b 0 1n | R2 b 0 50 | K1 L1 L2 1.2", r"unstable: with K1"),
    ],
)
def test_a_circuit_with_no_answer_is_explained(cards, words):
    with pytest.raises(tlcompare.InputError, match=words):
        tlcompare.solve(deck(f"{cards} | {RUN}"))


def test_stable_feedback_round_a_line_is_solved():
    cards = f"{PULSE} | E1 e 0 s b 1.5 | Rs e a 50 | T1 a 0 b 0 Z0=50 TD=1n | Rl b 0 50 | {RUN}"
    expected = -sum((-0.75) ** trips * delayed(trips * 1e-9) for trips in range(1, 11))
    assert tlcompare.solve(deck(cards), T)["v(b)"] == pytest.approx(expected, abs=1e-9)


def test_one_node_of_a_floating_port_has_no_voltage():
    with pytest.raises(tlcompare.InputError, match=r"v\(b\) has no defined value.*v\(b,c\)"):
        tlcompare.solve(deck(f"{PULSE} | T1 s 0 b c Z0=50 TD=1n | R2 b c 50 | {RUN}"), probe="v(b)")
