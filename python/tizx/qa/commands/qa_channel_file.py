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
        b"Run 3, by the window\n\ntx1,tx2,tx3\n" + PLAIN.encode(),
        b"0,1,2\n(1+2j),-0.5j,(3+0j)\n(-1.5-0.25j),1j,(0.002+0j)\n",
        b",0,1,2\n0,1+2i,-0.5i,3\n1,-1.5-0.25i,i,2e-3\n",
        b"\t0\t1\t2\n0\t1+2i\t-0.5i\t3\n1\t-1.5-0.25i\ti\t2e-3\n",
        b"User;A;B;C\n1;1+2i;-0,5i;3\n2;-1,5-0,25i;i;0,002\n",
        b'"V1" "V2" "V3"\n"1" 1+2i -0.5i 3\n"2" -1.5-0.25i 1i 2e-3\n',
        PLAIN.encode() + b"Measured in the lab\n",
        PLAIN.encode() + b"\nMeasured on 3 May 2024, at 915 MHz, by us\nGain: 30\n",
        PLAIN.replace(",", " ").encode() + b"Taken in 2024\n",
        b"user,a,b,c\nnear,1+2i,-0.5i,3\nfar,-1.5-0.25i,i,2e-3\nNote: rows are users, in order\n",
        b"Here is H, for 2 users:\n```csv\n" + PLAIN.encode() + b"```\nTry 1, 2 or 3.\n",
        b"~~~\n" + PLAIN.encode(),
        b"| user | a | b | c |\n|---|:--|--:|---|\n| near | 1+2i | -0.5i | 3 |\n"
        b"| far | -1.5-0.25i | i | 2e-3 |\n\nTable 1: the channel\n",
        b"The channel was:\nH = [1+2i, -0.5i, 3; -1.5-0.25i, 1i, 2e-3];\nas we measured it\n",
        b"near,1+2i,-0.5i,3\nfar,-1.5-0.25i,i,2e-3\n",
        b"H = [1+2i, -0.5i, 3; ...\n     -1.5-0.25i, 1i, 2e-3];",
        b">> H\nH =\n\n  1.0e+03 *\n"
        b"  Columns 1 through 2\n\n   0.001 + 0.002i   0 - 0.0005i\n"
        b"  -0.0015 - 0.00025i   0 + 0.001i\n\n"
        b"  Column 3\n\n   0.003 + 0i\n   0.000002 + 0i\n",
        b"# name: H\n# type: complex\n (1,2) (0,-0.5) (3,0)\n (-1.5,-0.25) (0,1) (0.002,0)\n",
        str(H).encode(),
        repr(H).encode(),
        np.array2string(H, max_line_width=40).encode(),
        str(H.tolist()).encode(),
    ],
)
@pytest.mark.filterwarnings("error")
def test_text_as_people_have_it(tmp_path, content):
    (tmp_path / "h.csv").write_bytes(content)
    assert read_channel(tmp_path / "h.csv") == pytest.approx(H, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "matrix", "other"),
    [
        ("(1.25),2\n3,4\n", [[1.25, 2], [3, 4]], "negative"),
        ("0,1\n0.5,2\n3,4\n", [[0, 1], [0.5, 2], [3, 4]], "header"),
        ("0,1\n1j,0\n", [[0, 1], [1j, 0]], "header"),
        ("0,0.5,2j\n1,3,4\n", [[0, 0.5, 2j], [1, 3, 4]], "numbers the rows"),
    ],
)
def test_of_two_readings_it_keeps_the_plain_one_and_warns(tmp_path, text, matrix, other):
    (tmp_path / "h.csv").write_text(text)
    with pytest.warns(UserWarning, match=other):
        assert read_channel(tmp_path / "h.csv").tolist() == matrix


def test_a_command_shows_that_warning_in_one_line(tmp_path):
    (tmp_path / "h.csv").write_text("(1.25),2\n3,4\n")
    done = tizx("simulate", "--channel", "h.csv", "--bytes", 0, "--output", ".", cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.startswith("tizx simulate: warning: h.csv: (1.25)")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("h.npy", lambda path: np.save(path, H)),
        ("h.npz", lambda path: np.savez_compressed(path, H=H, snr=3)),
        ("h.npz", lambda path: np.savez(path, H)),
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
        (b"1+2k,2\n1,2\n", "line 1: '1.2k' is not a number"),
        (b"a,2\n1,2\n", "line 1: 'a' is not a number"),
        (b"nan,nan\n1,2\n", "line 1: 'nan' is not a number"),
        (b"h1_re,h1_im\n1,2\n", "as one number"),
        (b"[[1 2 ... 3]\n [4 5 ... 6]]", "left entries out"),
        (b"1,2\n3\n", "line 2 has 1 values"),
        (b"1,2\n#DIV/0!,3\n", "line 2"),
        (b"1 +2i\n", "ambiguous"),
        (b"1,,2\n", "not a number"),
        (b"1,234;2\n", "ambiguous"),
        (b"1,05\n", "decimal comma"),
        (b"1,5+2,5i\n0,5-1,5i\n", "decimal comma"),
        (b"1,nan\n", "not a number"),
        (b"1e999\n", "infinity"),
        (b"__import__('os')\n", "no numbers"),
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


@pytest.mark.parametrize(
    "row", ["far,1+2i", "far,3", "far,n/a,n/a,n/a", "far,abc,def,ghi", "far,1,x,y"]
)
def test_a_broken_last_row_is_no_note(tmp_path, row):
    (tmp_path / "h.csv").write_text(f"near,1+2i,-0.5i,3\nmid,1,2i,3\n{row}\n")
    with pytest.raises(ValueError, match="line 3"):
        read_channel(tmp_path / "h.csv")


def test_pickles_and_rival_variables_are_refused(tmp_path):
    np.save(tmp_path / "h.npy", np.array([{}]))
    savemat(tmp_path / "h.mat", {"a": H, "b": H})
    for name, cause in ("h.npy", "numeric"), ("h.mat", "named H"):
        with pytest.raises(ValueError, match=cause):
            read_channel(tmp_path / name)


@given(st.text('0123456789.,;+-ije()[]=*aH \t\n"', max_size=40))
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
