"""Text files as people save them: the same numbers as the clean file, or a message."""

import re

import numpy as np
import pandas as pd
import pytest

import fasteeg

DATA = np.round(np.random.default_rng(0).normal(0, 30, (3, 300)), 2)
NAMES = ["Fz", "Cz", "Pz"]
CLEAN = "Fz,Cz,Pz\n" + "".join(",".join(map(str, row)) + "\n" for row in DATA.T)
BODY = CLEAN.partition("\n")[2]
COLUMN = "".join(f"{value}\n" for value in DATA[0])


@pytest.fixture
def read(tmp_path):
    def read(content, name="x.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return fasteeg.read(tmp_path / name, **{"sfreq": 100} | options)

    return read


def beside(heading, values, text=CLEAN):
    return "".join(
        f"{cell},{line}\n" for cell, line in zip([heading, *values], text.splitlines(), strict=True)
    )


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_AS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": f"Séance du matin\n{CLEAN}".encode("cp1252"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n") + " \n",
    "empty rows": CLEAN.replace("\n", "\n,,\n", 5),
    "title": f"Subject 12, run 3\n\n{CLEAN}",
    "padded title": f"Export,,\n{CLEAN}",
    "comments": f"# rate 100\n# {CLEAN}# end\n",
    "sep line": f"sep=;\n{german(CLEAN)}",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": german(CLEAN),
    "tabs and decimal commas": german(CLEAN).replace(";", "\t"),
    "spaces and decimal commas": german(CLEAN).replace(";", " "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in german(CLEAN).splitlines()
    ),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "unit in names": "Fz (uV),Cz [µV],Pz_uV\n" + BODY,
    "unit row": "Fz,Cz,Pz\nuV,uV,uV\n" + BODY,
    "unit row without units": "Fz,Cz,Pz\n-,-,\n" + BODY,
    "sparse comments": beside("Comment", [""] * 250 + ["sneeze"] * 50),
    "time": beside("Time (s)", np.arange(300) / 100),
    "timestamp": beside("Timestamp", pd.date_range("2020-01-01", periods=300, freq="10ms")),
    "index": beside("", range(300)),
    "r row names": beside("", range(1, 301))[1:],
    "oddly named counter": beside("Nr der Probe", range(300)),
    "text column": beside("subject", ["s 1"] * 300),
    "eog and label": beside("label", [1] * 300, beside("VEOG", DATA[0])),
    "a row per channel": "".join(
        f"{name},{','.join(map(str, row))}\n" for name, row in zip(NAMES, DATA, strict=True)
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_as_the_clean_file(read, form):
    recording = read(SAVED_AS[form])
    np.testing.assert_array_equal(recording.data, DATA)
    assert (recording.ch_names, recording.sfreq) == (NAMES, 100)


@pytest.mark.parametrize(
    "content",
    [
        BODY,
        f"Export,,\n{BODY}",
        beside(0, range(1, 300), BODY),
        beside(0.0, np.arange(1, 300) / 256, BODY),
        pd.DataFrame(DATA.T).to_csv(),
        pd.DataFrame(DATA.T).to_csv(index=False),
        pd.DataFrame(DATA).to_csv(),
        pd.DataFrame(DATA).to_csv(index=False),
        "".join(" ".join(f"{value:.18e}" for value in row) + "\n" for row in DATA),
    ],
    ids=range(9),
)
def test_a_table_without_names_reads_either_way_round(read, content):
    np.testing.assert_array_equal(read(content).data, DATA)


@pytest.mark.parametrize(
    "content",
    [
        COLUMN,
        f"Fz\n{COLUMN}",
        COLUMN.replace(".", ","),
        COLUMN.replace("\n", ","),
        COLUMN.replace("\n", "\t"),
        german(COLUMN).replace("\n", ";"),
    ],
    ids=range(6),
)
def test_one_column_or_row_is_one_signal(read, content):
    np.testing.assert_array_equal(read(content, "x.TXT").data, DATA[:1])


def test_a_slow_wave_is_not_taken_for_a_counter(read):
    waves = np.sin(np.outer([1, 2], np.arange(1000)) / 200)
    np.testing.assert_array_equal(read(pd.DataFrame(waves.T).to_csv(header=False)).data, waves)


def test_what_may_be_one_number_or_two_needs_the_option(read):
    content = "".join(f"{12 + i % 3},{5 + i % 4}\n" for i in range(20))
    with pytest.raises(fasteeg.InputError, match=r"line 1: '12,5' may be one number or two"):
        read(content)
    assert read(content, decimal=",").data[:, 0].tolist() == [12.5]
    assert read(content, decimal=".").data[:, 0].tolist() == [12, 5]
    assert read(f"Fz,Cz\n{content}").data[:, 0].tolist() == [12, 5]
    assert read(content + "1,-2\n").data[:, 0].tolist() == [12, 5]


def test_thousands_are_read_or_refused_but_never_misread(read):
    assert read("1,234.5\t2\n3.5\t4\n5\t6\n").data[0, 0] == 1234.5
    assert read("1.234,5;2\n3,5;4\n5;6\n").data[0, 0] == 1234.5
    with pytest.raises(fasteeg.InputError, match="decimals or thousands"):
        read("1,234\t2\n3\t4\n5\t6\n")


@pytest.mark.parametrize(
    ("heading", "times", "sfreq"),
    [
        ("time", np.round(np.arange(300) / 256, 4), 256),
        ("Time (ms)", np.arange(300) * 4, 250),
        ("time_s", 1.7e9 + np.arange(300) / 500, 500),
        ("t", np.arange(300) / 173.61, 173.61),
    ],
)
def test_a_time_column_supplies_the_rate(read, heading, times, sfreq):
    assert read(beside(heading, times), sfreq=None).sfreq == sfreq


@pytest.mark.parametrize(
    "content", [CLEAN, beside("time", range(300)), beside("", np.arange(300) / 100)], ids=range(3)
)
def test_the_rate_is_never_guessed(read, content):
    with pytest.raises(fasteeg.InputError, match="--sfreq"):
        read(content, sfreq=None)


def test_a_gap_in_time_and_a_conflicting_rate_are_pointed_out(read):
    with pytest.warns(fasteeg.InputWarning, match="does not advance evenly"):
        read(beside("time", np.r_[0:150, 200:350] / 100))
    with pytest.warns(fasteeg.InputWarning, match="states 250 Hz"):
        assert read(beside("time", np.arange(300) / 250)).sfreq == 250


def test_units_become_microvolts(read):
    np.testing.assert_allclose(read("Fz (mV),Cz (V),Pz\n" + BODY).data, DATA * [[1e3], [1e6], [1]])
    in_volts = pd.DataFrame(DATA.T * 1e-6, columns=NAMES).to_csv()
    np.testing.assert_allclose(read(in_volts, unit="V").data, DATA)
    with pytest.warns(fasteeg.InputWarning, match="--unit V"):
        read(in_volts)


def test_a_marker_column_gives_events(read):
    codes = np.zeros(300, int)
    codes[[10, 11, 200]], codes[50] = 1, 7
    for column, names in [
        (codes, ["1", "7"]),
        (np.array(["", "go", *[""] * 5, "stop"])[codes], ["go", "stop"]),
    ]:
        recording = read(beside("Marker", column))
        assert {k: v.tolist() for k, v in recording.events.items()} == dict(
            zip(names, [[10, 200], [50]], strict=True)
        )
        np.testing.assert_array_equal(recording.data, DATA)


def test_channels_match_in_any_spelling(read):
    content = "EEG Fpz-Ref,T3,EOG\n" + BODY
    assert read(content).ch_names == ["EEG Fpz-Ref", "T3"]
    np.testing.assert_array_equal(
        read(content, channels=["t7", "FPZ", "eog"]).data, DATA[[1, 0, 2]]
    )
    assert len(read(content, channels="all").data) == 3
    with pytest.raises(fasteeg.InputError, match="no channel 'Oz'; choose from EEG Fpz-Ref"):
        read(content, channels="Oz")


def replace_line(number, text, content=CLEAN):
    lines = content.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


def test_an_empty_cell_is_a_gap(read):
    assert np.argwhere(np.isnan(read(replace_line(251, "1,,3")).data)).tolist() == [[1, 249]]
    for gap in ('""', "n/a", "#N/A"):
        for line in (1, 40):
            assert np.isnan(read("Fz\n" + replace_line(line, gap, COLUMN)).data[0, line - 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("Fz,Cz\n", "no numbers"),
        (replace_line(301, "1.5,2"), "line 301 has 2 values"),
        (replace_line(40, "1,2,3,4"), "line 40 has 4 values"),
        (replace_line(1, "1.5,2.5", BODY), "line 1 looks like data"),
        (replace_line(1, "1.5,oops,2.5", BODY), "line 1 looks like data"),
        (replace_line(2, "1.5,2.5"), "line 2 looks like data"),
        (replace_line(250, "1,oops,3"), "line 250: 'oops'"),
        (replace_line(250, "1;2.5;3", german(CLEAN)), "line 250: '2.5'"),
        (replace_line(7, "oops", COLUMN), "line 7: 'oops'"),
        (replace_line(1, "#DIV/0!", COLUMN), "line 1: '#DIV/0!'"),
        (re.sub(r"-([\d.]+)", r"(\1)", beside("t", range(300))), r"line 2: '\(34.7\)'"),
        (bytes(range(256)), "binary"),
        ("1 2\n3 -4\n", "--time-axis"),
    ],
    ids=range(15),
)
def test_a_broken_file_is_named_with_line_and_cause(read, content, message):
    with pytest.raises(fasteeg.InputError, match=rf"x\.csv: .*{message}"):
        read(content)


def test_a_long_file_is_read_in_chunks_and_keeps_its_line_numbers(read, rng):
    values = rng.integers(-999, 999, 900_000)
    content = "\n".join(map(str, values.tolist()))
    np.testing.assert_array_equal(read(content).data[0], values)
    with pytest.raises(fasteeg.InputError, match="line 900001"):
        read(content + "\nthe end")


@pytest.mark.parametrize("closing", ["", 'stop"'])
def test_an_open_quote_swallows_no_samples(read, closing):
    markers = ["marker", *[""] * 300]
    markers[10], markers[250] = '"go', closing
    lines = zip(CLEAN.splitlines(), markers, strict=True)
    recording = read("".join(f"{line},{marker}\n" for line, marker in lines))
    np.testing.assert_array_equal(recording.data, DATA)
    assert list(recording.events["go"]) == [9]


def test_a_cell_of_two_lines_is_refused_with_its_line(read):
    rows = [f"{line}," for line in BODY.splitlines()]
    rows[9] += '"go\non"'
    with pytest.raises(fasteeg.InputError, match="line 12 has 1 values"):
        read("\n".join(["Fz,Cz,Pz,marker", *rows]))
