import bz2
import gzip
import pickle

import numpy as np
import pytest
from ratecheck.solvers.data import DataError, read_data
from sklearn.datasets import dump_svmlight_file

A, Y = np.array([[0.5, 0, -2], [0, 0, 0], [0, 1e-3, 4]]), np.array([1.0, -1, 1])


@pytest.mark.parametrize("zero_based", [False, True])
@pytest.mark.parametrize(("name", "opener"), [("data", open), ("data.bz2", bz2.open), ("data.gz", gzip.open)])
def test_libsvm_as_scikit_learn_writes_it(tmp_path, zero_based, name, opener):
    with opener(tmp_path / name, "wb") as file:
        dump_svmlight_file(A, Y, file, zero_based=zero_based, comment="a comment")
    data = read_data(tmp_path / name)
    np.testing.assert_array_equal(data.A.toarray(), A)
    np.testing.assert_array_equal(data.y, Y)


@pytest.mark.parametrize("key", ["X", "A"])
def test_npz_with_a_column_of_labels(tmp_path, key):
    np.savez(tmp_path / "data.npz", **{key: A, "y": Y[:, None].astype(np.int8)})
    data = read_data(tmp_path / "data.npz")
    assert (data.A.tolist(), data.y.tolist()) == (A.tolist(), Y.tolist())


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent", None, "No such file"),
        ("data", b"", "no samples"),
        ("data", b"1\n-1\n", "no features"),
        ("data", b"1 1:2\n\n1,2,3\n", "line 3 is not LIBSVM"),
        ("data", b"\xff\xfe\x00", "line 1 is not LIBSVM"),
        ("data", b"1 1:2 1:3", "repeats an index"),
        ("data", b"1 -1:2", "index outside"),
        ("data", b"1 1:nan", "NaN"),
        ("data.bz2", b"1 1:2", "cannot read"),
        ("data.npz", pickle.dumps({"X": A, "y": Y}), "not a .npz"),
        ("data.npz", {"X": A}, "found X"),
        ("data.npz", {"X": A.astype(object), "y": Y}, "never loaded"),
        ("data.npz", {"X": A, "y": ["a", "b", "a"]}, "real numbers"),
        ("data.npz", {"X": A, "y": Y[1:]}, "3 samples but 2 labels"),
        ("data.npz", {"X": A, "y": A}, "one label"),
        ("data.npz", {"X": Y, "y": Y}, "a vector or a matrix"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_names_itself_and_the_cause(tmp_path, name, content, cause):
    if isinstance(content, dict):
        np.savez(tmp_path / name, **content)
    elif content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(DataError, match=cause) as raised:
        read_data(tmp_path / name)
    assert name in str(raised.value)
