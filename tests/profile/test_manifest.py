import pytest
from hypothesis import given
from hypothesis import strategies as st

from recognizer.errors import ProfileError
from recognizer.profile.manifest import Entry, read_manifest, recordings_in


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("manifest") / "takes.tsv"


def read(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return read_manifest(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "my takes/a.wav\tzwölf\nb.WAV\tlamp 010 on",
        "my takes/a.wav,zwölf\r\nb.WAV, lamp  010 on\r\n",
        'sep=;\n"my takes\\a.wav";"zwölf";\n;;\n\n"b.WAV";"lamp 010 on";\n',
        "Takes, of Monday\n\npath\twords\nmy takes/a.wav\tzwölf\npath\twords\n# a note\nb.WAV\tlamp 010 on\n",
        "id,Text,file,speaker\n1,zwölf,my takes/a.wav,Ann\n2,lamp 010 on,b.WAV,Ann\n",
        "zwölf\tmy takes/a.wav\nlamp 010 on\tb.WAV\n",
    ],
)
def test_every_way_of_saving_gives_the_same_entries(path, text, encoding):
    expected = [Entry(path.parent / "my takes/a.wav", ("zwölf",)), Entry(path.parent / "b.WAV", ("lamp", "010", "on"))]
    assert read(path, text, encoding) == expected


def test_delimiters_may_stand_inside_cells(path):
    assert read(path, "/a, b;c.wav\tyes,\n") == [Entry(path.parent / "/a, b;c.wav", ("yes,",))]
    assert read(path, '"a,b.wav","to ""New York"""\n') == [Entry(path.parent / "a,b.wav", ("to", "New York"))]


def test_a_file_is_found_under_its_real_name(tmp_path):
    files = [tmp_path / name for name in ("no-suffix", "cafe\u0301.wav", "a\\b.wav")]
    for file in files:
        file.touch()
    entries = read(tmp_path / "takes.tsv", "no-suffix\ta\ncafé.wav\tb\na\\b.wav\tc")
    assert all(entry.path.samefile(file) for entry, file in zip(entries, files, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no recording"),
        ("path,words\n", "names no recording"),
        ("a.wav yes\n", "names no recording"),
        ("a.wav\nb.wav\tyes\n", ":1: the words are missing"),
        ("a.wav\tyes\n\n\tno\n", ":3: the path is missing"),
        ("a.wav,lamp,on\n", ":1: more than two columns"),
        pytest.param("a.wav\t" + "x" * 101, ":1: .* cannot be a word", id="long word"),
        pytest.param("a.wav\tyes\n" + "x" * 9000, ":2: the line is over", id="long line"),
    ],
)
def test_a_mistake_is_placed(path, text, message):
    with pytest.raises(ProfileError, match=message):
        read(path, text)


def test_a_folder_names_its_words(tmp_path):
    with pytest.raises(ProfileError, match="no recordings"):
        read_manifest(tmp_path)
    for name in ("yes/1.wav", "yes/._1.wav", "yes/notes.txt", "lamp on/2.flac", ".git/x.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    expected = [Entry(tmp_path / "lamp on/2.flac", ("lamp", "on")), Entry(tmp_path / "yes/1.wav", ("yes",))]
    assert read_manifest(tmp_path) == expected
    with pytest.raises(ProfileError, match="is a recording, not a list"):
        read_manifest(tmp_path / "yes/1.wav")


def test_sounds_come_from_a_file_a_folder_or_a_list(tmp_path):
    (tmp_path / "cough.wav").touch()
    (tmp_path / "list.txt").write_text("cough.wav\n")
    for source in (tmp_path / "cough.wav", tmp_path, tmp_path / "list.txt"):
        assert recordings_in(source) == [tmp_path / "cough.wav"]


@given(
    st.lists(st.sampled_from(["a.wav", "yes", "words", "~/", "x" * 300, *'\t,;"\n\r\\/ é\x0c']), max_size=12).map(
        "".join
    )
)
def test_any_text_is_entries_or_a_message(path, text):
    try:
        assert all(entry.words for entry in read(path, text))
    except ProfileError as error:
        assert "\n" not in str(error)
