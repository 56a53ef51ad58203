"""Takes are dated, and stale ones give way to newer ones."""

import datetime
from dataclasses import replace

import pytest

from recognizer import Profile, Recognizer
from recognizer.cli.main import main
from recognizer.profile.archive import export_profile, import_profile
from recognizer.profile.editing import without_stale
from recognizer.profile.index import write_index
from recognizer.profile.store import INDEX, Store
from recognizer.profile.takes import Take
from recognizer.templating.model import TemplateModel

LONG_AGO = datetime.date(2020, 1, 1)


@pytest.mark.parametrize(
    ("days", "stale"),
    [
        ([0, 0, 0] + [30] * 6, 3),
        ([0, 0, 0] + [30] * 5, 0),
        ([0, 0, 0] + [29] * 9, 0),
        ([0, 20, 20] + [40] * 6, 1),
        ([None] * 3 + [500] * 9, 0),
        ([None] * 3 + [500] + [530] * 6, 4),
        ([None] * 9, 0),
    ],
)
def test_a_take_is_stale_once_its_word_has_six_that_are_a_month_newer(days, stale):
    dates = [None if day is None else LONG_AGO + datetime.timedelta(day) for day in days]
    takes = [Take(str(n), ("yes",), "", date=date) for n, date in enumerate(dates)]
    others = [Take("a", ("no",), ""), Take("b", ("yes", "no"), "")]
    assert without_stale(takes + others) == (*takes[stale:], *others)


def test_stale_takes_stay_stored_and_come_back_when_a_lesson_is_undone(starter, voice, capsys):
    store, recognizer = Store(starter), Recognizer(Profile(starter), rate=voice.rate)
    write_index(starter / INDEX, [replace(take, date=LONG_AGO) for take in store.takes()])
    for number in range(6):
        recognizer.teach("stop", voice.say("stop") * (1 - number / 10))

    def enrolled_in_use():
        return sum(take.words == ("stop",) and not take.lesson for take in TemplateModel.load(store).takes)

    assert enrolled_in_use() == 0
    main(["profile", "takes", "stop", "--dates", "--profile", str(starter)])
    assert capsys.readouterr().out.count("2020-01-01\tstale") == 3
    recognizer.undo_teaching()
    assert enrolled_in_use() == 3


def test_an_export_keeps_the_dates_and_invents_none(starter, voice, tmp_path):
    write_index(starter / INDEX, [replace(take, date=None) for take in Store(starter).takes()[:2]])
    before = datetime.date.today()
    Profile(starter).enroll("stop", voice.say("stop"), voice.rate)
    export_profile(Store(starter), tmp_path / "a.zip")
    import_profile(copy := Store(tmp_path / "copy"), tmp_path / "a.zip")
    *old, new = (take.date for take in copy.takes())
    assert old == [None, None]
    assert before <= new <= datetime.date.today()
