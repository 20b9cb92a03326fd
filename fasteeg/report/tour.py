"""For the demo's front page: one simulated session through the methods that have no study."""

from dataclasses import replace

import numpy as np

from .. import simulate
from .._core.recording import Recording
from .._phase.connectivity import connectivity
from .._phase.contrast import Contrast
from .._trials.epochs import epoch
from .._trials.filtering import bandpass
from .._trials.repair import repair
from ..studies.imputation import CONTRASTED, design_contrast
from . import results
from .connectivity import connectivity_figure
from .figures import png
from .page import Page
from .stability import LEVEL, contrast_figure


def _add_repair(page: Page, session: Recording, workers: int | None) -> Recording:
    cleaned, details = repair(session, return_details=True, workers=workers)
    before, after = (np.abs(each.data[0]).max() for each in (session, cleaned))
    page.heading("Repair")
    page.text(
        f"fasteeg repair changed {details.changed.sum()} of {len(details.status)} windows, and "
        f"left the others as they were. The largest value at {session.ch_names[0]} went from "
        f"{before:.0f} to {after:.0f} µV."
    )
    page.figure(png(results.repair(details, session, cleaned)), "What repair removed")
    return cleaned


def add_contrast(page: Page, contrast: Contrast, trials: str) -> None:
    """`trials` says what became of the blinks."""
    n_channels = np.count_nonzero((contrast.p < LEVEL).any(axis=(1, 2)))
    page.heading("Passwords against other pictures")
    page.text(
        "The simulated passwords evoke a larger P300. In one session, fasteeg wps --contrast finds "
        f"that phase stability differs in {n_channels} of {len(contrast.ch_names)} channels, with "
        f"{len(contrast.null)} shuffles. {trials}"
    )
    figure = contrast_figure({"simulated": contrast}, CONTRASTED)
    page.figure(png(figure), "The difference in phase consistency")


def _add_connectivity(page: Page, session: Recording, workers: int | None) -> None:
    trials = replace(session, data=epoch(session, "other"), events={})
    found = {
        method: connectivity(trials, freqs=10, n_cycles=5, method=method, decim=8, workers=workers)
        for method in ("plv", "wpli")
    }
    plv, wpli = (float(result.mean().max()) for result in found.values())
    page.heading("Connectivity")
    page.text(
        "The simulated sources are independent, so no two channels are truly coupled. Neighbours "
        f"see the same sources, and their plv reaches {plv:.2f}. wpli, the default of fasteeg "
        f"connectivity, ignores that, and stays under {wpli + 0.005:.2f}."
    )
    page.figure(png(connectivity_figure(found)), "plv and wpli between all channels")


def add_tour(page: Page, workers: int | None) -> None:
    cleaned = _add_repair(page, bandpass(simulate.utem_session(), workers=workers), workers)
    add_contrast(page, design_contrast(cleaned, 0), "The trials are the repaired ones.")
    _add_connectivity(page, cleaned, workers)
