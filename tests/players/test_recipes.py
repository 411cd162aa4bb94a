"""The service file, as docs/players.md gives it."""

import os
import re
import subprocess

import pytest

from sounds import COMMAND, PROJECT, posix_only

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
