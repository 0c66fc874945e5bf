"""Exact probability distributions of the number of kin, from rates of birth and death."""

from kinpmf._errors import InputError
from kinpmf._kin import Kin
from kinpmf._model import Model
from kinpmf._rates.rates import Rates
from kinpmf._results.distribution import Distribution
from kinpmf._results.joint import BirthOrder, Joint
from kinpmf._version import __version__
from kinpmf._simulate import Simulation, simulate, simulate_population
from kinpmf._readers.file import RateFile
from kinpmf._readers.reading import read_rate_sets, read_rates
