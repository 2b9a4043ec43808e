"""Take any number of converters through one site's record, reading and screening it once."""

import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import reduce
from typing import ParamSpec, Protocol, TypeVar

import numpy as np

from gridlife.catalog.designs import Design, PvSource, WindSource
from gridlife.catalog.loader import Entry
from gridlife.converters.kernel.chain import State, Workspace, advance
from gridlife.converters.kernel.circuit import STANDARD_WIND_HEIGHT_M, build_circuit, is_too_low
from gridlife.converters.outcome import Exposure, Outcome, Trace, check_possible
from gridlife.converters.profile import sun
from gridlife.converters.profile.blocks import BLOCK
from gridlife.converters.profile.combining import Pass
from gridlife.converters.profile.mission_profile import Chunk, Coverage, Downscaled, MissionProfile, Site
from gridlife.converters.refusals import check_clock, check_load
from gridlife.converters.seasons import month_weights
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats, Records
from gridlife.core.compiled import read_only
from gridlife.core.daylight import Daylight
from gridlife.core.errors import InputError, or_error
from gridlife.core.quantities import GHI, POA, POWER, TEMPERATURE, WIND

P = ParamSpec("P")
T = TypeVar("T")
Watch = Callable[[Chunk, Floats], None]

_NO_TRACE = np.empty((0, 0))
_NO_SAMPLES = np.empty(0)


class Correction(Protocol):
    """A correction sees a record as it passes, and then gives factors on the damage for the clouds that it hides."""

    def add(self, profile: MissionProfile, chunk: Chunk, site: Site) -> None: ...

    def basis(self, coverage: Coverage) -> Downscaled | None: ...

    def factors(self, entry: Entry, coverage: Coverage) -> Floats: ...


class _Scratch(threading.local):
    """Each thread has one workspace, which stays in cache from one converter to the next."""

    def __init__(self) -> None:
        self.work = Workspace.of_size(0, 0)


_scratch = _Scratch()


def drivers_of(entry: Entry, quantities: Collection[str], loading: str | None, record: str) -> list[str]:
    """Return the quantities that can load a design, among those that `record` holds. The most direct comes first."""
    by_weather = [POA, GHI] if isinstance(entry.design.source, PvSource) else [WIND]
    if loading == "measured":
        wanted = [POWER]
    elif loading:
        wanted = by_weather
    else:
        wanted = [POWER, *by_weather]
    drivers = [name for name in wanted if name in quantities]
    lacking = [] if drivers else [wanted[-1]]
    if TEMPERATURE not in quantities:
        lacking.append(TEMPERATURE)
    if lacking:
        raise InputError(
            f"{record} has no {' and no '.join(lacking)}, which {entry.name} needs. "
            f"It has {', '.join(quantities) or 'no values'}."
        )
    return drivers


def weather_driver(entry: Entry, quantities: Collection[str], record: str) -> str:
    """Return the driver for the jobs that take whole years of one quantity. Long records of the sun are horizontal."""
    return drivers_of(entry, quantities, "weather", record)[-1]


def usable_drivers(entry: Entry, site: Site, drivers: list[str]) -> tuple[str, ...]:
    """Drop the fallback drivers that cannot serve.

    A tilted array cannot fall back on horizontal irradiance at a site with no place, nor a turbine on low wind.
    """
    source = entry.design.source
    if isinstance(source, WindSource):
        unusable = WIND if is_too_low(site.wind_height_m or STANDARD_WIND_HEIGHT_M, source) else None
    else:
        unusable = GHI if site.latitude_deg is None and source.tilt_deg else None
    return (drivers[0], *(name for name in drivers[1:] if name != unusable))


def array_plane(design: Design, site: Site, driver: str) -> tuple[float, float, float] | None:
    """Return the tilt, azimuth and albedo, or None where the driving quantity is used as it stands."""
    source = design.source
    if driver != GHI or not isinstance(source, PvSource) or not source.tilt_deg:
        return None
    if site.latitude_deg is None or site.longitude_deg is None:
        raise InputError("A tilted array needs the site's location. Give its weather a latitude and a longitude.")
    to_equator_deg = 180.0 if site.latitude_deg >= 0 else 0.0
    return (source.tilt_deg, to_equator_deg if source.azimuth_deg is None else source.azimuth_deg, source.albedo)


class Converter:
    """This is one converter on its way through the record."""

    def __init__(self, entry: Entry, site: Site, driver: str, period_starts_s: Floats, choices: Choices) -> None:
        self.given_design = entry.design
        self.entry = replace(entry, design=entry.design.under(choices.fatigue_model or entry.design.fatigue_model))
        self.load_by(driver, site, choices)
        self.state = State.start(self.circuit, len(entry.design.part_counts()), len(period_starts_s))
        self.period_starts_s = period_starts_s
        self.traces: list[Floats] = []
        #: Why the record turned out not to suit this converter.
        self.fault: InputError | None = None

    def load_by(self, driver: str, site: Site, choices: Choices) -> None:
        self.plane = array_plane(self.entry.design, site, driver)
        self.circuit = build_circuit(self.entry.design, site, driver, choices)

    def advance(self, driver: Floats, temp_air_c: Floats, blocks: Records, trace: Floats = _NO_TRACE) -> None:
        driver = read_only(driver)
        temp_air_c = read_only(temp_air_c)
        while True:
            _scratch.work = _scratch.work.grown_for(self.state)
            done = advance(
                self.circuit, self.state, _scratch.work, driver, temp_air_c, blocks, self.period_starts_s, trace
            )
            if done == len(blocks):
                return
            self.state = self.state.with_deeper_stacks()
            blocks = blocks[done:]

    def finish(self) -> None:
        """Count the cycles that are still open."""
        end = np.zeros(1, BLOCK)
        end["starts_afresh"] = 1
        end["period"] = len(self.period_starts_s) - 1
        self.advance(_NO_SAMPLES, _NO_SAMPLES, end)


def _isolated(step: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | InputError:
    """Run a step for one converter, and return its fault as a value, so that it does not stop the others."""
    try:
        return step(*args, **kwargs)
    except InputError as error:
        return error
    except (ArithmeticError, ValueError):
        return InputError("A value of the design is too large or too small to compute with. Check its units.")


def _advance_all(
    converters: Sequence[Converter], chunk: Chunk, site: Site, keep_trace: bool, watch: Watch | None
) -> None:
    if any(converter.plane for converter in converters):
        sky = sun.sky(chunk.time_s, chunk.driver, site)
        tilted = np.zeros(len(chunk.driver))
    for converter in converters:
        if converter.plane:
            sun.plane_of_array(sky, *converter.plane, tilted)
        trace = np.empty((len(converter.state.tallies) + 1, len(chunk.driver))) if keep_trace or watch else _NO_TRACE
        converter.advance(tilted if converter.plane else chunk.driver, chunk.temp_air_c, chunk.blocks, trace)
        if keep_trace:
            converter.traces.append(trace)
        if watch:
            watch(chunk, trace)


def simulate(
    entries: Sequence[Entry],
    site: Site,
    passes: Sequence[Pass],
    choices: Choices,
    correction: Correction | None,
    keep_trace: bool = False,
    watch: Watch | None = None,
) -> list[Outcome | InputError]:
    """Return each design's outcome, or what is wrong with it. A fault of the record itself is raised.

    Memory does not grow with the record, unless the trace is kept. `watch` sees it a chunk at a time.
    """
    first, _ = passes[0]
    started = [_isolated(Converter, entry, site, first.driver, first.month_starts_s, choices) for entry in entries]
    converters = [converter for converter in started if isinstance(converter, Converter)]
    peak_power_kw = 0.0
    high_power_kw = 0.0
    weather = []
    coverages = []
    for profile, windows in passes:
        if profile is not first:
            for converter in converters:
                converter.load_by(profile.driver, site, choices)
        is_meter = profile.driver == POWER and profile.is_solar and profile.has_other_air
        need_the_clock = [converter for converter in converters if is_meter or converter.plane]
        daylight = Daylight()
        for chunk in profile.chunks(windows):
            _advance_all(converters, chunk, profile.as_stamped(site), keep_trace, watch)
            if correction:
                correction.add(profile, chunk, profile.as_stamped(site))
            if need_the_clock:
                daylight.add(chunk.time_s, chunk.driver)
            if profile.driver == POWER:
                peak_power_kw = max(peak_power_kw, float(chunk.driver.max()))
                high_power_kw = max(high_power_kw, float(np.quantile(chunk.driver[::7], 0.99, method="lower")))
            if keep_trace:
                weather.append(np.array([chunk.time_s, chunk.driver, chunk.temp_air_c]))
        coverages.append(profile.coverage() if len(passes) == 1 else profile.coverage(0))
        clock_fault = or_error(check_clock, daylight, profile.as_stamped(site), coverages[-1].step_s, is_meter)
        for converter in need_the_clock:
            converter.fault = converter.fault or clock_fault
        for converter in converters:
            converter.finish()

    years = {profile.driver: coverage.years for (profile, _), coverage in zip(passes, coverages, strict=True)}
    coverage = reduce(Coverage.joined, coverages)
    weights = np.ones(coverage.covered_s.size) if choices.as_recorded else month_weights(coverage)
    corrected = correction.basis(coverage) if correction else None
    exposure = Exposure(site, years, coverage, peak_power_kw, high_power_kw, weights, corrected)

    def conclude(converter: Converter) -> Outcome:
        if converter.fault:
            raise converter.fault
        entry = converter.entry
        state = converter.state
        check_possible(entry, state)
        trace = Trace(np.hstack(weather), np.hstack(converter.traces)) if keep_trace else None
        factors = correction.factors(entry, coverage) if correction and corrected else None
        outcome = Outcome(entry, converter.given_design, converter.circuit.switches, exposure, state, trace, factors)
        if not choices.as_recorded:
            check_load(outcome)
        return outcome

    return [_isolated(conclude, converter) if isinstance(converter, Converter) else converter for converter in started]
