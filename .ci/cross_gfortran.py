"""For check-system: under Wine, pass a call of gfortran on to the host's cross compiler.

Wine can start a program of the host's, but cannot wait for it or give it pipes. So files serve.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def on_host(word: object) -> str:
    """Return a word for the host's shell, with any path in it as the host knows it."""
    drives = f"{os.environ['WINEPREFIX']}/dosdevices"
    path = re.sub(r"[A-Za-z]:(?=\\)", lambda drive: f"{drives}/{drive[0].lower()}", str(word))
    return shlex.quote(path.replace("\\", "/"))


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "in").write_bytes(sys.stdin.buffer.read())
    here, command = on_host(folder), " ".join(map(on_host, sys.argv[1:]))
    lines = [
        f"cd {on_host(os.getcwd())}",
        f"{command} <{here}/in >{here}/out 2>{here}/err",
        f"echo $? >{here}/draft",
        f"mv {here}/draft {here}/status",
    ]
    (folder / "script").write_text("\n".join(lines), newline="\n")
    subprocess.run(["cmd", "/c", "start", "/unix", "/bin/sh", f"{here}/script"], check=True)
    while not (folder / "status").exists():
        time.sleep(0.05)
    sys.stdout.buffer.write((folder / "out").read_bytes())
    sys.stderr.buffer.write((folder / "err").read_bytes())
    status = int((folder / "status").read_text())
sys.exit(status)
