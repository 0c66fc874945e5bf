"""Which relatives a question counts, in the user's terms."""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from kinpmf._questions.names import ALL_KINDS, CODES, Named, look_up, name_of
from kinpmf._rates.schedules.chances import frozen_chances
from kinpmf._support.errors import InputError, listing, number, one_of, whole_number, yes_or_no
from kinpmf._support.types import SEXES, full_sex

MOST_GENERATIONS = 20

Span: TypeAlias = tuple[float | None, float | None]


class _Unstated(str):
    """A default that can be told from the same word given by the user."""


_LIVING = _Unstated("living")


@dataclass(frozen=True, init=False, repr=False)
class Kin:
    """A kind of relative, by `name` or by generations `up` to the common ancestor and `down` from there.

    `sex` is "female", "male" or "both". `line` is "older", "younger", "same_step" or "later". `side` is "maternal" or
    "paternal", and `half` chooses half-siblings or full ones, with the kin who come through them. `through` is
    "female" or "male": the sex of everyone who links the relative to Focal. `stages` and `parities` are one or several.
    `status` is "living", "ever_born" or "dead". `ages` is (youngest, oldest), inclusive, with None for an open end.
    `prevalence` counts each relative with a chance: one number, one for each age class, or a mapping from the age at
    which each chance begins; or a mapping from sexes or years to any of those.

    These count the dead: `died_during=(x, y)`, between Focal's ages x and y; `died_in=(first, last)`, in those calendar
    years; `died_within=n`, in the last n years; `cause`, of one cause or several.
    For the dead, `ages`, `stages`, `parities` and `prevalence` go by the time of death.
    """

    up: int
    down: int
    sex: str | None
    line: str | None
    status: str
    ages: Span | None
    stages: tuple[Any, ...] | None
    died_during: Span | None
    prevalence: Any
    side: str | None
    half: bool | None
    cause: tuple[str, ...] | None
    died_in: Span | None
    died_within: float | None
    parities: tuple[Any, ...] | None
    through: str | None

    def __init__(
        self,
        name: str | None = None,
        *,
        up: int | None = None,
        down: int | None = None,
        sex: str | None = None,
        line: str | None = None,
        status: str = _LIVING,
        ages: Any = None,
        stages: Any = None,
        died_during: Any = None,
        prevalence: Any = None,
        side: str | None = None,
        half: bool | None = None,
        cause: Any = None,
        died_in: Any = None,
        died_within: float | None = None,
        parities: Any = None,
        through: str | None = None,
    ) -> None:
        sex, through = full_sex(sex), full_sex(through)
        one_of("through", through, (None, *SEXES))
        one_of("sex", sex, (None, "female", "male", "both"))
        one_of("line", line, (None, "older", "younger", "same_step", "later"))
        one_of("side", side, (None, "maternal", "paternal"))
        one_of("status", status, ("living", "ever_born", "dead"))
        named = _named(name, up, down, Named(0, 0, sex, line, side, None if half is None else yes_or_no("half", half)))
        deaths = {
            "died_during": age_span("died_during", died_during),
            "cause": None if cause is None else tuple(map(str, as_tuple(cause))),
            "died_in": age_span("died_in", died_in if died_in is None or np.iterable(died_in) else [died_in] * 2),
            "died_within": None if died_within is None else number("died_within", died_within, 1e-3, 1e4),
        }
        of_the_dead = [option for option, value in deaths.items() if value is not None]
        if of_the_dead and status is not _LIVING and status != "dead":
            raise InputError(f"{of_the_dead[0]} counts the dead, so status cannot be {status!r}; leave status out.")
        values = (
            named._asdict()
            | deaths
            | {
                "status": "dead" if of_the_dead else str(status),
                "ages": age_span("ages", ages),
                "stages": None if stages is None else as_tuple(stages),
                "parities": None if parities is None else as_tuple(parities),
                "through": through,
                "prevalence": None if prevalence is None else frozen_chances("prevalence", prevalence),
            }
        )
        values["_both_ways"], values["_every_kind"] = values.pop("both_ways"), values.pop("every_kind")
        self.__dict__.update(values)
        has_a_link = self.up + self.down > 1
        if through and not (self.up or self.down):
            raise InputError("No one links a partner to Focal; leave out through.")
        if has_a_link and (self.side, through) in (("maternal", "male"), ("paternal", "female")):
            raise InputError(f"No {self.side} kin come through {through}s alone; leave out side or through.")
        if not (self.up or self.down) and self.status != "living":
            raise InputError("Only a living partner is modelled; leave out status and the options about deaths.")

    _both_ways: bool
    _every_kind: bool

    @property
    def _named(self) -> Named:
        return Named(self.up, self.down, self.sex, self.line, self.side, self.half, self._both_ways, self._every_kind)

    def _changed(self, **values: Any) -> "Kin":
        changed = copy.copy(self)
        changed.__dict__.update(values)
        return changed

    def __repr__(self) -> str:
        chosen = [(field.name, getattr(self, field.name)) for field in fields(self)[:-2]]
        words = [f"{key}={value!r}" for key, value in chosen if value not in (None, "living")]
        if self._both_ways or self._every_kind or not (self.up or self.down):
            words[:2] = [repr(name_of(self._named._replace(sex=None, line=None, side=None, half=None), True))]
        return f"Kin({', '.join(words)})"


KinLike: TypeAlias = str | Kin | Iterable[str | Kin]


def as_tuple(values: Any) -> tuple[Any, ...]:
    """Return one value or several as a tuple."""
    return tuple(values) if pd.api.types.is_list_like(values) else (values,)


def reusable(values: Any) -> Any:
    """Return an iterator as a list, for what is asked more than once."""
    return list(values) if isinstance(values, Iterator) else values


def _by_name_and_options(name: str, stated: Named) -> Named:
    if "+" in name:
        raise InputError(f"Kin({name!r}) names several kinds; give a list with one Kin for each.")
    named = look_up(name)
    narrower = {("both", "female"), ("both", "male"), ("younger", "same_step"), ("younger", "later")}
    for option in ("sex", "line", "side", "half"):
        own, asked = getattr(named, option), getattr(stated, option)
        if asked is not None:
            if own not in (None, asked) and (own, asked) not in narrower:
                raise InputError(
                    f"{name!r} are {own}, but {option} is {asked!r}; leave {option} out or use another name."
                )
            named = named._replace(**{option: asked})
    return named


def _named(name: Any, up: Any, down: Any, stated: Named) -> Named:
    if name is None:
        if not (up or down):
            raise InputError("Kin needs a name, or up= and down= that are not both 0, such as Kin(up=2, down=2).")
        up, down = (whole_number(way, steps or 0, 0, MOST_GENERATIONS) for way, steps in (("up", up), ("down", down)))
        named = stated._replace(up=up, down=down)
    elif not isinstance(name, str) or up is not None or down is not None:
        raise InputError(f"Kin({name!r}, up={up}, down={down}): give either a name in words, or up= and down=.")
    else:
        named = _by_name_and_options(name, stated)
    for option in ("line", "half"):
        if getattr(named, option) is not None and not (named.up and named.down):
            raise InputError(f"{option} applies to side lines (sisters, nieces, aunts, cousins) only; leave it out.")
    if named.side and not named.up:
        raise InputError("side applies to kin who come through a parent; leave it out.")
    if (named.up, named.down, named.side, named.sex) in ((1, 0, "maternal", "male"), (1, 0, "paternal", "female")):
        raise InputError(f"No {named.sex} parent is {named.side}; ask for 'mother' or 'father'.")
    return named


def age_span(name: str, span: Any) -> Span | None:
    """Return a checked pair of ages or years, either of which may be None."""
    if span is None:
        return None
    if len(as_tuple(span)) != 2:
        raise InputError(f"{name} is {span!r}; give two ends (from, to), with None for an open end.")
    low, high = (None if end is None or end == math.inf else number(name, end, 0) for end in span)
    if low is not None and high is not None and low > high:
        raise InputError(
            f"{name} is ({low:g}, {high:g}); put the lower {'year' if name == 'died_in' else 'age'} first."
        )
    return low, high


_by_name = lru_cache(maxsize=1024)(Kin)


def _kinds_within(kin: Kin) -> list[Kin]:
    """Return those of DemoKin's kinds to which the options of "all kin" apply."""
    kinds = [CODES[code] for code in ALL_KINDS]
    kinds = [each for each in kinds if each.up or not kin.side]
    kinds = [each for each in kinds if (each.up and each.down) or (kin.line is None and kin.half is None)]
    if (kin.side, kin.sex) in (("maternal", "male"), ("paternal", "female")):
        kinds.remove(CODES["m"])
    return [kin._changed(up=each.up, down=each.down, _every_kind=False) for each in kinds]


def members(kin: KinLike) -> list[Kin]:
    """Return a name, a code, a `Kin`, a list of them or names joined by + as a list of `Kin`."""
    if isinstance(kin, str):
        return members([_by_name(name.strip()) for name in kin.split("+")])
    if isinstance(kin, Kin) and kin._every_kind:
        return _kinds_within(kin)
    if isinstance(kin, Kin):
        ways = [(kin.up, kin.down), (kin.down, kin.up)] if kin._both_ways else []
        return [kin._changed(up=up, down=down, _both_ways=False) for up, down in ways] or [kin]
    if not np.iterable(kin) or not (listed := list(kin)):
        raise InputError(f"{kin!r} names no kin; give a name such as 'sisters', a Kin, or a list of them.")
    return [member for each in listed for member in members(each)]


def label(kin: KinLike, two_sexes: bool) -> str:
    """Return what to call kin in a table: the user's own words where there are any."""
    if isinstance(kin, str):
        return kin
    if not isinstance(kin, Kin):
        return " + ".join(label(each, two_sexes) for each in kin)
    words = [name_of(kin._named, two_sexes)]
    words += [kin.status.replace("_", " ")] * (kin.status != "living")
    words += [f"of {' or '.join(kin.cause)}"] if kin.cause else []
    for text, span in (("between Focal's ages", kin.died_during), ("in", kin.died_in), ("aged", kin.ages)):
        if span:
            end = " and over" if span[1] is None else f" to {span[1]:g}" * (span[1] != span[0])
            words.append(f"{text} {span[0] or 0:g}{end}")
    if kin.died_within:
        words.append("in the last year" if kin.died_within == 1 else f"in the last {kin.died_within:g} years")
    words += [f"in stage {listing(kin.stages)}"] if kin.stages else []
    words += [f"at parity {listing(kin.parities)}"] if kin.parities else []
    words += [f"through {kin.through}s"] if kin.through else []
    return " ".join(words + ["with the condition"] * (kin.prevalence is not None))
