"""`Origin`: the plugin that a type, a family or a row came from."""

import attrs


@attrs.frozen
class Origin:
    """A plugin's name, and the distribution or the file that holds it."""

    plugin: str
    distribution: str

    @property
    def is_horae(self) -> bool:
        """Whether the plugin is part of horae itself."""
        return self.distribution == "horae"

    def __str__(self) -> str:
        return f'plugin "{self.plugin}" ({self.distribution})'
