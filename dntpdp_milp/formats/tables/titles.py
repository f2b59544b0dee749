"""What the name of a sheet, or the title above a table, says of all its rows."""

import re

from dntpdp_milp.formats.tables import languages
from dntpdp_milp.formats.units import squash

FURTHER_LINES = ("ties", "transformer", "switch")
_DATA = "(?:data|table|list|数据|参数)?"
_SUBJECTS = {
    "ties": r"(?:normallyopen)?(?:ties?|tie(?:line|switch|branch)e?s?)(?:data)?|normallyopen[a-z]{0,16}|"
    + languages.TIES,
    "transformer": f"(?:transformers?|trafos?|transformadore?s?|transformator(?:en)?|变压器){_DATA}",
    "switch": f"(?:switch(?:es)?|breakers?|interruptores|chaves|schalter|开关){_DATA}",
    "generation": "(?:gens?|generators?|(?:distributed)?generation|dgs?|ders?|pvs?|solar|wind|storageunits|generadores"
    f"|geradores|erzeuger|generatoren|发电机|分布式电源|光伏|风电){_DATA}",
    "capacitors": f"(?:capacitors?|capacitorbanks?|caps|capacitores|kondensatoren|电容器?){_DATA}",
}
_PATTERNS = {subject: re.compile(rf"(?:table\d+)?(?:{words})") for subject, words in _SUBJECTS.items()}


def subject_of(*titles: str) -> str:
    """
    >>> subject_of("Sheet1", "Table 2: Tie lines"), subject_of("Feeder")
    ('ties', '')
    """
    texts = [squash(title.lstrip("%#/ ")) for title in titles if 0 < len(title) < 60]
    return next((x for text in texts for x, pattern in _PATTERNS.items() if pattern.fullmatch(text)), "")
