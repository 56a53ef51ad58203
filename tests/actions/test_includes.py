import pytest

from recognizer import ConfigError, CwrError


@pytest.fixture
def write(tmp_path):
    (tmp_path / "parts").mkdir()
    return lambda name, text: (tmp_path / "parts" / name).write_text(text, encoding="utf-8")


def test_files_share_commands_rules_and_modes_and_keep_their_own_paths(load, obey, write, tmp_path):
    write("log.yaml", "modes: [logging]\nrules: {room: hall}\ncommands: [{say: log, append: {file: a.csv, row: [x]}}]")
    write("lamps.yaml", "include: log.yaml\nwake: computer\ncommands: [{say: lamp <room>, in: logging}]")
    commands = load("include: [parts/lamps.yaml, parts/log.yaml]\nmodes: [main]\nwake: jarvis\nrules: {unused: <room>}")
    assert sorted(commands.words) == ["hall", "jarvis", "lamp", "log"]
    assert [outcome.outcome for outcome in obey(commands, "log")] == ["done"]
    assert (tmp_path / "parts/a.csv").exists()


@pytest.mark.parametrize(
    ("included", "message"),
    [
        ("include: ../commands.yaml", r"a.yaml:1:10: .* would include itself"),
        ("include: none.yaml", r"a.yaml:1:10: there is no file 'none.yaml'"),
        ("include: .", r"a.yaml:1:10: '.' is not a file"),
        ("commands: [{say: go}]", r"a.yaml:1:18: an earlier command is said the same way, at .*commands.yaml:3"),
        ("commands: [{say: <nothing>}]", r"a.yaml:1:18: <nothing> is not defined"),
        ("rules: {room: attic}", r"a.yaml:1:9: there is another rule called 'room'"),
        ("wake: jarvis", r"b.yaml:1:7: `wake` is set otherwise at .*a.yaml:1:7"),
    ],
)
def test_a_mistake_names_the_file_that_it_is_in(load, write, included, message):
    write("a.yaml", included)
    write("b.yaml", "wake: computer")
    with pytest.raises(CwrError, match=message):
        load("include: [parts/a.yaml, parts/b.yaml]\nrules: {room: hall}\ncommands: [{say: go}]")


def test_some_file_must_have_a_command(load, write):
    write("a.yaml", "rules: {room: hall}")
    with pytest.raises(ConfigError, match="'commands' is missing"):
        load("include: parts/a.yaml")
