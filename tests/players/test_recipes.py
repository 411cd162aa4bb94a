"""The service file and the recipe for beets, as docs/players.md gives them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from sounds import COMMAND, EXAMPLES, PROJECT, posix_only, program

PAGE = (PROJECT / "docs/players.md").read_text(encoding="utf-8")
pytestmark = posix_only


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize(("service", "option"), [("index", "--watch"), ("bridge", "--host")])
def test_the_service_file_starts_commands_that_exist(service, option):
    unit, variables = blocks("ini")
    line = re.search("ExecStart=(.*)", unit)[1].replace("%i", service).replace("$$", "$")
    environment = os.environ | dict(each.split("=", 1) for each in variables.splitlines())
    environment[f"OPTIONS_{service}"] += " --help"
    command = line.replace("/opt/timbrel/bin/timbrel", COMMAND)
    assert (
        option
        in subprocess.run(command, shell=True, env=environment, capture_output=True, text=True, check=True).stdout
    )


def test_beets_indexes_what_it_imports_and_seeds_a_list(library, tmp_path):
    beet = program("beet")
    (tmp_path / "inbox").mkdir()
    for name in ("open-road", "late-drums"):
        shutil.copy(EXAMPLES / f"{name}.ogg", tmp_path / "inbox")
    (tmp_path / "config.yaml").write_text(f"directory: {tmp_path}/my music\n" + blocks("yaml")[0])
    path = os.pathsep.join([str(Path(COMMAND).parent), os.environ["PATH"]])
    environment = os.environ | {"BEETSDIR": str(tmp_path), "TIMBREL_LIBRARY": str(library.folder), "PATH": path}
    options = {"env": environment, "cwd": tmp_path, "capture_output": True, "text": True, "check": True}
    subprocess.run([beet, "import", "--noautotag", "inbox"], **options)
    assert [track.path.is_relative_to(tmp_path / "my music") for track in library.find()] == [True, True]
    assert "Late Drums" in subprocess.run(blocks("sh")[-1], shell=True, **options).stdout
