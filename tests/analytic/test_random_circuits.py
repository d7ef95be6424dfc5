"""Seeded random circuits against independent methods: the true error must stay within the stated uncertainty."""

import random

import numpy as np
import pytest

import tlcompare
from tests.helpers import deck
from tests.oracles import bounces, chain
from tests.oracles.random_circuits import STEPS, RandomCircuit


def assert_within_uncertainty(solved, probe, expected, accuracy, oracle_share):
    swing = np.ptp(expected) or 1.0
    assert np.abs(solved[probe] - expected).max() <= solved.uncertainty[probe] + oracle_share * swing
    assert solved.uncertainty[probe] <= 1.2 * accuracy * swing


@pytest.mark.parametrize("seed", range(210))
def test_a_network_against_time_stepping(seed):
    is_reactive = seed % 3 > 0
    circuit = RandomCircuit(seed, is_reactive, active=seed % 5 == 0)
    stepper = circuit.stepper.run(STEPS)
    solved = tlcompare.solve(circuit.deck, stepper.samples("n0")[0], probe=list(circuit.probes))
    for probe, unknown in circuit.probes.items():
        assert_within_uncertainty(solved, probe, stepper.samples(unknown)[1], 1e-6 if is_reactive else 1e-9, 1e-12)


@pytest.mark.parametrize("seed", range(16))
def test_a_lossy_line_against_bounce_by_bounce_inversion(seed):
    pick = random.Random(seed).uniform
    z0_ohm, delay_s, source_ohm, load_ohm = pick(30, 100), pick(0.4e-9, 1e-9), pick(5, 150), pick(20, 500)
    totals = pick(1, 60), z0_ohm * delay_s, pick(0, 3e-3) * (seed % 2), delay_s / z0_ohm
    load_f, edge_s = pick(0.2e-12, 3e-12) * (seed % 4 > 0), pick(50e-12, 300e-12)
    cards = (
        f"V1 s 0 PWL(0 0 {edge_s} 1) | Rs s a {source_ohm} | Y1 a 0 b 0 m | Rl b 0 {load_ohm} | Cl b 0 {load_f} | "
        ".model m txl r={} l={} g={} c={} length=1 | .tran 10p 5n".format(*totals)
    )
    times_s = np.array([delay_s, delay_s + 2e-12, delay_s + edge_s, 3 * delay_s, 3 * delay_s + edge_s, 4.5 * delay_s])
    corners = [(0, 1 / edge_s), (edge_s, -1 / edge_s)]
    expected = [bounces.far_end(t, corners, source_ohm, lambda s: 1 / load_ohm + s * load_f, totals) for t in times_s]
    solved = tlcompare.solve(deck(cards), times_s, probe="b")
    assert np.abs(solved["v(b)"] - expected).max() <= solved.uncertainty["v(b)"] + 1e-11
    assert solved.uncertainty["v(b)"] < 2e-6


@pytest.mark.parametrize("seed", range(6))
def test_coupled_lines_against_the_chain_matrix(seed):
    chance, n = np.random.default_rng(seed), 2 + seed % 2
    mutual = np.triu(chance.uniform(0.03, 0.2, (n, n)), 1)
    inductance = 50e-9 * (np.diag(chance.uniform(0.8, 1.3, n)) + mutual + mutual.T)
    capacitance = 20e-12 * (np.diag(chance.uniform(0.8, 1.3, n)) - (mutual + mutual.T) / 2)
    if seed == 5:  # one medium, so all modes are equally fast
        capacitance = 1e-18 * np.linalg.inv(inductance)
    matrices = np.diag(chance.uniform(1, 12, n)), inductance, np.diag(chance.uniform(0, 1e-3, n)), capacitance
    near_ohm, far_ohm = chance.uniform(20, 120, (2, n))
    model = " ".join(
        f"{key}=" + " ".join(map(str, m[np.triu_indices(n)])) for key, m in zip("rlgc", matrices, strict=True)
    )
    ends = [f"Rn{i} {'0' if i else 's'} a{i} {near_ohm[i]} | Rf{i} b{i} 0 {far_ohm[i]}" for i in range(n)]
    nodes = " ".join([*(f"a{i}" for i in range(n)), "0", *(f"b{i}" for i in range(n)), "0"])
    cards = f"V1 s 0 PWL(0 0 0.3n 1) | {' | '.join(ends)} | P1 {nodes} m | .model m cpl {model} length=1"
    probes = [f"v(b{i})" for i in range(n)]

    times_s = np.array([0.5e-9, 1.9e-9, 2.3e-9, 4.3e-9])  # between the groups of arrivals

    def transform(s):
        return chain.far_ends(s, matrices, near_ohm, far_ohm) * -np.expm1(-s * 0.3e-9) / (0.3e-9 * s * s)

    solved = tlcompare.solve(deck(cards + " | .tran 10p 4.5n"), times_s, probe=probes)
    for probe, expected in zip(probes, chain.inverted(transform, times_s, 4.5e-9), strict=True):
        assert np.abs(solved[probe] - expected).max() <= solved.uncertainty[probe] + 1e-8

    hertz = np.array([1e6, 4e8, 7e9])
    swept = tlcompare.solve(deck(cards.replace("PWL", "AC 1 PWL") + " | .ac dec 1 1meg 10g"), hertz, probe=probes)
    expected = chain.far_ends(2j * np.pi * hertz, matrices, near_ohm, far_ohm)
    assert np.abs(np.array([swept[probe] for probe in probes]) - expected).max() < 1e-11
