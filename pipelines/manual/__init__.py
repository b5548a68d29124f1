"""The two reference pages that are generated from the contracts."""

from pipelines.manual.dictionary import data_dictionary
from pipelines.manual.settings import settings_reference

PAGES = {"data-dictionary.md": data_dictionary, "settings.md": settings_reference}
