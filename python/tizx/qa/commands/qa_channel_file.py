import contextlib

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.experiments import read_channel
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from support import assert_refused, tizx, tizx_json

H = np.array([[1 + 2j, -0.5j, 3], [-1.5 - 0.25j, 1j, 2e-3]])
PLAIN = "1+2i,-0.5i,3\n-1.5-0.25i,i,2e-3\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        b"sep=;\n1+2i;-0.5i;3;\n;;;\n-1.5-0.25i;1i;2E-03;\n",
        b'"1+2i","-0,5i",3\n"-1,5-0,25i",i,"0,002"\n',
        b"# H\n (1+2j), (-0-0.5j), (3+0j)\n (-1.5+-0.25j), (0+1j), (0.002+0j)",
        b"  1.0000 + 2.0000i   0.0000 - 0.5000i   3.0000 + 0.0000i\n -1.5 - 0.25i  0 + 1i  0.002\n",
    ],
)
def test_text_as_people_have_it(tmp_path, content):
    (tmp_path / "h.csv").write_bytes(content)
    assert np.array_equal(read_channel(tmp_path / "h.csv"), H)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("h.npy", lambda path: np.save(path, H)),
        ("h.txt", lambda path: np.savetxt(path, H)),
        ("h.csv", lambda path: np.savetxt(path, H, delimiter=",")),
        ("h.mat", lambda path: savemat(path, {"G": H, "note": "text"}, do_compression=True)),
        ("h.mat", lambda path: savemat(path, {"H": H, "snr": 3}, format="4")),
    ],
)
def test_what_numpy_and_matlab_write(tmp_path, name, save):
    save(tmp_path / name)
    assert np.array_equal(read_channel(tmp_path / name), H)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no numbers"),
        (b"a,b\n1,2\n", "line 1: 'a' is not a number"),
        (b"1,2\n3\n", "line 2 has 1 values"),
        (b"1,2\n#DIV/0!,3\n", "line 2"),
        (b"1 +2i\n", "ambiguous"),
        (b"1,,2\n", "not a number"),
        (b"1,234;2\n", "ambiguous"),
        (b"1,05\n", "decimal comma"),
        (b"1,5+2,5i\n0,5-1,5i\n", "decimal comma"),
        (b"1,nan\n", "not a number"),
        (b"1e999\n", "infinity"),
        (b"__import__('os')\n", "not a number"),
        (b"PK\x03\x04", "workbook"),
        (b"MATLAB 7.3 MAT-file", "v7.3"),
        (b"MATLAB 5.0 MAT-file", "not a readable"),
        (b"\x93NUMPY\x01", "not a readable"),
    ],
)
def test_an_unclear_file_names_its_cause(tmp_path, content, cause):
    (tmp_path / "h").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_channel(tmp_path / "h")


def test_pickles_and_rival_variables_are_refused(tmp_path):
    np.save(tmp_path / "h.npy", np.array([{}]))
    savemat(tmp_path / "h.mat", {"a": H, "b": H})
    for name, cause in ("h.npy", "numeric"), ("h.mat", "named H"):
        with pytest.raises(ValueError, match=cause):
            read_channel(tmp_path / name)


@given(st.text('0123456789.,;+-ije() \t\n"', max_size=40))
def test_any_text_gives_a_matrix_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_text(text)
    with contextlib.suppress(ValueError):
        h = read_channel(path)
        assert h.ndim == 2 and np.isfinite(h).all()


def test_simulate_takes_its_size_from_the_file(tmp_path):
    (tmp_path / "h.csv").write_text(PLAIN)
    args = "simulate", "--channel", "h.csv", "--bytes", 100, "--output", "."
    result = tizx_json(*args, cwd=tmp_path)
    assert len(result["users"]) == 2 and result["c_zf"] == pytest.approx(phy.zero_forcing(H)[1])
    assert_refused(tizx(*args, "--users", 3, cwd=tmp_path), "contradicts")
