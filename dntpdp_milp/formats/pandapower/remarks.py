"""Notes and warnings that each name all the elements that they concern."""

from collections import defaultdict

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.model.errors import name_some


class Remarks:
    """Each text is a sentence that the elements' names complete."""

    def __init__(self) -> None:
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self._warnings: dict[str, dict[str, None]] = defaultdict(dict)

    def note(self, text: str, element: object) -> None:
        self._notes[text][str(element)] = None

    def warn(self, text: str, element: object) -> None:
        self._warnings[text][str(element)] = None

    def add_to(self, draft: Draft) -> None:
        for say, texts in ((draft.note, self._notes), (draft.warn, self._warnings)):
            for text, elements in texts.items():
                say(f"{text} {name_some(elements, 5)}")
