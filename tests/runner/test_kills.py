"""Killed at any moment, a run goes on to the bits of one that was left alone."""

import contextlib
import itertools
import random
import subprocess
import time
from functools import cache

import psutil
import pytest

from tests.support.runs import STUDIES, await_line, command, differing, started, study_file

LONGEST_WAIT = 3.0


def kill(process, generator):
    """One rank, which must take the others with it, or everything at once."""
    family = [psutil.Process(process.pid)]
    family += family[0].children(recursive=True)
    ranks = [member for member in family if not member.children()]
    for member in [generator.choice(ranks)] if generator.random() < 0.5 else family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.communicate(timeout=60)


@pytest.fixture(scope="module")
def left_alone(tmp_path_factory):
    """Gives a study's file and its straight run, which is the only one whose report is drawn."""

    @cache
    def run(name):
        study = study_file(folder := tmp_path_factory.mktemp(name), name)
        assert command("run", study, "-o", folder / "straight").returncode == 0
        return study, folder / "straight"

    return run


@pytest.mark.thorough
@pytest.mark.parametrize("kills", [2, pytest.param(13, marks=pytest.mark.slow)])
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", STUDIES)
def test_kills_change_nothing(name, ranks, kills, left_alone, tmp_path):
    (study, straight), generator = left_alone(name), random.Random(f"{name} {ranks}")
    moments = itertools.cycle(["stalled", None, None, "*/results.h5.*", None])
    done, in_writes, runs = 0, 0, 0
    while done < kills or not in_writes:
        folder, runs = tmp_path / f"killed-{runs}", runs + 1
        arguments = "run", study, "-o", folder, "--checkpoint-every", 0.01
        for _ in range(min(max(kills - done, 1), 5)):
            with started(*arguments, ranks=ranks, fault="slow writes", drawn=False) as process:
                await_line(process, "Backend")
                pattern = next(moments)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(generator.uniform(0, 1 if pattern else LONGEST_WAIT))
                if pattern == "stalled":
                    (tmp_path / "stall").touch()
                while pattern and process.poll() is None and not any(tmp_path.glob(pattern)):
                    time.sleep(0.005)
                (tmp_path / "stall").unlink(missing_ok=True)
                if process.poll() is not None:
                    assert process.returncode == 0, process.stdout.read()
                    break
                with contextlib.suppress(psutil.NoSuchProcess):
                    kill(process, generator)
                    done, in_writes = done + 1, in_writes + any(folder.rglob("*.partial"))
                (tmp_path / "stalled").unlink(missing_ok=True)
        last = command(*arguments, ranks=3 - ranks, drawn=False)
        assert last.returncode == 0, last.stderr
        assert "corrupted" not in last.stdout
        assert differing(folder, straight) == []
        assert not any(folder.rglob("*.partial"))
    print(f"{done} kills, of which {in_writes} left a file half written")
