"""Which annotations are seizures, and the lists of seizures beside recordings."""

import shutil

import numpy as np
import pytest

import fasteeg
from fasteeg._jobs.seizure_annotations import is_seizure, may_be_seizure, seizures_of
from fasteeg._jobs.seizure_lists import Listed, SeizureLists
from fasteeg.io.finding.sources import find
from fasteeg.io.stream import Stream, group_spans

TUH_HEADER = "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\n"
CHBMIT = """File Name: other.edf
Seizure Start Time: 1 seconds
Seizure End Time: 2 seconds

File Name: a.edf
File Start Time: 11:42:54
File End Time: 12:42:54
Number of Seizures in File: 2
Seizure 1 Start Time: 10 seconds
Seizure 1 End Time:  20 seconds
Seizure 2 Start Time: 50 seconds
Seizure 1 End Time: 70 seconds
"""
SIENA = """Seizure n 1
File name: A.edf
Registration start time: 23.59.30
Registration end time:  00.01.10
Seizure start time: 23.59.40 (CLINICAL ONSET)
Seizure end time: 23:59.50

Seizure n 2
Start time: 00.00.20
End time: 00.00.40
"""


def test_the_usual_names_of_seizures():
    names = (
        "sz|sz_foc_ia|SZ1|Seizure|seizure 2|ictal|fnsz|seiz|sz/3|SeizureOnset|End of seizure|szend|"
        "Focal seizure|Electrographic seizure|EEGSeizure|Focal to bilateral tonic-clonic seizure|"
        "non-convulsive seizure|Focal non-motor seizure|GTCS|status epilepticus|#2 SZ|Anfall"
    )
    doubtful = "possible seizure|? sz|non-epileptic seizure|nesz|absence|siezure|BAD_seizure"
    others = "bckg|interictal|pre-ictal|PostIctal|seizure-free|seizures_free|no seizure|size|szymon"
    assert [name for name in names.split("|") if not is_seizure(name, ())] == []
    assert [name for name in f"{doubtful}|{others}".split("|") if is_seizure(name, ())] == []
    assert list(filter(may_be_seizure, f"{doubtful}|{others}".split("|"))) == doubtful.split("|")


def spans_of(*marks, listed=()):
    starts, stops, names = zip(*marks, strict=True)
    spans = group_spans(names, np.multiply(starts, 10), np.multiply(stops, 10))
    return seizures_of(Stream(["a"], 1000, None, 10.0, spans=lambda: spans), listed, ()).tolist()


def test_marks_are_paired_merged_and_clipped():
    assert spans_of((5, 20, "sz"), (10, 30, "sz_gen"), (90, 200, "sz")) == [[5, 30], [90, 100]]
    assert spans_of((5, 6, "Seizure onset"), (20, 21, "Seizure end")) == [[5, 20]]
    assert spans_of((5, 5, "sz"), (9, 9, "sz off"), (40, 50, "sz")) == [[5, 9], [40, 50]]
    assert spans_of((5, 20, "sz"), (5, 5, "sz start"), (1, 2, "blink")) == [[5, 20]]
    assert spans_of((5, 5, "Focal seizure start"), (9, 9, "Seizure end (EEG)")) == [[5, 9]]
    assert spans_of((120, 130, "sz")) == []
    assert spans_of((5, 5, "sz onset"), listed=[Listed("a.tse", "seiz", 4, 30)]) == [[4, 30]]


@pytest.mark.parametrize(
    "marks", [[(5, 5, "sz")], [(9, 9, "sz end")], [(1, 1, "sz"), (5, 5, "sz"), (9, 9, "sz end")]]
)
def test_half_a_mark_is_refused(marks):
    with pytest.raises(fasteeg.InputError, match="--event"):
        spans_of(*marks)


@pytest.fixture(params=["folder", "zip"])
def read_lists(request, tmp_path):
    """The seizures of the 100 s of `p1/a.edf` among these files, and the lists left unused."""

    def read(files):
        for name, text in {"p1/a.edf": "", **files}.items():
            (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "in" / name).write_text(text)
        top = tmp_path / "in"
        if request.param == "zip":
            top = shutil.make_archive(top, "zip", top)
        sources, lists = (
            [s for s in find([top]).sources if s.name == "p1/a.edf"],
            SeizureLists([top]),
        )
        seizures = seizures_of(Stream(["a"], 1000, None, 10.0), lists.read(sources[0]), ())
        return seizures.tolist(), lists.unused(sources, None) + lists.omitted

    return read


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv_bi": TUH_HEADER + "TERM,0,10,bckg,1\nTERM,10,20,seiz,1\nTERM,50.0,70.0,seiz,1\n"},
        {"a.csv": TUH_HEADER + "F7-T3,10,18,cpsz,1\nT3-T5,12,20,cpsz,1\nT3-T5,50,70,gnsz,1\n"},
        {"a.tse_bi": "version = tse_v1.0.0\n\n10 20 seiz 1.0\n50 70 seiz 1.0\n", "a.lbl": ""},
        {"chb01-summary.txt": CHBMIT, "a.edf.seizures": ""},
        {"Seizures-list-PN00.txt": SIENA},
    ],
    ids=lambda files: next(iter(files)),
)
def test_the_lists_of_the_public_corpora_are_read(read_lists, files):
    assert read_lists({f"p1/{n}": text for n, text in files.items()}) == ([[10, 20], [50, 70]], [])


def test_lists_that_are_not_read_are_named(read_lists):
    suspects = [
        "p1/a.csv",
        "p1/a.edf.seizures",
        "p1/a_seizures.txt",
        "p1/c.csv_bi",
        "p1/x_events.tsv",
        "labels.xlsx",
    ]
    harmless = ["p1/b.edf", "p1/b.csv_bi", "p1/a_events.tsv", "p1/a_channels.tsv", "README.txt"]
    files = dict.fromkeys(suspects + harmless, "1,2\n")
    names = [name.removeprefix("p1/") for name in suspects]
    assert read_lists(files | {"annotations/a.csv_bi": ""}) == ([], [*names, "annotations/"])


def test_a_summary_that_misspells_a_recording_is_noticed(read_lists):
    misspelt = {"p1/Seizures-list-PN00.txt": SIENA.replace("A.edf", "AA.edf")}
    assert read_lists(misspelt) == ([], ["Seizures-list-PN00.txt", "p1/a.edf"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv_bi", "TERM,ten,20,seiz", "not a start"),
        ("a.csv_bi", "TERM,nan,20,seiz", "does not fit"),
        ("a.tse", "30 20 seiz", "does not fit"),
        ("Seizures-list.txt", SIENA.replace("00.00.40", "01.00.40"), "does not fit"),
        ("Seizures-list.txt", SIENA.replace("23.59.30", "2 3.59.30"), "is not a time"),
        ("chb01-summary.txt", CHBMIT.replace("Seizure 1 End Time:  20 seconds", ""), "1 end"),
    ],
)
def test_a_faulty_list_is_refused(read_lists, name, text, message):
    with pytest.raises(fasteeg.InputError, match=f"{name}.*{message}"):
        read_lists({f"p1/{name}": text})
