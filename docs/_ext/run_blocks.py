"""Runs the manual's code as it is built, and shows what each block prints and draws.

The Python blocks of a page share their names. Each `fasteeg` line of an `sh` block runs as a
command. Both find simulated recordings in their folder. A block that fails stops the build, and so
does an `InputWarning`.
"""

import ast
import contextlib
import functools
import hashlib
import io
import shlex
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import edfio
import matplotlib
import mne
import numpy as np
from docutils import nodes
from matplotlib import pyplot
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

import fasteeg
from fasteeg.simulate import monitoring


def _write_edf(path: Path, data: Any, sfreq: float, names: list[str], marks: list[tuple]) -> None:
    whole = data[:, : int(data.shape[1] // sfreq * sfreq)]
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV")
        for row, name in zip(whole, names, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*mark) for mark in marks]).write(path)


@functools.cache
def _with_simulated_files(folder: Path) -> Path:
    for subject, name in enumerate(["recording", "recordings/a", "recordings/b"], 1):
        session = fasteeg.simulate.utem_session(subject=subject, n_trials=60)
        marks = [(at / 512, None, event) for event, own in session.events.items() for at in own]
        _write_edf(folder / f"{name}.edf", session.data, 512, session.ch_names, marks)
    for number, part in enumerate(["marked"] * 3 + ["background"] * 2 + ["new"]):
        make = monitoring.seizure_free if part == "background" else monitoring.patient
        _, data, sfreq, seizures = make(number, 10, 0)
        names = [f"EEG {channel + 1}" for channel in range(len(data))]
        marks = [(start, stop - start, "seizure") for start, stop in seizures if part == "marked"]
        _write_edf(folder / part / f"sub-{number}_eeg.edf", data, sfreq, names, marks)
    for number, (signal, label) in enumerate(
        zip(*fasteeg.simulate.bonn_like(n_per_class=10), strict=True)
    ):
        (folder / "signals" / label).mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / "signals" / label / f"{number}.txt", signal)
    return folder


def _run_python(code: str, names: dict[str, Any]) -> str:
    """Returns what it printed. As in a notebook, a last expression is printed too."""
    body, printed = ast.parse(code).body, io.StringIO()
    last = body.pop() if isinstance(body[-1], ast.Expr) else None
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.simplefilter("error", fasteeg.InputWarning)
        exec(compile(ast.Module(body, []), "block", "exec"), names)
        value = eval(ast.unparse(last), names) if last else None
        if value is not None and not pyplot.get_fignums():
            print(repr(value))
    return printed.getvalue()


def _run_commands(code: str) -> str:
    printed = ""
    for line in code.splitlines():
        if line.startswith("fasteeg "):
            command = [sys.executable, "-m", *shlex.split(line, comments=True)]
            done = subprocess.run(command, capture_output=True, encoding="utf-8")
            if done.returncode:
                raise ExtensionError(f"{line} failed: {done.stderr}")
            printed += done.stdout
    return printed


def _figures(folder: Path, caption: str) -> list[nodes.image]:
    images = []
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(png := io.BytesIO(), format="png", dpi=90)
        path = folder / f"{hashlib.sha256(png.getvalue()).hexdigest()[:12]}.png"
        path.write_bytes(png.getvalue())
        images.append(nodes.image(uri=f"/{path.as_posix()}", alt=caption))
    pyplot.close("all")
    return images


def _run_page(app: Sphinx, page: nodes.document) -> None:
    folder, names = _with_simulated_files(Path(app.doctreedir, "files")), {"__name__": "__main__"}
    for block in list(page.findall(nodes.literal_block)):
        if (language := block.get("language")) in ("python", "sh"):
            with contextlib.chdir(folder):
                code, arguments, sys.argv = block.astext(), sys.argv, ["example"]
                printed = _run_python(code, names) if language == "python" else _run_commands(code)
                sys.argv = arguments
            shown = [nodes.literal_block(printed, printed, language="text")] if printed else []
            place = block.parent.index(block) + 1
            block.parent[place:place] = [*shown, *_figures(folder, "What the code above draws")]


def setup(app: Sphinx) -> None:
    matplotlib.use("agg")
    mne.set_log_level("warning")
    app.connect("doctree-read", _run_page, priority=100)  # before Sphinx collects the images
