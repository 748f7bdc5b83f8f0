"""No user's file is lost or altered by a failed write, by our temporary files or through a link. Names plot safely."""

import errno
import os
import resource
import stat
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import satsplit
from satsplit import InputError, files
from satsplit.cli.main import main
from tests.cli.test_command import LINE

CHAIN = [[1, 2], [-2, 3]]
WRITERS = {
    "result.json": lambda path: satsplit.count(CHAIN).save(path),
    "count.png": lambda path: satsplit.count(CHAIN).plot(path),
    "marginals.svg": lambda path: satsplit.marginals(CHAIN).plot(path),
    "run.ckpt": lambda path: satsplit.count(CHAIN, "split", replicates=3, checkpoint=path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_fails_halfway_leaves_the_old_file(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises((OSError, InputError), match=os.strerror(errno.EFBIG)):
            WRITERS[name](path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before and os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_keeps_its_mode_and_its_links(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    (plain := tmp_path / "plain").touch()
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o600)
    (link := tmp_path / f"link-{name}").symlink_to(path)
    first = path.stat().st_ino
    os.link(path, tmp_path / "kept")  # This link keeps the next file from reusing the inode number.
    WRITERS[name](link)
    assert link.is_symlink() and path.stat().st_ino != first and stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    satsplit.count(CHAIN).save(pipe)
    assert b'"exact": "4"' in os.read(reader, 10_000) and pipe.is_fifo()
    os.close(reader)


def test_an_error_names_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"missing/result\.json"):
        satsplit.count(CHAIN).save(tmp_path / "missing" / "result.json")


def test_samples_that_are_no_plain_data_are_refused_before_the_file_is_touched(tmp_path):
    result = satsplit.probability(lambda x: x[:, 0], 1, 1, replicates=1)
    states = np.array([{1}] * len(result.samples.scores))
    (path := tmp_path / "result.json").write_text("old")
    with pytest.raises(InputError, match="other objects"):
        replace(result, samples=replace(result.samples, states=states)).save(path)
    assert path.read_text() == "old"


def test_a_checkpoint_touches_no_neighbour_and_clears_its_own_drafts(tmp_path):
    neighbours = {"job.lock": "mine", "job.part": LINE, "job.tmp": "", ".job.lock": ""}
    for name, text in neighbours.items():
        (tmp_path / name).write_text(text)
    files.beside(tmp_path / "job", "0123456789abcdef.part").write_text("left by a kill")
    assert main(["count", str(tmp_path / "job.part"), "--method=split", "--checkpoint", str(tmp_path / "job")]) == 0
    assert {path.name: path.read_text() for path in tmp_path.iterdir() if path.name != "job"} == neighbours


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("command", ["count", "marginals"])
def test_a_plot_never_takes_the_place_of_the_input(tmp_path, link, command, capsys):
    (formula := tmp_path / "f.cnf").write_text(LINE)
    link(formula, picture := tmp_path / "f.png")
    assert main([command, str(formula), "--plot", str(picture)]) == 2
    assert "would overwrite" in capsys.readouterr().err and formula.read_text() == picture.read_text() == LINE


def test_a_plot_never_takes_the_place_of_standard_input(tmp_path):
    (picture := tmp_path / "f.svg").write_text(LINE)
    with picture.open() as stream:
        done = subprocess.run([sys.executable, "-m", "satsplit", "count", "-", "--plot", picture], stdin=stream)
    assert done.returncode == 2 and picture.read_text() == LINE


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


LONG = "Powertrain_Transmission_Automatic_EightSpeed_" * 2


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_stay_text_and_stay_apart_in_a_picture(tmp_path):
    names = [f"{LONG}A", f"{LONG}B", f"{LONG}X{LONG}", f"{LONG}Y{LONG}", "a\x01<b>--$c$", "twin", "twin", "表示"]
    (formula := tmp_path / "f.cnf").write_bytes(
        "".join(f"c {v} {n}\n" for v, n in enumerate(names, 1)).encode() + b"p cnf 8 0\n"
    )
    figure = satsplit.marginals(formula).plot(tmp_path / "f.svg")
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels[:2] == names[:2] and "_X" in labels[2] and "_Y" in labels[3] and max(map(len, labels)) < 125
    assert labels[4:7] == ["a\\x01<b>--$c$", "twin (6)", "twin (7)"] and labels[7].startswith("表示")
    assert set(labels) <= set(svg_texts(tmp_path / "f.svg"))
    assert figure.axes[0].get_position().width * figure.get_figwidth() > 4


def test_the_names_of_a_scores_inputs_stay_text_and_stay_apart_in_a_picture(tmp_path):
    stats = pytest.importorskip("scipy.stats")
    inputs = dict.fromkeys([f"{LONG}X{LONG}", f"{LONG}Y{LONG}", "a\x1b$b$"], stats.norm())
    result = satsplit.probability(lambda v: sum(v.values()), 5, inputs, rng=1)
    result.plot(tmp_path / "f.svg")
    texts = svg_texts(tmp_path / "f.svg")
    assert "a\\x1b$b$" in texts and all(any(part in text for text in texts) for part in ("_X", "_Y"))
    assert "\x1b" not in str(result) + result._repr_html_()
