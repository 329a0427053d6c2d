"""The documented import path of HAPT's constants."""

from biowatch.datasets.published.hapt import BASIC_ACTIVITIES, TEST_PEOPLE

__all__ = ["BASIC_ACTIVITIES", "TEST_PEOPLE"]
