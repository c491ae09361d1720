import json
import re
import shlex

import jsonschema
from fields import DATA


def test_the_commands_of_getting_started_run(server, krigeflow, tmp_path):
    (tmp_path / "data").symlink_to(DATA)
    commands = re.findall(
        r"^krigeflow (.*)$", (DATA.parent / "docs/getting-started.md").read_text("utf-8"), re.MULTILINE
    )
    for line in (command for command in commands if "--" in command):
        command, _, out = line.partition(" --out ")
        done = krigeflow(*shlex.split(command), out=out)
        assert done.status == 0, done.err
        assert not out.startswith("out") or (tmp_path / "out/zones.csv").exists() == ("--zones" in command)
    assert (tmp_path / "compared/comparison.png").exists()
    schema = json.loads((DATA.parent / "docs/schemas/model.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "out/model.json").read_text()), schema)
