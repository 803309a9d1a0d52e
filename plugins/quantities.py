"""`Quantities`: the named terms that families define for each other and for later periods."""

from collections.abc import Sequence

import attrs

from horae.common.errors import did_you_mean
from horae.components.ids import Id
from horae.plugins.term import Term, stack


@attrs.define
class Quantities:
    """The quantities of one planning period."""

    # By name and id, the term that holds that id's row.
    _terms: dict[str, dict[Id, Term]] = attrs.field(factory=dict)
    # By name, the term that holds all ids' rows, while there is only one.
    _whole: dict[str, Term] = attrs.field(factory=dict)

    def define(self, name: str, term: Term) -> None:
        """Lets each of the term's rows stand for this quantity of its id."""
        own, known = dict.fromkeys(term.ids, term), self._terms.setdefault(name, {})
        if not known and len(own) == len(term.ids) > 0:
            self._whole[name] = term
        else:
            self._whole.pop(name, None)
        known.update(own)

    def get(self, name: str, ids: Sequence[Id], default: float | None) -> Term:
        """A row for each id, gathered from the terms that hold them."""
        if name in self._whole and self._whole[name].ids == tuple(ids):
            return self._whole[name]
        known = self._terms.get(name, {})
        # Terms are grouped by identity, since == between them makes a constraint.
        groups: dict[int, tuple[Term, list[Id]]] = {}
        missing = []
        for item in dict.fromkeys(ids):
            if item in known:
                term = known[item]
                _, wanted = groups.setdefault(id(term), (term, []))
                wanted.append(item)
            else:
                missing.append(item)
        parts = [term.take(wanted) for term, wanted in groups.values()]
        if missing:
            if default is None:
                hint = did_you_mean(missing[0], known) if known else did_you_mean(name, self._terms)
                raise KeyError(f'"{missing[0]}" has no quantity "{name}".{hint}')
            parts.append(Term(missing, None, default))
        return stack(parts).take(ids)

    def ids(self) -> dict[str, list[Id]]:
        """By name, the ids that have each quantity."""
        return {name: list(by_id) for name, by_id in self._terms.items()}

    def planning(self) -> dict[str, Term]:
        """The quantities that are one number for each id, such as capacities, by name."""
        found = {}
        for name, by_id in self._terms.items():
            holders = [self._whole[name]] if name in self._whole else by_id.values()
            terms = list({id(term): term for term in holders}.values())
            if all(term.time is None and term.shape[1] == 1 for term in terms):
                found[name] = stack(terms).take(list(by_id))
        return found
