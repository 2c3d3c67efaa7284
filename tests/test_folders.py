import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import pydsc
from pydsc import PydscError


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def statuses(outcomes):
    return {outcome.source.name: outcome.status for outcome in outcomes}


@pytest.fixture
def tree(tmp_path):
    short = replace(pydsc.synthetic.ecg(4), metadata={})
    for name in ("a.hea", "deep/er/b.edf", "deep/c.hea", "deep/c.edf"):
        pydsc.write(short, tmp_path / "in" / name)
    (tmp_path / "in/a.atr").write_bytes(b"\x01\x04\0\0")
    return tmp_path / "in"


def test_a_tree_comes_back_byte_for_byte_past_a_bad_file(tree, command):
    wanted = contents(tree)
    (tree / "bad.edf").write_bytes(b"nonsense")
    (tree / "LICENSE.txt").write_text("Some words.\n")
    (tree / "RECORDS").write_text("a\n")
    (tree / "deep/circle").symlink_to(tree)
    code, output, complaints = command("encode", tree, "-o", "packed")
    assert (code, output) == (1, "4 done, 0 already there, 1 failed\n")
    assert "bad.edf" in complaints.splitlines()[-1]
    assert "LICENSE.txt, RECORDS" in complaints
    assert set(contents("packed")) == {"a.dsc", "deep/er/b.dsc", "deep/c.hea.dsc", "deep/c.edf.dsc"}
    assert command("decode", "packed", "-o", "out")[0] == 0
    assert contents("out") == wanted

    Path("packed/a.dsc").write_bytes(Path("packed/a.dsc").read_bytes()[:-30])
    code, output, complaints = command("verify", "packed")
    assert (code, output) == (1, "3 done, 0 already there, 1 failed\n")
    assert "a.dsc" in complaints


def test_a_second_run_does_only_what_is_left(tree, tmp_path):
    packed, out = tree / "packed", tmp_path / "out"
    pydsc.encode_folder(tree, packed)
    (packed / "deep/er/b.dsc").unlink()
    done = statuses(pydsc.encode_folder(tree, packed))
    assert (done.pop("b.edf"), set(done.values())) == ("done", {"skipped"})

    pydsc.decode_folder(packed, out)
    wanted = contents(out)
    (out / "a.hea").unlink()  # as if killed between a record's files
    done = statuses(pydsc.decode_folder(packed, out))
    assert (done.pop("a.dsc"), set(done.values())) == ("done", {"skipped"})
    assert contents(out) == wanted


def test_an_output_that_no_longer_fits_is_neither_trusted_nor_replaced(tree, tmp_path):
    packed = tmp_path / "packed"
    pydsc.encode_folder(tree, packed)
    before = contents(packed)
    assert all("another target" in o.message for o in pydsc.encode_folder(tree, packed, prd=5))
    (tree / "a.atr").write_bytes(b"\x02\x04\0\0")
    os.utime(packed / "a.dsc", (0, 0))
    assert statuses(pydsc.encode_folder(tree, packed))["a.hea"] == "failed"
    assert contents(packed) == before
    assert {o.status for o in pydsc.encode_folder(tree, packed, prd=5, force=True)} == {"done"}


def test_two_files_of_one_name_do_not_pass_for_each_other(tree, tmp_path):
    packed = tmp_path / "packed"
    pydsc.encode_file(tree / "deep/c.hea", packed / "a.dsc")
    assert "another recording" in pydsc.encode_folder(tree, packed)[0].message
    pydsc.encode_file(tree / "deep/c.hea", packed / "lossy.dsc", prd=5)
    done = statuses(pydsc.decode_folder(packed, tmp_path / "out", force=True))
    assert done["a.dsc"] == done["lossy.dsc"] == "failed"


def test_segments_go_with_their_record_and_warnings_with_their_file(data, tmp_path):
    outcomes = pydsc.encode_folder(data / "formats" / "wfdb", tmp_path, level="fast")
    assert [o.source.name for o in outcomes if o.status == "failed"] == ["1003.hea"]
    headers = list((data / "formats" / "wfdb").rglob("*.hea"))
    assert 10 < sum(o.source.suffix == ".hea" for o in outcomes) < len(headers)


def test_mistakes_are_named(tree, command):
    with pytest.raises(PydscError, match="not a folder"):
        pydsc.verify_folder(tree / "a.hea")
    assert "nothing to verify" in command("verify", tree)[2]
    assert "one folder" in command("encode", tree, tree / "a.hea")[2]
    assert (
        "needs a folder" in command("encode", tree / "a.hea", "--scheduler", "tcp://127.0.0.1:1")[2]
    )


def test_a_cluster_loses_nothing_when_a_worker_is_killed(tmp_path, command):
    from distributed import Client, LocalCluster

    for seed in range(10):
        recording = replace(pydsc.synthetic.ecg(600, leads=2, seed=seed), metadata={})
        pydsc.write(recording, tmp_path / "in" / f"{seed}.edf")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        LocalCluster(**settings, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as beside,
    ):
        victim = min(client.run(os.getpid).values())

        def kill_midway():
            deadline = time.monotonic() + 120
            while not list(Path("packed").glob("*.dsc")) and time.monotonic() < deadline:
                time.sleep(0.005)
            os.kill(victim, signal.SIGKILL)
            return len(list(Path("packed").glob("*.dsc")))

        killed = beside.submit(kill_midway)
        code, _, _ = command(
            "encode", "in", "-o", "packed", "--scheduler", cluster.scheduler_address
        )
        assert (code, 0 < killed.result() < 10) == (0, True)
        assert sorted(os.listdir("packed")) == [f"{seed}.dsc" for seed in range(10)]
        pydsc.decode_folder("packed", "out", executor=client.get_executor())
    assert contents("out") == contents("in")
