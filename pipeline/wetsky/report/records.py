"""What the tables, figures and page are made from. Each kind of season fills these in."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from wetsky.arrays import Floats, Ints
from wetsky.physics.site import parse_site
from wetsky.physics.vapour import PAPER_UM_PER_MK, paper_excess
from wetsky.report.text import sentence
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import Quartiles, full_range
from wetsky.stats.timeline import coverage

Series = TypeVar("Series")

ESTIMATE_WORDS = {"paper": "paper's recipe", "debiased": "debiased"}


def conversion_of(summary: dict[str, Any], estimate_name: str) -> dict[str, Any]:
    """How an estimate turns path into brightness; empty if the season measures brightness."""
    own = summary["debiased"] if estimate_name == "debiased" else {}
    return dict(own.get("conversion") or summary.get("conversion", {}))


def excess_of(summary: dict[str, Any], estimate_name: str) -> float | None:
    """If an estimate uses the paper's 9 µm/mK, its A over that by today's spectroscopy."""
    settings = summary["settings"]
    um_per_mk = conversion_of(summary, estimate_name).get("um_per_mk")
    if (um_per_mk, settings["frequency_ghz"]) != (PAPER_UM_PER_MK, 40):
        return None
    return paper_excess(settings["site"] and parse_site(settings["site"]))


@dataclass(frozen=True)
class Collected(Generic[Series]):
    """A season's measurements in time order, and an account of all that did not reach them."""

    series: Series
    time_us: Ints
    duration_us: Ints
    n_files: int
    rejected: dict[str, str]  # the reason, by file
    cuts: dict[str, int]
    warnings: list[str]
    synthetic: bool
    # For logs, each way in which files were read: columns, units and clock.
    how_read: list[dict[str, Any]] = field(default_factory=list)

    @property
    def end_us(self) -> int:
        return int((self.time_us + self.duration_us).max())

    @property
    def coverage(self) -> float:
        """The fraction of the time from first to last that the measurements cover."""
        return coverage(self.time_us, self.duration_us)


@dataclass(frozen=True)
class Distribution:
    """Samples of the measured quantity, for cdf.csv and its figure."""

    name: str
    values: Floats
    quartiles: tuple[int, ...]  # those that are read from it
    weights: Floats | None = None  # the time that each value stands for; None if all alike
    debiased: bool = False  # whether it is behind the debiased estimate, or the paper's


@dataclass(frozen=True)
class Section:
    """A small table of a kind's own, in the report."""

    title: str
    header: list[str]
    rows: dict[str, list[str]]  # cells, by the row's label in HTML
    note: str = ""


@dataclass(frozen=True)
class Description:
    """A kind's words for one season, so that the report need not know the kind."""

    measured: str  # the key, in `quartiles`, of what the instrument measures
    unit: str  # of that
    axis_label: str  # of that
    sample: str  # what one row of the series is, such as "segment"
    labels_html: dict[str, str]  # for each key of `quartiles`
    difference: str = ""  # in one sentence, why the debiased estimate differs from the paper's
    usage: str = ""  # such as "Used 90 segments from 2 files"
    limited: tuple[str, ...] = ()  # the keys of `quartiles` that hold upper limits, where any
    table_facts: list[str] = field(default_factory=list)  # for the notes under Table 1
    asides: list[str] = field(default_factory=list)  # under the season's quartiles
    sections: list[Section] = field(default_factory=list)
    captions: dict[str, str] = field(default_factory=dict)  # of its own figures, by name
    wide_figures: tuple[str, ...] = ()
    assumptions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SeasonFit:
    """What a kind's fit hands to the report."""

    paper: Estimate  # by the paper's recipe, at the season's own frequency
    synthetic: bool
    summary: dict[str, Any]  # the kind's own keys of summary.json
    distributions: list[Distribution]
    description: Description
    warnings: list[str] = field(default_factory=list)
    more_quartiles: dict[str, list[float]] = field(default_factory=dict)  # without intervals
    rejected: dict[str, str] = field(default_factory=dict)  # besides the series' own
    # The same object as `paper` for a kind that has only one estimate.
    debiased: Estimate | None = None
    debiased_reason: str = ""  # why there is none
    debiased_details: dict[str, Any] = field(default_factory=dict)  # for `debiased` in the summary
    one_estimate: bool = False  # set from `debiased`, as a stored record loses which object it was

    def __post_init__(self) -> None:
        if self.debiased is self.paper:
            object.__setattr__(self, "one_estimate", True)


@dataclass(frozen=True)
class SeasonResult:
    """A fitted season, with all that the tables, figures and page show of it."""

    name: str
    summary: dict[str, Any]  # as summary.json has it
    paper: Estimate  # like the next, at the season's own frequency
    debiased: Estimate | None
    distributions: list[Distribution]
    description: Description
    layers: Layers
    table_frequency_ghz: float
    to_table: float  # the factor on A that takes it to the table's frequency
    one_estimate: bool = False  # `debiased` is the same as `paper`

    @property
    def synthetic(self) -> bool:
        return bool(self.summary["synthetic"])

    @property
    def has_measured_layer(self) -> bool:
        return bool(self.summary.get("layer", {}).get("source") == "measured")

    def rests_on_measured_layer(self, estimate: Estimate) -> bool:
        """The paper's recipe keeps the assumed layer, and has no margins."""
        return self.has_measured_layer and estimate.layer_margins is not None

    @property
    def label(self) -> str:
        return f"{self.name} (synthetic)" if self.synthetic else self.name

    @property
    def leading(self) -> str:
        """The name of the estimate that leads: the table's choice, if this season has it."""
        return str(self.summary["estimate"])

    @property
    def fit(self) -> Estimate:
        """The estimate that leads."""
        return self.debiased if self.debiased and self.leading == "debiased" else self.paper

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Each distinct estimate by name, the leading one first."""
        if self.one_estimate or not self.debiased:
            return {"paper": self.paper}
        return {self.leading: self.fit} | {"paper": self.paper, "debiased": self.debiased}

    @property
    def shown(self) -> dict[str, Estimate]:
        """The same under the words for each. One that serves as both needs none."""
        words = {"paper": ""} if self.one_estimate else ESTIMATE_WORDS
        return {words[name]: estimate for name, estimate in self.estimates.items()}

    @property
    def difference(self) -> str:
        """A sentence on why the estimates differ, or on why there is no debiased one."""
        if self.debiased:
            return "" if self.one_estimate else sentence(self.description.difference)
        reason = self.summary["debiased_reason"]
        return sentence(f"No debiased estimate: {reason}" if reason else "No debiased estimate")

    def distributions_of(self, estimate_name: str) -> list[Distribution]:
        debiased = estimate_name == "debiased"
        return [d for d in self.distributions if self.one_estimate or d.debiased == debiased]

    def strength_mk2_m(
        self, thickness_m: float, height_m: float, estimate: Estimate | None = None
    ) -> Quartiles:
        """A h^8/3 at the table's frequency, by the leading estimate unless another is given."""
        strengths = (estimate or self.fit).strengths_mk2_m
        by_height = strengths[self.layers.thicknesses_m.index(thickness_m)]
        return by_height[self.layers.heights_m.index(height_m)].times(self.to_table)

    def range_mk2_m(self, thickness_m: float, height_m: float, estimate: Estimate) -> Quartiles:
        """The same with its widest bounds: the 95% range if it has one, or else its interval."""
        found = self.strength_mk2_m(thickness_m, height_m, estimate)
        if estimate.layer_margins is None:
            return found
        by_height = estimate.layer_margins[self.layers.thicknesses_m.index(thickness_m)]
        return full_range(
            found,
            by_height[self.layers.heights_m.index(height_m)],
            self.summary["table"]["confidence"],
        )

    def printed_mk2_m(self, height_m: float) -> list[float] | None:
        """Published quartiles to compare with, if the workflow gives any for this height."""
        printed = self.summary["settings"]["printed"]
        return next((values for key, values in printed.items() if float(key) == height_m), None)
