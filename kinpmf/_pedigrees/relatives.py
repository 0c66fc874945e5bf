"""Walks a given pedigree: each Focal's relatives, and the pairs of Focals who are related.

Kin `up` and `down` descend from an ancestor `up` generations back, and not from a nearer one by a generation less.
So cousins share a grandparent and no parent, even where lines cross.
"""

from typing import NamedTuple

from kinpmf._questions.selection import (
    BY_FATHER,
    BY_MOTHER,
    FOCAL_AGE,
    FULL,
    LATER,
    OLDER,
    PATERNAL,
    SAME_STEP_AFTER,
    SAME_STEP_BEFORE,
)
from kinpmf._simulation.counting import BRANCHES, COUNTER, DIED
from kinpmf._support.compiling import helper, inlined, kernel
from kinpmf._support.references import by_reference
from kinpmf._support.types import FEMALE, MALE, Array

UNKNOWN = -1
# Columns of a list of people, and lists in the scratch space
PERSON, BRANCH = range(2)
LINE, ABOVE, KIN, NEXT_KIN, NEAR, NEXT_NEAR = range(6)
# Columns of a person's scratch space, and places among the counts of what is used
NEAR_STAMP, COUNTED_STAMP, COUNTED_BY = range(3)
STAMP, LISTED, OVERFLOW = range(3)
MOST_GROUPS = 31  # The bits of COUNTED_BY


class Tree(NamedTuple):
    parents: Array  # [person, sex]
    first_child: Array  # [person + 1]: a place in `children`
    children: Array
    birth: Array  # In steps
    death: Array


class Search(NamedTuple):
    claims: Array  # As the simulators' are
    claims_of: Array
    depth: Array
    state_of: Array  # [claim]: a row of `fits`
    fits: Array  # [state, person]: whether she is of the right sex, age and fate


class Scratch(NamedTuple):
    lists: Array  # [list, place, column]
    people: Array  # [person, column]
    used: Array


@inlined
def _append(scratch: Scratch, which: int, length: int, person: int, branch: int) -> int:
    if length == scratch.lists.shape[1]:
        scratch.used[OVERFLOW] = 1
        return length
    scratch.lists[which, length, PERSON], scratch.lists[which, length, BRANCH] = person, branch
    return length + 1


@inlined
def _append_children(tree: Tree, scratch: Scratch, which: int, length: int, person: int, branch: int) -> int:
    for place in range(tree.first_child[person], tree.first_child[person + 1]):
        length = _append(scratch, which, length, tree.children[place], branch)
    return length


@inlined
def _new_stamp(scratch: Scratch) -> int:
    scratch.used[STAMP] += 1
    return scratch.used[STAMP]


@helper
def _count(
    tree: Tree, search: Search, scratch: Scratch, focal: int, person: int, up: int, down: int, branch: int,
    counts: Array, listed: Array,
) -> None:  # fmt: skip
    """Add a relative to each group that claims her, unless it has her already."""
    if person == focal:  # Where lines cross, she descends from her own ancestors by other paths too.
        return
    own = scratch.people[person]
    for number in range(search.claims_of[up, down, 0], search.claims_of[up, down, 1]):
        claim = search.claims[number]
        if not (claim[BRANCHES] >> branch & 1 and search.fits[search.state_of[number], person]):
            continue
        first, end = claim[DIED + 2 * FOCAL_AGE], claim[DIED + 2 * FOCAL_AGE + 1]
        if (first >= 0 or end < 2**31) and not first <= tree.death[person] - tree.birth[focal] + 1e-9 < end:
            continue
        if own[COUNTED_STAMP] != focal + 1:
            own[COUNTED_STAMP], own[COUNTED_BY] = focal + 1, 0
        if not own[COUNTED_BY] >> claim[COUNTER] & 1:
            own[COUNTED_BY] |= 1 << claim[COUNTER]
            counts[claim[COUNTER]] += 1
            if claim[COUNTER] == 0 and scratch.used[LISTED] < len(listed):
                listed[scratch.used[LISTED]] = person
                scratch.used[LISTED] += 1


@inlined
def _sibling_branch(tree: Tree, own: int, sibling: int, shared: int) -> int:
    """Return the tie and the line of another child of one's mother or father."""
    other = tree.parents.shape[1] - 1 - shared  # With one sex it is the mother again, and all sisters are full.
    tie = BY_MOTHER if shared == FEMALE else BY_FATHER
    if tree.parents[own, other] == tree.parents[sibling, other] != UNKNOWN:
        tie = FULL
    if tree.birth[sibling] == tree.birth[own]:
        return tie + (SAME_STEP_BEFORE if sibling < own else SAME_STEP_AFTER)
    return tie + (OLDER if tree.birth[sibling] < tree.birth[own] else LATER)


@helper
def _descend(
    tree: Tree, search: Search, scratch: Scratch, focal: int, up: int, n_kin: int, n_near: int, counts: Array,
    listed: Array,
) -> None:  # fmt: skip
    """Count the list KIN and their descendants, but for the list NEAR and theirs."""
    kin, near, down = KIN, NEAR, 1
    while n_kin:
        stamp, next_kin, next_near, length = _new_stamp(scratch), KIN + NEXT_KIN - kin, NEAR + NEXT_NEAR - near, 0
        for place in range(n_near):
            scratch.people[scratch.lists[near, place, PERSON], NEAR_STAMP] = stamp
        for place in range(n_kin):
            person, branch = scratch.lists[kin, place, PERSON], scratch.lists[kin, place, BRANCH]
            if scratch.people[person, NEAR_STAMP] != stamp and search.depth[up, branch] >= down:
                _count(tree, search, scratch, focal, person, up, down, branch, counts, listed)
                if search.depth[up, branch] > down:
                    length = _append_children(tree, scratch, next_kin, length, person, branch)
        n_kin, length = length, 0
        for place in range(n_near if n_kin else 0):
            length = _append_children(tree, scratch, next_near, length, scratch.lists[near, place, PERSON], 0)
        kin, near, n_near, down = next_kin, next_near, length, down + 1


@kernel
def count_relatives(tree: Tree, search: Search, scratch: Scratch, focals: Array, counts: Array, listed: Array) -> None:
    """Fill counts [focal, group]. If `listed` has room, it gets the first group's relatives, Focal by Focal."""
    tree, search, scratch = by_reference(tree), by_reference(search), by_reference(scratch)
    for number in range(len(focals)):
        focal, own = focals[number], counts[number]
        _descend(tree, search, scratch, focal, 0, _append_children(tree, scratch, KIN, 0, focal, OLDER), 0, own, listed)
        line, n_line = LINE, _append(scratch, LINE, 0, focal, 0)
        for up in range(1, len(search.depth)):
            above, n_above, n_kin = LINE + ABOVE - line, 0, 0
            has_side_lines = False
            for branch in range(search.depth.shape[1]):
                has_side_lines |= search.depth[up, branch] > 0
            for place in range(n_line):
                person, side = scratch.lists[line, place, PERSON], scratch.lists[line, place, BRANCH]
                _append(scratch, NEAR, place, person, 0)
                for sex in range(tree.parents.shape[1]):
                    parent = tree.parents[person, sex]
                    if parent == UNKNOWN:
                        continue
                    _count(tree, search, scratch, focal, parent, up, 0, side, own, listed)
                    n_above = _append(scratch, above, n_above, parent, PATERNAL * sex if up == 1 else side)
                    for at in range(tree.first_child[parent], tree.first_child[parent + has_side_lines]):
                        sibling = tree.children[at]
                        branch = _sibling_branch(tree, person, sibling, sex)
                        if sex != MALE or branch >= BY_FATHER:  # Full siblings come with the mother.
                            n_kin = _append(scratch, KIN, n_kin, sibling, side + branch)
            _descend(tree, search, scratch, focal, up, n_kin, n_line, own, listed)
            line, n_line = above, n_above


@helper
def _step(tree: Tree, scratch: Scratch, which: int, length: int, upward: bool) -> int:
    """Put into the other of the lists KIN and NEXT_KIN the parents, or the children, of those in one, once each."""
    stamp, other, found = _new_stamp(scratch), KIN + NEXT_KIN - which, 0
    for place in range(length):
        person = scratch.lists[which, place, PERSON]
        first, end = (0, tree.parents.shape[1]) if upward else (tree.first_child[person], tree.first_child[person + 1])
        for at in range(first, end):
            relative = tree.parents[person, at] if upward else tree.children[at]
            if relative != UNKNOWN and scratch.people[relative, NEAR_STAMP] != stamp:
                scratch.people[relative, NEAR_STAMP] = stamp
                found = _append(scratch, other, found, relative, 0)
    return found


@kernel
def find_related(tree: Tree, scratch: Scratch, focals: Array, label: Array, up: int, down: int, pairs: Array) -> None:
    """Fill `pairs` with each Focal and the others of her label who share an ancestor or a descendant with her."""
    tree, scratch = by_reference(tree), by_reference(scratch)
    for focal in focals:
        for reach in range(1, up + down + 1):
            upward, generations = reach <= up, reach if reach <= up else reach - up
            length = _append(scratch, KIN, 0, focal, 0)
            for move in range(2 * generations):
                length = _step(tree, scratch, KIN + move % 2, length, upward == (move < generations))
            for place in range(length):
                other = scratch.lists[KIN, place, PERSON]
                if other > focal and label[other] == label[focal] and scratch.people[other, COUNTED_STAMP] != focal + 1:
                    scratch.people[other, COUNTED_STAMP] = focal + 1
                    if scratch.used[LISTED] == len(pairs):
                        scratch.used[OVERFLOW] = 1
                        return
                    pairs[scratch.used[LISTED], 0], pairs[scratch.used[LISTED], 1] = focal, other
                    scratch.used[LISTED] += 1
