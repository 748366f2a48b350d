"""The second checker must agree with `verify` on every certificate, and on changed ones."""

import json
import os
import subprocess
import sys
from pathlib import Path
from random import Random

import gainsmith
import pytest
from checkers import agreed_verdict, changed, parse
from gainsmith.audit import audit

ROOT = Path(__file__).parents[2]
STORED = {path.stem: path for path in sorted(ROOT.glob("tests/fixtures/format-*/certificates/*.json"))}
FROM_RUST = sorted(Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).glob("tmp/certificates/*.json"))
ROUNDS = int(os.environ.get("GAINSMITH_ROUNDS", "6"))


def stored(name):
    return parse(STORED[name].read_text("utf-8"))


def assert_changes_get_one_verdict(text, random, count):
    document = parse(text)
    return [agreed_verdict(changed(document, random)) for _ in range(count)]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_certificate_is_valid_and_some_changes_of_it_are_not(name):
    text = STORED[name].read_text("utf-8")
    assert agreed_verdict(text)
    assert not all(assert_changes_get_one_verdict(text, Random(name), 3 * ROUNDS))


@pytest.mark.skipif(not FROM_RUST, reason="cargo test has not run")
def test_the_certificates_of_the_rust_tests_get_one_verdict():
    assert any([agreed_verdict(path.read_text("utf-8")) for path in FROM_RUST])


def matrix(random, rows, columns, scale=1, zeros=0.3):
    return [
        [0 if random.random() < zeros else random.randint(-3, 3) / scale for _ in range(columns)] for _ in range(rows)
    ]


def any_plant(random, n, m, p, dt=0):
    plant = {"A": matrix(random, n, n, 2 if dt else 1), "B": matrix(random, n, m), "C": matrix(random, p, n), "dt": dt}
    return plant | ({"D": matrix(random, p, m, 4)} if random.random() < 0.3 else {})


def stable_plant(random, n, m, p, dt=0):
    """Each row of A is dominated by its diagonal."""
    plant = any_plant(random, n, m, p, dt) | {"A": matrix(random, n, n, 100)}
    plant["B"], plant["C"] = matrix(random, n, m, zeros=0), matrix(random, p, n, zeros=0)
    for i in range(n):
        plant["A"][i][i] = random.randint(-6, 6) / 10 if dt else -random.randint(1, 6)
    return plant


def any_region(random, dt=0):
    continuous = [{"damping": 0.6}, {"damping": 0.5, "decay": 0.1}, {"radius": 30, "decay": 0.05}]
    return random.choice([{}, {"decay": 0.05}, *([{"radius": 0.98}] if dt else continuous)])


def any_controller(random):
    terms = random.choice(["pi", "pd", "pid"])
    return {"controller": terms} | ({"filter": random.choice([0, 0.1, 0.5])} if "d" in terms else {})


def static(random):
    dt, (m, p) = random.choice([0, 0, 0.5]), random.choice([(1, 1), (1, 2), (2, 1), (2, 2)])
    plants = [any_plant(random, random.randint(1, 4), m, p, dt) for _ in range(random.choice([1, 1, 2]))]
    limits = random.choice([{}, {"max_gain": 2}, {"k_min": 0}]) if m * p < 4 else {"structure": "diagonal"}
    return gainsmith.certify(plants, **limits, **any_region(random, dt))


def small_controller(random):
    dt, (m, p) = random.choice([0, 0, 0.5]), random.choice([(1, 1), (1, 1), (1, 2), (2, 1)])
    law = any_controller(random) if m * p == 1 or random.random() < 0.7 else {"order": 1}
    region = random.choice([{}, {"decay": 3}, {"max_gain": 0.5}])
    return gainsmith.certify(any_plant(random, random.randint(1, 3), m, p, dt), **law, **region, time_limit=3)


def large_controller(random):
    """With this many states the witness is a Lyapunov matrix, which depends on the controller's realization."""
    dt, (m, p) = random.choice([0, 0.5]), random.choice([(1, 1), (1, 2), (2, 1), (2, 2), (3, 2)])
    law = random.choice([any_controller(random)] * 3 + [{"order": 2}])
    return gainsmith.certify(stable_plant(random, 8, m, p, dt), **law, **any_region(random, dt), time_limit=3)


def low_rank(random):
    dt, (m, p) = random.choice([0, 0.5]), random.choice([(2, 2), (2, 3), (3, 2)])
    left, right = [random.randint(1, 3) for _ in range(m)], [random.randint(1, 3) for _ in range(p)]
    gain = [[0] * 2 * p + [a * b / 10000 for b in right] for a in left]
    plant = stable_plant(random, random.choice([2, 8]), m, p, dt)
    return gainsmith.analyze(plant, gain=gain, controller="pid", filter=0.5)


def formula(random):
    dt = random.choice([0, 0, 0.5])
    choices = ["k*(z-a)/(z^2-b/9)"] if dt else ["k*(s+a)/(s+b)", "k*(s+a)*(s+b)/(s+2)", "k/(s^2+a*s+b)"]
    plant = stable_plant(random, random.choice([2, 8]), 1, 1, dt)
    plant.pop("D", None)
    gain = [[0.001, random.randint(1, 3), random.randint(1, 3)]]
    return gainsmith.analyze(plant, gain=gain, controller=random.choice(choices))


def sampled(random):
    plant, kind = stable_plant(random, 2, 2, random.randint(1, 2)), random.randrange(4)
    if kind == 0:
        return gainsmith.certify(plant, sample=0.2, **any_controller(random), time_limit=3)
    method = {"method": "fast-sampling", "steps": 3} if kind == 1 else {"steps": [2, 3]}
    return gainsmith.periodic(plant, period=0.5, **method, **random.choice([{}, {"decay": 0.3}, {"max_gain": 5}]))


def delayed(random):
    def entry():
        return f"{random.randint(1, 3)}*exp(-{random.randint(0, 2)}*s)/({random.randint(1, 3)}*s+1)"

    if random.random() < 0.5:
        plant = {"tf": [[entry(), entry()], [entry(), entry()]]}
        return gainsmith.analyze(plant, gain=[[0.05, 0, 0, 0], [0, 0.05, 0.01, 0]], controller="pd", filter=0.5)
    plant = random.choice([stable_plant, any_plant])(random, 2, 1, 1) | {"delay": random.choice([0.1, 1])}
    return gainsmith.certify(plant, **random.choice([{}, {"decay": 0.05}, any_controller(random)]), time_limit=3)


def ranges(random):
    dt = random.choice([0, 0, 0.5])
    plant = random.choice([stable_plant, stable_plant, any_plant])(random, 2, 1, 1, dt)
    plant["parameters"] = {"m": [1, 1.5, 2], "k": random.choice([[-0.1, 0.2], [1, 1], [-1, 1]])}
    plant["A"][0][1], plant["B"][1][0] = "k/(4*m)", random.choice(["1/m", "k*m"])
    if dt == 0 and random.random() < 0.3:
        return gainsmith.certify(plant | {"delay": 0.2}, time_limit=3)
    law = random.choice([{}, {}, any_controller(random)])
    return gainsmith.certify(plant, **law, **any_region(random, dt), time_limit=3)


def placement(random):
    n, m, p = random.choice([(2, 1, 1), (2, 1, 2), (3, 1, 2), (3, 2, 1), (2, 2, 2), (3, 2, 3)])
    poles = random.choice([["-1+1i", "-1-1i", "-2"], ["-1", "-1", "-3"]])[:n]
    structure = {"structure": "diagonal"} if m == p == 2 else {}
    return gainsmith.place(any_plant(random, n, m, p), poles=",".join(poles), **structure)


PROBLEMS = [static, small_controller, large_controller, low_rank, formula, sampled, delayed, ranges, placement]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_fresh_certificate_is_valid_and_its_changes_get_one_verdict(problem):
    count = 0
    for seed in range(ROUNDS):
        random = Random(f"{problem.__name__} {seed}")
        try:
            certificate = problem(random).certificate
        except gainsmith.InputError:
            continue
        if certificate:
            count += 1
            assert agreed_verdict(certificate.json), seed
            assert_changes_get_one_verdict(certificate.json, random, 6)
    assert count >= ROUNDS / 2


PAIR = {"A": [[1, 1], [0, 2]], "B": [[1, 0], [0, 1]]}
SPLIT = [["exp(-s)/(a*s+1)", "1/(s+k)"], ["exp(-2*s)*(s+k)/(s+2)/(s+a)", "exp(-s)/(s+k)"]]
RARE = [
    (PAIR, {"controller": "pid", "structure": [[None, 0.5], [0, None]]}),
    (PAIR, {"controller": "pi", "k_max": 0, "structure": "diagonal"}),
    ({"A": [[0, 1], [0, 0]], "B": [[0, 0], [1, 1]], "C": [[1, 0], [1, 0]]}, {"controller": "pi"}),
    ({"num": [1], "den": [1, 0, 0, 0]}, {"controller": "pid", "filter": 1, "decay": 2}),
    ({"num": [1], "den": [1, 0, 0, 0]}, {"order": 1}),
    ({"tf": "1/(s+1)^2"}, {"order": 1, "sample": 0.1}),
    ({"tf": SPLIT, "parameters": {"a": [1, 2], "k": [1, 2, 3]}}, {"max_gain": 0.05}),
    ({"tf": "k*exp(-s)/(T*s+1)", "parameters": {"k": [1, 2], "T": [3, 4]}}, {"controller": "pid", "filter": 0}),
]


@pytest.mark.parametrize(("plant", "options"), RARE)
def test_a_rare_kind_of_certificate_is_valid_and_its_changes_get_one_verdict(plant, options):
    text = gainsmith.certify(plant, **options).certificate.json
    assert agreed_verdict(text)
    assert_changes_get_one_verdict(text, Random(0), ROUNDS)


LAGS = {"tf": "1/((s+1)*(s+2))"}
UNSTABLE = {"tf": "1/((s-1)*(0.1*s+1))"}
CHANNELS = {"B": [[0], [1]], "C": [[1, 0.5]], "B1": [[1], [0.5]], "C1": [[1, 0], [0, 0]], "D12": [[0], [1]]}
SPRING = {"A": [[0, 1], [-2, -1]], **CHANNELS}
STEPPED = {"A": [[0.5, 1], [0, 0.9]], **CHANNELS, "D21": [[0.3]], "dt": 0.5}
SQUARE = {"A": [[-1, 1], [0, -2]], "B": [[1, 0], [0.5, 1]], "C": [[1, 0], [1, 1]]}
NOISY = SQUARE | {"C": [[1, 0]], "B1": [[1, 0], [1, 0]], "C1": [[1, 0]], "D21": [[0, 1]]}
VARIED = SPRING | {"A": [[0, 1], ["-k", "-1/m"]], "parameters": {"k": [1, 2], "m": [1, 1.5]}}
VARIED_STEPPED = STEPPED | {"A": [["a", 1], [0, 0.9]], "parameters": {"a": [0.4, 0.5]}}
THIRD = {"A": [[1, 1, 0], [0, -2, 1], [1, 0, -1]], "B": [[1], [0.5], [0]], "C": [[0, 1, 0], [1, 0, 1]]}
TWO = [SPRING, SPRING | {"A": [[0, 1], [-1, -2]]}]
DIAGONAL = {"structure": "diagonal", "max_gain": 2}
IDEAL = {"controller": "pd", "filter": 0, "max_gain": 2}
ON_INPUTS = {"controller": "pd", "filter": 0.5, "structure": [[None, 5, None, 0.2]]}
COSTS = {
    "lqr": ("covers", SPRING, {"gap": 0.1}),
    "lqr-start": ("storage", SPRING | {"x0": [[1], [2]], "S": [[0.5], [0]]}, {}),
    "lqr-region": ("covers", SPRING, {"damping": 0.3, "decay": 0.2, "radius": 5, "gap": 0.05}),
    "lqr-offsets": ("integral", THIRD, {"gap": 0.01}),
    "lqr-discrete": ("covers", STEPPED, {"gap": 0.1}),
    "lqr-integrators": ("storage", STEPPED, {"controller": "pid", "filter": 0.5}),
    "lqr-integrators-on-inputs": ("storage", SQUARE | {"B": [[0.5], [1]]}, {"controller": "pi", "decay": 0.2}),
    "lqr-ideal": ("storage", SPRING | {"C": [[1, 0]]}, IDEAL),
    "lqr-sum": ("covers", TWO, {"gap": 0.01}),
    "lqr-max": ("covers", TWO, {"combine": "max", "gap": 0.1}),
    "lqr-ranges": ("points", VARIED, {"gap": 0.1}),
    "h2-order": ("state-feedback", SPRING, {"objective": "h2", "order": 1}),
    "h2-dual": ("transposed", NOISY, {"objective": "h2", "max_gain": 1}),
    "h2-discrete": ("covers", STEPPED, {"objective": "h2", "gap": 0.1}),
    "h2-ranges": ("steps", VARIED_STEPPED, {"objective": "h2"}),
    "hinf-discrete": ("covers", STEPPED, {"objective": "hinf", "gap": 0.1}),
    "hinf-ranges": ("points", VARIED, {"objective": "hinf", "max_gain": 2, "gap": 0.1}),
    "hinf-discrete-ranges": ("steps", VARIED_STEPPED, {"objective": "hinf"}),
    "msg-ideal": ("covers", SPRING, {"objective": "msg", "limit": {"mt": 0.5}, "gap": 0.1} | IDEAL),
    "msg-formula": ("storage", LAGS, {"objective": "msg", "controller": "k*(s+a)/(s+3)", "max_gain": 2}),
    "msg-delay": ("steps", {"tf": "exp(-s)/(5*s+1)"}, {"objective": "msg", "limit": {"mks": 0.5}}),
    "mixed": ("storage", LAGS, {"weight": {"S": "(s+3)/(2*s^2+4*s+1)", "KS": 0.5, "T": "s/(s+4)"}}),
    "mixed-rows": ("covers", SQUARE, {"weight": {"S": "(s+2)/(s+1)"}, "gap": 0.1} | DIAGONAL),
    "mixed-matrix": ("storage", SQUARE, {"weight": {"S": "[1/(s+1), 1/(s+3); 1/(s+2), 2]"}} | DIAGONAL),
    "mixed-integrator": ("covers", LAGS, {"weight": {"S": "(s+0.4)/s"}, "controller": "pi", "max_gain": 3, "gap": 0.1}),
    "mixed-improper": ("steps", LAGS, {"weight": {"T": "s+1"}, "k_min": 1}),
    "mixed-discrete": ("covers", STEPPED, {"weight": {"S": "(z-0.2)/(z-0.5)"}, "gap": 0.1}),
}
LIMITS = {
    "kept": ("storage", SPRING, {"limit": {"ms": 2, "h2": 5}}),
    "peak": ("covers", UNSTABLE, {"limit": {"mt": 1.05}}),
    "idle": ("covers", UNSTABLE, {"limit": {"mks": 0.9}, "controller": "pi", "max_gain": 5}),
    "block": ("covers", PAIR, {"limit": {"mks": 0.5}}),
    "states-on-inputs": ("covers", PAIR | {"B": [[0], [1]]}, {"limit": {"mks": 0.3}} | ON_INPUTS),
    "energy": ("state-feedback", SPRING, {"limit": {"lqr": 0.1}}),
    "ranges": ("points", VARIED, {"limit": {"lqr": 0.1}}),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*COSTS, *LIMITS])
def test_a_certificate_of_costs_is_valid_and_its_changes_get_one_verdict(name, tmp_path):
    word, plant, options = (COSTS | LIMITS)[name]
    job = gainsmith.design if name in COSTS else gainsmith.certify
    objective = {"objective": "mixed"} if "weight" in options else {}
    text = job(plant, **objective, **options, certificate=tmp_path / "proof.json").certificate.json
    assert f'"{word}"' in text
    assert agreed_verdict(text)
    assert_changes_get_one_verdict(text, Random(name), ROUNDS)


def test_the_stored_covers_use_every_form():
    text = "".join(path.read_text("utf-8") for name, path in STORED.items() if "cover" in name)
    names = ["bounds", "signs", "minor", "pole", "gain", "resonance", "point", "integral"]
    assert [name for name in names if f'"{name}",' not in text] == []


def one_gain(plant, costs, leaf, **constraints):
    """The claim that the gain 0 breaks the limits. With no free entry, its cover is one leaf."""
    constraints = {"structure": [[0]]} | constraints
    evidence = {"kind": "covers", "covers": [{"frames": [], "charts": [[leaf]]}]}
    claim = {"format": 2, "claim": "infeasible", "plants": [plant], "constraints": constraints}
    return json.dumps(claim | {"costs": costs, "evidence": evidence})


LAG = {"A": [[-1]], "B": [[1]], "C": [[1]]}
CUBIC = {"A": [[-1, 1, 0], [0, -1, 1], [0, 0, -1]], "B": [[0], [0], [1]], "C": [[1, 0, 0]]}
LOOSE = {"limits": {"lqr": 100, "ms": 100}}
FALSE_COVERS = {
    "no facts": one_gain(LAG, LOOSE, []),
    "no terms": one_gain(LAG, LOOSE, [[]]),
    "no weight": one_gain(LAG, LOOSE, [[[0, "signs", 0, 0, 0, 1]]]),
    "a negative weight": one_gain(LAG, LOOSE, [[[-1, "signs", 0, 0, 0, 1]]]),
    "a coefficient past the degree": one_gain(LAG, LOOSE, [[[1, "signs", 0, 0, 0, 2]]]),
    "a minor past the degree": one_gain(CUBIC, LOOSE, [[[1, "minor", 0, 0, 3]]]),
    "a point inside the region": one_gain(LAG, LOOSE, [[[1, "pole", 0, 0, [-1, 0]]]]),
    "no direction": one_gain(LAG, LOOSE, [[[1, "gain", 0, "ms", 101, [0, 1], [[0, 0]]]]]),
    "a gain at a pole": one_gain(LAG, LOOSE, [[[1, "gain", 0, "ms", 101, [-1, 0], [[1, 0]]]]]),
    "a resonance of first order": one_gain(LAG, LOOSE, [[[1, "resonance", 0, "ms", 101, 0, 0, 0]]]),
    "a limit that is met exactly": one_gain(LAG, {"limits": {"ms": 1}}, [[[1, "gain", 0, "ms", 1, None, [[1, 0]]]]]),
    "a numerator without weight": one_gain(
        LAG | {"Q": [[0]]}, LOOSE, [[[1, "integral", 0, "lqr", 101, [[-1, 0]], []]]]
    ),
    "a weight that resonates": one_gain(
        LAG,
        {"limits": {"mixed": 100}, "weights": {"KS": "1/(s^2+1)"}},
        [[[1, "gain", 0, "mixed", 101, [0, 1], [[1, 0]]]]],
    ),
    "a derivative of the initial state": one_gain(
        SPRING | {"C": [[1, 0]]},
        LOOSE,
        [[[1, "point", 0, "lqr", 101, [1000, 0]]]],
        controller="pd",
        filter=0,
        structure=[[0.5, 1]],
    ),
}


@pytest.mark.parametrize("name", FALSE_COVERS)
def test_a_degenerate_form_proves_nothing(name):
    assert not agreed_verdict(FALSE_COVERS[name])


def test_a_cover_of_one_gain_shows_a_limit_that_is_broken():
    assert agreed_verdict(one_gain(LAG, {"limits": {"ms": 0.9}}, [[[1, "gain", 0, "ms", 1, None, [[1, 0]]]]]))


@pytest.mark.parametrize("name", ["cost-storage", "cost-subdivision"])
def test_a_negative_level_is_not_taken_for_its_square(name):
    document = stored(name)
    for entry in document["costs"]["above"]:
        entry["level"] = f"-{entry['level']}"
    assert not agreed_verdict(json.dumps(document))


def objects(value):
    if isinstance(value, dict):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else []:
        yield from objects(item)


@pytest.mark.parametrize(
    "name", ["routh", "idle-cases", "box", "points", "sweep", "placed", "cofactors", "cost-cover", "cost-storage"]
)
def test_an_unknown_key_is_never_ignored(name):
    document = stored(name)
    for owner in list(objects(document)):
        owner["unheard_of"] = 1
        verdict = audit(document)
        assert verdict.status == "malformed"
        assert "unheard_of" in verdict.reason
        del owner["unheard_of"]


@pytest.mark.parametrize("name", [name for name in STORED if name != "squares"])
def test_a_value_of_the_wrong_type_gets_a_verdict_and_no_exception(name):
    random = Random(name)
    for _ in range(5 * ROUNDS):
        document = owner = stored(name)
        key = random.choice(list(owner))
        while isinstance(owner[key], dict | list) and owner[key] and random.random() < 0.8:
            owner = owner[key]
            key = random.choice(list(owner) if isinstance(owner, dict) else range(len(owner)))
        owner[key] = random.choice([None, True, [], [[]], {}, "", "x", "1/0", "(1", -1, 0, 10**6, [1], [[1, 2], [3]]])
        verdict = audit(document)
        assert bool(verdict.reason) != bool(verdict)
        assert not verdict or agreed_verdict(json.dumps(document))


def command(path):
    done = subprocess.run([sys.executable, "-m", "gainsmith.audit", path], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_command_prints_the_claim_and_has_the_exit_codes_of_verify(tmp_path):
    code, text = command(STORED["routh"])
    assert code == 0
    assert all(words in text for words in ("stabilized", "damping: 0.3", "K: [[2.02178, 0.318144, 1]]"))
    costs = stored("cost-cover")["costs"]
    assert all(
        words in audit(STORED["cost-cover"]).claim for words in (f"most {costs['high']}", f"below {costs['low']}")
    )
    (tmp_path / "false.json").write_text(json.dumps(stored("routh") | {"K": [[-9, 1, 1]]}))
    code, text = command(tmp_path / "false.json")
    assert (code, "Routh's test" in text) == (1, True)
    (tmp_path / "cut.json").write_text('{"format": 1')
    for name in ("cut.json", "missing.json"):
        code, text = command(tmp_path / name)
        assert (code, text.startswith("error:"), name in text) == (2, True, True)


def test_without_flint_the_audit_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(ImportError, match=r"gainsmith\[audit\]"):
        audit(STORED["routh"])
