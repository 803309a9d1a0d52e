"""A test kit for plugin authors: does a plugin hold on every time grid and under decomposition?"""

from horae.testing.check import check_plugin

__all__ = ["check_plugin"]
