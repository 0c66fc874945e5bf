"""Counts of people, and rates from counts of deaths or births."""

import math
from collections.abc import Callable

import numpy as np

from kinpmf._rates.schedules.graduation import split_totals
from kinpmf._readers import words
from kinpmf._readers.age_groups import Groups, groups_of, per_person
from kinpmf._readers.age_profile import NO_AGE, AgeProfile
from kinpmf._support.types import Array

# Gives the profiles of another file whose mean is the exposure; none if there is no such file
Exposure = Callable[[], list[AgeProfile]]


def _people(profile: AgeProfile) -> Groups:
    return per_person(profile, groups_of(profile, profile.values(profile.measure)), largest=np.inf)


def people_of(profile: AgeProfile, survival: Array) -> Array:
    """Return people by single year of age. An open group is spread as the life table's survivors are."""
    groups = _people(profile)
    if groups.edges[0] or np.isnan(groups.values).any():
        age = 0 if groups.edges[0] else groups.edges[np.isnan(groups.values).argmax()]
        raise profile.layout_error(f"the count at age {age} is missing. Give people of every age.")
    if groups.widths.max() > 1:
        profile.note("age groups were split into single years by a monotone cubic that keeps each group's people.")
    last = groups.edges[-2]
    closed = split_totals(groups.values[:-1], groups.edges[:-1], np.arange(last + 1))
    end = len(survival) if groups.labels[-1].open_above else groups.edges[-1]
    alive = np.cumprod(np.append(1, survival[last : end - 1]))
    people = np.concatenate([closed, groups.values[-1] * alive / alive.sum(), np.zeros(len(survival))])
    return np.add.reduceat(people, np.arange(len(survival)))


def _exposed_in(counts: Groups, other: AgeProfile, is_deaths: bool) -> Array:
    """Return another file's people in the groups of the counts, with NaN where it has none."""
    people = _people(other)
    single = split_totals(np.nan_to_num(people.values), people.edges, np.arange(people.edges[0], people.edges[-1] + 1))
    below = np.concatenate([np.zeros(people.edges[0] + 1), np.cumsum(single)])
    edges = np.minimum(counts.edges, len(below) - 1)
    if is_deaths and (counts.labels[-1].open_above or counts.edges[-2] == people.edges[-2]):
        edges[-1] = len(below) - 1
    return np.where(np.diff(below[edges]) > 0, np.diff(below[edges]), np.nan)


def _up_to_the_open_group(counts: Groups, other: AgeProfile) -> Groups:
    """Return deaths with their oldest ages joined, where the exposure's open group begins sooner."""
    last = _people(other).labels[-1]
    if not last.open_above or last.start >= counts.edges[-2]:
        return counts
    if last.start not in counts.edges:
        raise other.error(f"its open group {last.start}+ begins within a group of the deaths. Give them the same ages.")
    at = int(np.searchsorted(counts.edges, last.start))
    return Groups(
        counts.edges[: at + 2], np.append(counts.values[:at], counts.values[at:].sum()), [*counts.labels[:at], last]
    )


def _mean_age(groups: Groups) -> float:
    return float(np.nansum(groups.values * groups.edges[:-1]) / np.nansum(groups.values))


def _all_births(profile: AgeProfile) -> Groups:
    """Return births of both sexes by the mother's age. A table's sexes may be those of the children."""
    own = groups_of(profile, profile.values("births"))
    by_sex = {
        sex: groups_of(each, each.values("births"))
        for sex, each in profile.other_sexes.items()
        if each.values("births")
    }
    by_sex = {sex: groups for sex, groups in by_sex.items() if np.nansum(groups.values) > 0}
    if profile.source.role != "fertility":
        return own
    if {"female", "male"} <= set(by_sex):
        girls, boys = by_sex["female"], by_sex["male"]
        if len(girls.values) == len(boys.values) and abs(_mean_age(girls) - _mean_age(boys)) < 0.5:
            profile.note("its births are by the child's sex, so girls and boys were added.")
            return girls._replace(values=girls.values + boys.values)
        return girls
    if "both" in by_sex and ("female" not in by_sex or np.nansum(by_sex["both"].values) < 2.2 * np.nansum(own.values)):
        profile.note("its births are those given for both sexes together.")
        return by_sex["both"]
    return own


def rates_from_counts(profile: AgeProfile, counted: str, exposure: Exposure) -> Groups:
    """Return deaths or births divided by exposure; missing where no one was exposed."""
    counts = _all_births(profile) if counted == "births" else groups_of(profile, profile.values(counted))
    # Births are per woman, even where they stand on the rows of both sexes.
    exposed_in = profile.other_sexes.get(profile.source.choice.sex, profile) if counted == "births" else profile
    for candidate in (exposed_in, profile):
        if exposed := next((measure for measure in words.EXPOSURE if (measure, None) in candidate.cells), None):
            if counted == "births" and candidate is profile and profile.sex == "both" and exposed_in is profile:
                raise profile.error(f"its {exposed} is of both sexes, but births need that of women. Give women's.")
            profile.note(f"rates are {counted} divided by {exposed}.")
            people = candidate.values(exposed)
            at_risk = np.array([people.get(ages, math.nan) for ages in counts.labels])
            return counts._replace(values=counts.values / np.where(at_risk > 0, at_risk, np.nan))
    if not (others := exposure()):
        flag = (
            "male_population (--male-population)"
            if profile.source.choice.sex == "male"
            else "population (--population)"
        )
        raise profile.error(
            f"it has counts of {counted}, but {profile.source.role} needs rates. Give a file of exposure or people as "
            f"{flag}, or add a column of them to this one."
        )
    mean = ", averaged over the start and the end of the year" * (len(others) > 1)
    profile.note(f"rates are {counted} divided by the people in {others[0].source.place}{mean}.")
    counts = _up_to_the_open_group(counts, others[0]) if counted == "deaths" else counts
    at_risk = np.mean([_exposed_in(counts, each, counted == "deaths") for each in others], axis=0)
    return counts._replace(values=counts.values / at_risk)


def yearly_figure(profile: AgeProfile) -> float | None:
    """Return total fertility, or boys per girl. Births by sex give the second."""
    if profile.source.role == "sex_ratio" and profile.measure != "sex_ratio":
        counts = [
            profile.other_sexes[sex].values(profile.measure) for sex in ("female", "male") if sex in profile.other_sexes
        ]
        if len(counts) == 2 and counts[0].get(NO_AGE, 0) > 0:
            profile.note("the sex ratio is its boys divided by its girls.")
            return counts[1].get(NO_AGE, math.nan) / counts[0][NO_AGE]
        if profile.measure == "births":
            raise profile.error("it has births, but not of girls and of boys. Give both, or their ratio.")
    value = profile.values(profile.measure).get(NO_AGE)
    return value / 100 if value and profile.source.role == "sex_ratio" and value > 50 else value  # Boys per 100 girls
