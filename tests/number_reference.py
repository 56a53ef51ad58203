"""Two references for the value of a spoken number, which share no logic with the grammar's graphs.

One is unicode-rbnf's formatter. The other, for the forms that it does not write, adds and multiplies the words' values.
"""

import functools
import re
from fractions import Fraction

from unicode_rbnf import FormatOptions

from recognizer.syntax.numbers.language import engine_for, language_for

LIBRARY_FAULTS = {"ga", "lt", "sl"}
"""Here the formatter leaves out "thousand" after a round number, or writes 3,000 as 2,000."""

WORD_VALUES = {
    "af": "en=0",
    "ar": """إثنين=2 إثنا=2 أحد=1 إحدى=1 ثلاث=3 أربع=4 خمس=5 ست=6 سبع=7 ثماني=8 تسع=9 عشر=10 عشرين=20 ثلاثين=30
        أربعين=40 خمسين=50 ستين=60 سبعين=70 ثمانين=80 تسعين=90 مية=100 مائتين=200 ألفان=2000""",
    "bg": "и=0",
    "bs": "hiljadu=1000",
    "cs": "sta=100",
    "da": "og=0",
    "de": "und=0 zwo=2",
    "el": "εφτά=7 οχτώ=8 εννιά=9 εκατόν=100",
    "en": "and=0 a=1",
    "fa": "و=0",
    "fr": "et=0",
    "ga": """a=0 is=0 aon=1 haon=1 dó=2 dhá=2 trí=3 ceathair=4 ceithre=4 cúig=5 sé=6 seacht=7 ocht=8 hocht=8 naoi=9
        náid=0 deich=10 déag=10 dhéag=10 mhilliún=1000000""",
    "hi": "डेढ़=1.5 ढाई=2.5",
    "hu": "két=2",
    "id": "kosong=0 belas=10 puluh=10 sejuta=1000000",
    "it": "centotto=108 centottanta=180 centottantuno=181 centottantun=181 centottantotto=188",
    "ko": "한=1 두=2 세=3 네=4 스무=20",
    "lt": "tris=3 keturias=4 penkias=5 šešias=6 septynias=7 aštuonias=8 devynias=9 tūkstančių=1000",
    "mk": "и=0 сто=100",
    "my": "ဆယ့်=10 ရာ=100 ရာ့=100 ထောင်=1000 ထောင့်=1000 သောင်း=10000 သိန်း=100000 သန်း=1000000 ကုဋေ=10000000",
    "nl": "en=0",
    "no": "og=0 syv=7 tyve=20",
    "pt": "e=0 meia=6 quatorze=14 cento=100",
    "ru": "одну=1 тысячу=1000",
    "sl": "milijone=1000000",
    "sr": "i=0 и=0",
    "th": "เอ็ด=1 ยี่=2",
    "uk": "одну=1 тисячу=1000",
    "vi": "lẻ=0 linh=0 mốt=1 tư=4 lăm=5 mươi=10 ngàn=1000",
    "yue": "廿=20",
    "zh": "幺=1",
}
"""The words whose value the formatter does not show. Joining words count as 0."""


def formatted(number, language):
    return engine_for(language).format_number(number, options=FormatOptions.PRESERVE_SOFT_HYPENS)


def pieces(text, language):
    """Cut the text wherever a word may end, and give each sound one spelling."""
    if language.startswith("fr"):
        text = re.sub(r"(cent|vingt)s\b", r"\1", text)
    cut = re.split(r"[\s,\-\xad\u200b]+|(?=[\u3007\u4e00-\u9fff])", text)
    return [language_for(language).same_sound.get(piece, piece) for piece in cut if piece]


def letters(text, language):
    return "".join(pieces(text, language))


def spellings(number, language):
    return formatted(number, language).text_by_ruleset.values()


@functools.cache
def lexicon(language):
    """Map words to their values: whole small numbers, and the last word of a number such as "five thousand"."""
    values = {}
    for power in range(2, 10):
        for count in 1, 2, 5, 7:
            for text in spellings(count * 10**power, language):
                if len(words := pieces(text, language)) > 1:
                    values.setdefault(words[-1], 10**power)
                values.setdefault("".join(words), count * 10**power)
    for number in (*range(100), *range(100, 1000, 100)):
        values |= dict.fromkeys((letters(text, language) for text in spellings(number, language)), number)
    pairs = (pair.split("=") for pair in WORD_VALUES.get(language.partition("_")[0], "").split())
    return values | {letters(word, language): Fraction(number) for word, number in pairs}


def total(values):
    """The largest word multiplies what stands before it, and what follows is added."""
    if not values:
        return 0
    largest = max(values)
    place = values.index(largest)
    before, after = total(values[:place]), total(values[place + 1 :])
    multiplies = largest >= 100 and str(largest).strip("0") == "1"
    return ((before or 1) * largest if multiplies else before + largest) + after


def read(words, language):
    """Return the value of the words, by the rules of arithmetic that their language follows."""
    base = language.partition("_")[0]
    if base == "ar":  # "and" is written on to the next word
        words = [word if word in lexicon(language) else word.removeprefix("و") for word in words]
    if base == "ga":  # twelve thousand is "two thousand teen"
        words = re.sub(r"(mh?íle|mh?illiún) (dh?éag)", r"\2 \1", " ".join(words)).split()
    if base == "vi":  # an empty place is said as "zero hundred"
        words = " ".join(words).replace("không trăm", "").split()
    if base == "en" and "oh" in words:
        return 100 * read(words[:-2], language) + read(words[-1:], language)
    values = [lexicon(language)[letters(word, language)] for word in words]
    if base == "en" and max(values) < 100 and (tens := [i for i, value in enumerate(values) if i and value >= 10]):
        return 100 * sum(values[: tens[0]]) + sum(values[tens[0] :])
    if base in ("zh", "yue") and len(values) > 2 and values[-2] >= 100 and values[-1] < 10:
        values[-1] *= values[-2] // 10
    joined = []
    for word, value in zip(words, values, strict=True):
        after_digit = bool(joined) and 0 < joined[-1] < 10
        if after_digit and value == 10 and base not in ("ar", "de", "ga") and word != "belas":
            joined[-1] *= 10
        elif after_digit and word == "vingt":
            joined[-1] *= 20
        elif after_digit and base == "vi" and 0 < value < 10:
            joined[-1] = 10 * joined[-1] + value
        else:
            joined.append(value)
    return total(joined)


def is_right(words, number, language):
    """Say whether the formatter writes the number so in some gender, or else the words come to it."""
    written = set() if language in LIBRARY_FAULTS else {letters(text, language) for text in spellings(number, language)}
    return letters(" ".join(words), language) in written or read(words, language) == number
