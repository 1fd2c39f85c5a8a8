"""LIBSVM text, .npz archives, compression and limits."""

import bz2
import gzip
import io
import lzma
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest
from ratecheck.solvers.data import DataError, libsvm, limits, lines, read_data
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

A, Y = np.array([[0.5, 0, -2], [0, 0, 0], [0, 1e-3, 4]]), np.array([1.0, -1, 1])


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def npz(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def sparse_npz(layout="csr", **changes):
    file = io.BytesIO()
    sparse.save_npz(file, sparse.csr_array(A).asformat(layout))
    file.seek(0)
    return npz(**(dict(np.load(file)) | {"y": Y} | changes))


def announcing(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return zipped(**{"X.npy": file.getvalue(), "y.npy": b""})


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        # The extension misleads on purpose.
        (tmp_path / "data.gz").write_bytes(content)
        return read_data(tmp_path / "data.gz", **options)

    return read


@pytest.fixture(params=["whole", "in pieces"])
def either_way(request, monkeypatch):
    """Only a file of several pieces goes to scikit-learn's parser."""
    if request.param == "in pieces":
        monkeypatch.setattr(lines, "PIECE", 1)
        monkeypatch.setattr(libsvm, "PIECE", 1)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("zero_based", [False, True])
@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, bz2.compress, lzma.compress, lambda text: zipped(**{"a": text, "__MACOSX/._a": b"\0"})],
)
def test_libsvm_as_scikit_learn_writes_it(read, zero_based, pack):
    file = io.BytesIO()
    dump_svmlight_file(A, Y, file, zero_based=zero_based, comment="a comment", query_id=[7, 7, 8])
    data = read(pack(file.getvalue()))
    assert (data.A.toarray().tolist(), data.y.tolist()) == (A.tolist(), Y.tolist())
    assert ("indices: from 0" in data.notes) == zero_based and "qid: ignored" in data.notes


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_libsvm_as_people_type_it(read, encoding):
    data = read("# café\rspam 3:-2\t1:.5 # a_b\r\n\r\n  ham\r\nspam 2:1e-3 3:+4 ".encode(encoding))
    assert (data.A.toarray().tolist(), data.y.tolist()) == (A.tolist(), Y.tolist())
    assert data.A.has_canonical_format


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,2,3", "column 1: '1,2,3' is not one label"),
        ("1 1:2 1:3", "column 7: the index 1 is repeated"),
        ("1 -1:2", "column 3: the index '-1' is outside"),
        ("1 1:2 10000001:2", "column 7: the index '10000001' is outside"),
        ("1 99999999999999999999999:2", "column 3: the index .* is outside"),
        ("1 1:nan", "column 3: a missing value"),
        ("1 1:", "column 3: a missing value"),
        ("nan 1:1", "column 1: a missing value"),
        ("#N/A 1:1", "column 1: a missing value"),
        ("1 1:1e999", "column 3: '1e999' is too large"),
        ("1 1:1_0", "column 3: '1_0' is not a number"),
        ("1 1:0,5", "column 3: '0,5' has a comma"),
        ("1  1:1 2", "column 8: '2' is not LIBSVM's"),
        ("1:1 2:1", "column 1: the label is missing"),
        (" 7 1:1", "column 2: 7 is a third label"),
    ],
)
def test_a_bad_libsvm_line_is_located(read, line, cause):
    with pytest.raises(DataError, match=f"data.gz: line 4, {cause}"):
        read(f"# comment\n1 1:2\n\n{line}\n1 2:1\n-1 1:1\n-1 1:3\n".encode(), targets="classes")


@pytest.mark.parametrize("key", ["X", "A"])
@pytest.mark.parametrize("labels", [Y[:, None].astype(np.int8), ["yes", "no", "yes"], [b"b", b"a", b"b"]])
def test_dense_npz(read, key, labels):
    data = read(gzip.compress(npz(**{key: A, "y": labels})))
    assert (data.A.tolist(), data.y.tolist()) == (A.tolist(), Y.tolist())


def test_npz_may_hold_a_matrix_for_each_sample(read):
    assert read(npz(X=np.ones((3, 2, 4)), y=Y)).A.shape == (3, 2, 4)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_sparse_npz_stays_sparse(read, layout):
    assert read(sparse_npz(layout)).A.toarray().tolist() == A.tolist()


BAD_FILES = {
    "no samples": b"",
    "no features": b"1\n-1\n",
    "line 1, column 1: from 'Dear reader,' on": b"Dear reader,\nthis is a letter.\n",
    "line 2, column 3: the control character": b"1,2\n3,\x01\x02\n",
    "damaged UTF-16": b"\xff\xfe\x00",
    "damaged or cannot be unpacked": gzip.compress(b"1 1:2\n" * 100)[:-12],
    "more than 3 times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1 1:2")))),
    "must hold one file": zipped(a="1,2", b="3,4"),
    "spreadsheet": zipped(**{"[Content_Types].xml": "", "xl/workbook.xml": ""}),
    "web page": b"<!DOCTYPE html>\n<title>404</title>",
    "pickle, which is never loaded": pickle.dumps({"X": A, "y": Y}),
    "found X": npz(X=A),
    "both X and A": npz(X=A, A=A, y=Y),
    "objects, which are never loaded": npz(X=A.astype(object), y=Y),
    "real numbers": npz(X=A * 1j, y=Y),
    r"X\[2, 1\] is NaN": npz(X=np.where(A == 1e-3, np.nan, A), y=Y),
    r"y\[2\]: 'c' is a third label": npz(X=A, y=["a", "b", "c"]),
    "3 samples but 2 labels": npz(X=A, y=Y[1:]),
    "one label": npz(X=A, y=A),
    "a vector or a matrix": npz(X=Y, y=Y),
    "sparse matrix is damaged": sparse_npz(indices=np.array([0, 2, 1, 99])),
    r"entry \[2, 1\] is NaN": sparse_npz(data=np.array([1, 1, np.inf, 1])),
    "features are more than the limit": sparse_npz(shape=np.array([3, 10**12])),
    "entries are more than the limit": announcing((10**6, 10**6)),
    "too short for its shape": announcing((10**4, 10**4)),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_names_itself_and_the_cause(read, cause):
    with pytest.raises(DataError, match=rf"data\.gz.*{cause}"):
        read(BAD_FILES[cause])


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped(a=text), lambda text: npz(X=text, y=Y)])
def test_too_much_content_is_refused_before_it_is_held(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MOST_BYTES", 100_000)
    content = pack(b"1,2\n" * 4_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="larger than the limit of 100,000 bytes"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 8_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("content", [b"1 1:2\n", npz(X=A, y=Y)], ids=["libsvm", "npz"])
def test_a_target_column_is_not_ignored_where_there_is_none(read, content):
    with pytest.raises(DataError, match="only a table takes --target"):
        read(content, target=1)
