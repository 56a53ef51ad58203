from recognizer.diagnosis.findings import Findings
from recognizer.profile.takes import Take
from recognizer.servers.page.advice import advice_on

WORDS = tuple("abcdefghijklmnopqrstuvwxyz")


def test_the_word_that_is_the_trouble_is_named_once():
    pairs = [((other, 19), 1) for other in range(19)] + [((-1, 24), 1), ((22, 23), 1)]
    first, *others = advice_on(Findings({}, pairs, []), WORDS, [])
    assert first.text.startswith("“t” is easily confused with “a”, “b”, “c”, “d” and 15 more.")
    assert [advice.record for advice in (first, *others)] == [("t",), ("y",), ("w", "x")]


def test_all_is_well_only_without_any_finding():
    takes = [Take("0" * 16, ("a",), "microphone")]
    findings = Findings({}, [], []), Findings({0: None}, [], []), Findings({}, [], [1])
    texts = [advice.text for found in findings for advice in advice_on(found, WORDS, takes)]
    assert [text.partition(":")[0][:22] for text in texts] == ["All is well", "Odd", "There is only one take"]
