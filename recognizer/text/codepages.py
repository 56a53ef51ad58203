"""Which Windows code pages a file can be in. Statistical detectors guess on short word lists; this only rules out."""

import re
import unicodedata

_ALPHABETS = {  # the letters beyond ASCII of each language that a Latin code page serves
    "cp1252": ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòóùïüçí", "åäöæøé", "áðéíóúýþæö"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("âçğıi̇îöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_SCRIPTS = {
    "cp1251": {"CYRILLIC"},
    "cp1253": {"GREEK"},
    "cp1255": {"HEBREW"},
    "cp1256": {"ARABIC"},
    "cp874": {"THAI"},
    "cp932": {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC", "FULLWIDTH"},
    "cp936": {"CJK", "IDEOGRAPHIC", "FULLWIDTH"},
    "cp949": {"HANGUL"},
    "cp950": {"CJK", "IDEOGRAPHIC", "FULLWIDTH"},
}
_PUNCTUATION = re.compile(r"[\xa0’–—…]|(?<!\w)[‘“„«¿¡€£©§]|[”“»°€](?!\w)")
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")


def plausible_readings(data: bytes) -> list[str]:
    """The different texts that `data` spells in the code pages where it looks like the words of one language."""
    as_utf8 = data.decode("utf-8", "replace")
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * as_utf8.count("\N{REPLACEMENT CHARACTER}"):
        return []  # mostly UTF-8, so it is damaged
    readings = []
    for page in (*_ALPHABETS, *_SCRIPTS):
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        words = {word for word in _WORD.findall(_PUNCTUATION.sub(" ", text)) if not word.isascii()}
        if text not in readings and all(map(_has_usual_case, words)) and _is_one_language("".join(words), page):
            readings.append(text)
    return readings


def _has_usual_case(word: str) -> bool:
    return word[1:] == word[1:].lower() or word.replace("ß", "").isupper()


def _is_one_language(letters: str, page: str) -> bool:
    if page in _SCRIPTS:
        return {unicodedata.name(letter, "?").split()[0] for letter in set(letters)} <= _SCRIPTS[page]
    accented = {letter for letter in letters.lower() if not letter.isascii()}
    return any(accented <= set(alphabet) for alphabet in _ALPHABETS[page])
