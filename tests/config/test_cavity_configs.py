"""Configs with the section ``resonances``: several cavities, sweeps of n, and what is refused."""

import json

import pytest

from bimcore import InputError
from bimcore.config.run import Run, load_run

PAIR = [{"shape": "circle", "moved": {"x": -2}}, {"shape": "circle", "moved": {"x": 2}}]
RANGE = {"min": 2, "max": 3, "count": 3}


def load(billiard="circle", resonances=None, **more):
    section = {"depth": 0.1, **({"n": 2} if resonances is None else resonances)}
    given = {"billiard": billiard, "k": [3, 4], "resonances": section, **more}
    run = load_run(None, overrides=given)
    assert Run.from_record(json.loads(json.dumps(run.record()))).requests == run.requests
    return run


@pytest.mark.parametrize(
    ("billiard", "n", "axes", "last"),
    [
        ("circle", "2+0.1j", {}, [2 + 0.1j]),
        ("circle", [2, 3], {"n": [2, 3]}, [3]),
        ("circle", [2, "2+0.1i"], {"n": [1, 2]}, [2 + 0.1j]),
        (PAIR, [2, 3], {}, [2, 3]),
        (PAIR, RANGE, {"n": [2, 2.5, 3]}, [3, 3]),
        (PAIR, [2, [3, 4]], {"n[1]": [3, 4]}, [2, 4]),
    ],
)
def test_a_list_of_indices_is_a_sweep_unless_it_has_one_for_each_cavity(billiard, n, axes, last):
    run = load(billiard, {"n": n})
    assert run.sweep.axes == axes
    assert run.requests[-1].billiard.cavity_indices == last


def test_a_number_in_a_list_of_cavities_is_swept():
    run = load([PAIR[0], {"shape": "circle", "moved": {"x": RANGE}}])
    assert run.sweep.axes == {"cavities[1].moved.x": [2, 2.5, 3]}
    assert [request.billiard.diameter for request in run.requests] == pytest.approx([6, 6.5, 7])


def test_hard_obstacles_take_their_boundary_in_either_place():
    beside, within = load(PAIR, {}, boundary="neumann"), load(PAIR, {"boundary": "neumann"})
    assert beside.requests == within.requests
    assert beside.requests[0].billiard.condition == "neumann"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"resonances": {"n": 2, "polarization": "TE"}}, "Did you mean 'polarisation'"),
        ({"resonances": {"n": "glass"}}, "resonances.n: 'glass' is not a number"),
        ({"resonances": {"n": [2, 2]}}, "each n once"),
        ({"resonances": {"n": 2, "depth": None}}, "resonances.depth: is missing"),
        ({"resonances": {}}, "resonances.n: is missing"),
        ({"billiard": ["circle", "stadium"]}, "billiard: cavities 0 and 1 overlap"),
        ({"billiard": ["circle", {"shape": "cirle"}]}, r"billiard\[1\].shape"),
        (
            {"billiard": {"shape": "circle", "n": RANGE}, "resonances": {"n": [2, 3]}},
            "billiard.n: unknown argument",
        ),
        ({"boundary": "dirichlet"}, "not both"),
        ({"first": 5}, "first: is for the levels"),
        ({"unit": "mm"}, "unit: is for the levels"),
        ({"states": {"position": 0}}, "states: is for the levels"),
        ({"statistics": {"skip": 3}}, "statistics: is for the levels"),
        ({"depth": 0.1}, "Indent it under `resonances`"),
    ],
)
def test_faults_name_their_key(given, message):
    with pytest.raises(InputError, match=message):
        load(**given)
