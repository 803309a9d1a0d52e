"""How components are named."""

# Names a node, asset, edge, storage, transformation or segment, in every planning period alike.
Id = str
# The components that the rows of a term or a table belong to, in order.
Ids = tuple[Id, ...]
