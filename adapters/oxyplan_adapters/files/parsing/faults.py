"""Faults that several readers find. They are translated, since an alarm may show them."""

from oxyplan.messages import Phrase

AT = Phrase("file.at", "{place}: {cause}")
PLACES = Phrase("file.places", "{places:commas}")
UNREADABLE = Phrase("file.unreadable", "{path}: cannot be read: {cause}")
EMPTY_CELL = Phrase("file.empty_cell", "is empty")
NOT_A_NUMBER = Phrase("file.not_a_number", "{cell} is not a number")
