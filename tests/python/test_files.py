"""Files and code that other programs write, open or run."""

import ctypes
import json
import shutil
import subprocess
from fractions import Fraction

import gainsmith
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy
from judge import PLANTS

AIRCRAFT = {key: np.array(json.loads((PLANTS / "aircraft.json").read_text())[key]) for key in "ABC"}
WRITERS = {
    "level4.mat": lambda path: scipy.io.savemat(path, AIRCRAFT, format="4"),
    "compressed.mat": lambda path: scipy.io.savemat(path, {**AIRCRAFT, "remark": "x"}, do_compression=True),
    "struct.mat": lambda path: scipy.io.savemat(path, {"plant": AIRCRAFT}),
    "sparse.mat": lambda path: scipy.io.savemat(path, {**AIRCRAFT, "A": scipy.sparse.csc_array(AIRCRAFT["A"])}),
    "integer.mat": lambda path: scipy.io.savemat(path, {**AIRCRAFT, "C": AIRCRAFT["C"].astype(np.int16)}),
    "plain.npz": lambda path: np.savez(path, **AIRCRAFT),
    "swapped.npz": lambda path: np.savez_compressed(path, **{k: v.astype(">f8", "F") for k, v in AIRCRAFT.items()}),
}


@pytest.fixture(scope="module")
def proof():
    return gainsmith.certify(PLANTS / "aircraft.json").certificate


@pytest.mark.parametrize("name", WRITERS)
def test_a_binary_file_holds_exactly_the_plant_of_the_json_file(name, proof, tmp_path):
    WRITERS[name](tmp_path / name)
    assert gainsmith.verify(proof, tmp_path / name).valid


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("key", "context"), [("N", {"R": 2}), ("Ad", {"dt": 0.1})])
def test_a_workspace_draws_a_warning_only_for_a_likely_mistake(key, context, tmp_path):
    workspace = {"A": -0.5, "B": 1, key: 0.25, "unrelated": np.ones(3)}
    np.savez(tmp_path / "harmless.npz", **workspace)
    np.savez(tmp_path / "doubtful.npz", **workspace, **context)
    assert gainsmith.certify(tmp_path / "harmless.npz")
    with pytest.warns(UserWarning, match=f"{key} is ignored"):
        gainsmith.certify(tmp_path / "doubtful.npz")


@pytest.mark.parametrize(("name", "load"), [("result.mat", scipy.io.loadmat), ("result.npz", np.load)])
def test_a_result_opens_in_scipy_and_numpy(name, load, tmp_path):
    result = gainsmith.design(AIRCRAFT, starts=2, output=tmp_path / name)
    np.testing.assert_array_equal(load(tmp_path / name)["K"], result.K)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_opens_our_files_and_we_open_its(proof, tmp_path):
    for name in ("gain.mat", "gain.m"):
        result = gainsmith.design(AIRCRAFT, starts=2, output=tmp_path / name)
    scipy.io.savemat(tmp_path / "given.mat", AIRCRAFT)
    script = "load given.mat; save -v7 own.mat A B C; gain; saved = load('gain.mat'); printf('%.17g ', K', saved.K')"
    printed = subprocess.check_output(["octave-cli", "--eval", script], cwd=tmp_path, text=True)
    assert list(map(float, printed.split())) == 2 * list(result.K.flat)
    assert gainsmith.verify(proof, tmp_path / "own.mat").valid


def compiled(source, folder):
    (folder / "code.c").write_text(source)
    subprocess.run(
        ["cc", "-Wall", "-Werror", "-shared", "-fPIC", "code.c", "-o", "code.so", "-lm"], cwd=folder, check=True
    )
    return ctypes.CDLL(str(folder / "code.so"))


def test_a_header_compiles_and_holds_the_gain(tmp_path):
    result = gainsmith.design({**AIRCRAFT, "name": '*/ "\n#error'}, starts=2, output=tmp_path / "loop.h")
    code = compiled('#include "loop.h"\ndouble entry(int i, int j) { return loop_K[i][j]; }\n', tmp_path)
    code.entry.restype = ctypes.c_double
    assert [[code.entry(i, j) for j in range(2)] for i in range(2)] == result.K.tolist()


@pytest.mark.parametrize(
    ("name", "options"),
    [("no-gain.json", {}), ("aircraft.json", {}), ("motor.json", {}), ("pendulum.m", {"poles": "a,a,b+c*i,b-c*i"})],
)
def test_exported_families_agree_with_the_exact_member(name, options, tmp_path):
    def family(**more):
        return gainsmith.family(PLANTS / name, reduce_limit=0, **options, **more)

    symbols = family().symbols
    point = {symbol: Fraction(index + 2, 4) for index, symbol in enumerate(symbols)}
    member = family(at=point)

    # Numbers go in as the script defines its symbols, which keeps shared terms from being written out.
    scope = {}
    script = repr(family(format="sympy"))
    for symbol, value in point.items():
        script = script.replace(f"{symbol} = symbols(", f"{symbol} = Rational('{value}') or symbols(")
    exec(script, scope)
    assert scope["K"] == sympy.Matrix(member.K_exact)

    rows, columns = member.K.shape
    source = repr(family(format="c")).replace("static inline ", "")
    code, outputs = compiled(source + "\n", tmp_path), [(ctypes.c_double * 256)() for _ in range(3)]
    code.gain_family((ctypes.c_double * len(point))(*map(float, point.values())), *outputs)
    np.testing.assert_allclose(np.reshape(outputs[0][: rows * columns], (rows, columns)), member.K, rtol=1e-6)


def test_a_family_is_a_sympy_matrix_of_stabilizing_gains():
    family = gainsmith.family(([[0, 1], [0, 0]], [[0], [1]]))
    assert all(sympy.factor(entry).is_positive for entry in family.K)
