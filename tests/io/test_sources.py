import io
import zipfile

import pytest

import fasteeg
from fasteeg.io.finding import archives
from fasteeg.io.finding.sources import find

SIGNAL = b"1\n2\n-3\n"


@pytest.fixture(autouse=True)
def _close_archives():
    yield
    archives.close_archives()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def lay_out(folder, members):
    for name, content in members.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def listed(*paths):
    return [(source.name, source.label) for source in find(paths).sources]


@pytest.mark.parametrize("packed", [False, True])
def test_clutter_is_skipped_and_inner_archives_are_read(tmp_path, packed):
    clutter = [
        "__MACOSX/b/x.txt",
        "b/._x.txt",
        ".DS_Store",
        "README.txt",
        "b/readme.TXT",
        "LICENSE",
        "plot.png",
    ]
    members = dict.fromkeys([*clutter, "b/x.txt", "a/y.TXT"], SIGNAL) | {
        "Z.zip": zipped({"Z001.txt": SIGNAL})
    }
    path = (
        lay_out(tmp_path, {"in.zip": zipped(members)}) / "in.zip"
        if packed
        else lay_out(tmp_path, members)
    )
    assert listed(path) == [("Z.zip/Z001.txt", "Z"), ("a/y.TXT", "a"), ("b/x.txt", "b")]
    assert "plot.png" in find([path]).skipped
    for source in find([path]).sources:
        with source.open() as file:
            assert file.read() == SIGNAL


def test_several_inputs_get_distinct_names_and_count_once(tmp_path):
    lay_out(tmp_path, {"a/x.txt": SIGNAL, "b/x.txt": SIGNAL})
    (tmp_path / "a" / "loop").symlink_to(tmp_path / "a")
    assert listed(tmp_path / "b", tmp_path / "a", tmp_path / "a/x.txt") == [
        ("a/x.txt", "a"),
        ("b/x.txt", "b"),
    ]


def test_a_member_cannot_name_a_place_outside(tmp_path):
    lay_out(
        tmp_path,
        {"in.zip": zipped({"../../x.txt": SIGNAL, "/etc/y.txt": SIGNAL, "a\\z.txt": SIGNAL})},
    )
    assert [name for name, _ in listed(tmp_path / "in.zip")] == ["a/z.txt", "etc/y.txt", "x.txt"]


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)} if depth > 1 else {"x.txt": SIGNAL})


def test_nesting_has_a_limit(tmp_path):
    lay_out(tmp_path, {"3.zip": nested(3), "4.zip": nested(4)})
    assert fasteeg.read(tmp_path / "3.zip", sfreq=1).data.tolist() == [[1, 2, -3]]
    with pytest.raises(fasteeg.InputError, match="nest more than 3 deep"):
        fasteeg.read(tmp_path / "4.zip", sfreq=1)


@pytest.mark.parametrize("name", ["x.zip", "x.npz"])
def test_unpacked_size_has_a_limit_and_nothing_is_unpacked(tmp_path, monkeypatch, name):
    with (
        zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("x.npy", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(1 << 20))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(fasteeg.InputError, match="would unpack to 257 MiB"):
        fasteeg.read(tmp_path / name, sfreq=1)


def test_inner_archives_share_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 1_500_000)
    inner = zipped({"x.txt": b"0\n" * 500_000})
    lay_out(tmp_path, {"in.zip": zipped({"a.zip": inner, "b.zip": inner})})
    assert [bool(source.problem) for source in find([tmp_path / "in.zip"]).sources] == [False, True]


def test_read_wants_one_whole_recording(tmp_path):
    lay_out(tmp_path, {"a.txt": SIGNAL * 99, "bad.zip": zipped({"x.txt": SIGNAL})[:-9]})
    for name, message in [
        ("", "holds 2 recordings"),
        ("bad.zip", "damaged"),
        ("absent.edf", "absent.edf: .*check the path"),
    ]:
        with pytest.raises(fasteeg.InputError, match=message):
            fasteeg.read(tmp_path / name, sfreq=1)
