"""Assumptions that know which questions they bear on, so that a short answer can leave out the others."""

from enum import Enum, auto


class Topic(Enum):
    METHOD = auto()  # It holds for every question alike.
    FAMILY_SIZES = auto()
    MEN = auto()
    HALF_SIBLINGS = auto()
    LOSSES = auto()
    PARTNERS = auto()
    PROJECTION = auto()
    EARLY_YEARS = auto()


class _Note(str):
    topic: Topic | None


def about(topic: Topic | None, text: str) -> str:
    note = _Note(text)
    note.topic = topic
    return note


def topic_of(note: str) -> Topic | None:
    """Return None for a note that is always shown, such as one on how the user's file was read."""
    return getattr(note, "topic", None)
