"""Vanderploeg and Scavia's (1979) argument, with simulated bottles on three size spectra.

    python analysis/sieve_argument.py [FOLDER]

The parameters are illustrative, except for the counter's 2% error, which they quote.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import abm
from abm import theory
from abm.cli.console import write_in_any_encoding
from abm.report.style import MARKERS, colour, house_style, panels, save

GRAZED = abm.load_scenario("size_spectrum").with_values(
    {
        "run": {"duration": 1, "replicates": 40, "seed": 1, "record_every": 100},
        "spectrum.seston.count": 20_000,
        "species.diaptomus.count": 10,
        "species.diaptomus.eats.seston.handling_time": 0.0005,
    }
)
SIZES = np.array([species.size for species in GRAZED.community.values() if species.size])
PEAKS = GRAZED.sweep["spectrum.seston.peak"]
LIGHT, HEAVY = 1, 12  # hours of grazing
COUNTING_ERROR = 0.02
# A tracker declines most of what it meets, so it gets three times as long to eat as much.
TRACKER = {"species.diaptomus.choice": {"rule": "last_meal", "switch_probability": 0.2}}


@dataclass
class Bottles:
    """Particles by spectrum, bottle and size class."""

    offered: np.ndarray
    left: np.ndarray

    @classmethod
    def run(cls, values: dict) -> "Bottles":
        scenario = GRAZED.with_values(values)
        table = abm.simulate(scenario).populations.query("species != 'diaptomus'")
        counts = table["count"].to_numpy(float).reshape(len(PEAKS), scenario.run.replicates, 2, len(SIZES))
        return cls(counts[:, :, 0], counts[:, :, 1])

    def pooled(self) -> "Bottles":
        return Bottles(self.offered.sum(axis=1), self.left.sum(axis=1))

    def miscounted(self, generator: np.random.Generator) -> "Bottles":
        """As a particle counter reads a control bottle and a grazed one."""
        return Bottles(
            *(
                counts * generator.normal(1, COUNTING_ERROR, counts.shape)
                for counts in (self.offered, self.left)
            )
        )

    @property
    def filtering(self) -> np.ndarray:
        """The share of each class cleared, on a log scale: F·t/V."""
        return theory.filtering_rates(self.offered, self.left, 1, 1)

    def five_forms(self) -> dict[str, np.ndarray]:
        """W by each line of their Table I. Here feeding rates are taken over the mean concentration."""
        eaten = self.offered - self.left
        return {
            "fractions eaten": theory.w_from_fractions(self.offered, eaten),
            "E′": theory.w_from_forage_ratios(theory.forage_ratio(self.offered, eaten)),
            "E": theory.w_from_electivities(self.electivity),
            "filtering rates": theory.w_from_filtering_rates(self.filtering),
            "feeding rates": theory.w_from_feeding_rates(eaten, (self.offered + self.left) / 2),
        }

    @property
    def electivity(self) -> np.ndarray:
        return theory.ivlev_electivity(self.offered, self.offered - self.left)


def true_w() -> np.ndarray:
    retention = theory.sieve_retention(SIZES, **GRAZED.species["diaptomus"].sieve.model_dump())
    return retention / retention.sum()


def tracking(bottles: Bottles) -> np.ndarray:
    """For each set of bottles: the extra share of filtering on large particles when they are the peak."""
    rates = bottles.filtering
    large = rates[..., np.sqrt(PEAKS[0] * PEAKS[-1]) < SIZES].sum(axis=-1) / rates.sum(axis=-1)
    return large[-1] - large[0]


def study() -> dict[str, Bottles]:
    many = {"run.replicates": 400}
    generator = np.random.default_rng(1)
    return {
        "light": Bottles.run({"run.duration": LIGHT}),
        "heavy": Bottles.run({"run.duration": HEAVY}),
        "fragments": Bottles.run({"spectrum.seston.fragments": 2}),
        "sieve": Bottles.run(many).miscounted(generator),
        "tracker": Bottles.run(many | TRACKER | {"run.duration": 3 * LIGHT}).miscounted(generator),
    }


def convicted(index: np.ndarray, replicates: int) -> float:
    """The share of experiments, of so many sets of bottles each, whose t test finds tracking."""
    tests = stats.ttest_1samp(index.reshape(-1, replicates), 0, axis=1, alternative="greater")
    return float(np.mean(tests.pvalue < 0.025))


def describe(runs: dict[str, Bottles]) -> None:
    light, heavy = runs["light"].pooled(), runs["heavy"].pooled()
    w = light.five_forms()["filtering rates"][1]
    indices = {
        "size": SIZES,
        "true W": true_w(),
        "W": w,
        "W′": theory.w_prime(w),
        "E*": theory.relative_electivity(w),
    }
    indices |= {
        "E′": theory.forage_ratio(light.offered, light.offered - light.left)[1],
        "E": light.electivity[1],
    }
    print(f"Light grazing on the middle spectrum:\n{pd.DataFrame(indices).round(3).to_string(index=False)}\n")
    for name, bottles in (("light", light), ("heavy", heavy)):
        eaten = 1 - bottles.left.sum() / bottles.offered.sum()
        errors = {form: np.abs(w - true_w()).max() for form, w in bottles.five_forms().items()}
        print(f"Largest error of W, {eaten:.0%} eaten:", ", ".join(f"{k} {v:.3f}" for k, v in errors.items()))
        print(
            "  Ivlev's E differs between the spectra by up to "
            f"{np.ptp(bottles.electivity, axis=0).max():.2f} ({name})"
        )
    print(
        "Ivlev's E moves with the amount eaten by up to "
        f"{np.abs(light.electivity - heavy.electivity).max():.2f}"
    )
    negative = (runs["fragments"].pooled().filtering < 0).sum(axis=1)
    print(f"With fragments, size classes with a negative filtering rate: {negative.tolist()} of {len(SIZES)}")
    sieve, tracker = tracking(runs["sieve"]), tracking(runs["tracker"])
    print(
        f"Tracking index: sieve {sieve.mean():.3f} ± {sieve.std():.3f}, tracker {tracker.mean():.3f} "
        f"± {tracker.std():.3f} (SD)"
    )
    print(
        "One set of bottles: the sieve shows half a tracker's index or more in "
        f"{np.mean(sieve > tracker.mean() / 2):.0%}"
    )
    print(
        f"Twenty sets: a t test finds tracking in {convicted(sieve, 20):.0%} of sieves, "
        f"{convicted(tracker, 20):.0%} of trackers"
    )


@house_style()
def draw(folder: Path, runs: dict[str, Bottles] | None = None) -> None:
    runs = runs or study()
    light, heavy, broken = (runs[name].pooled() for name in ("light", "heavy", "fragments"))
    figure, (supply, steady, ivlev, biased, negative, tracked) = panels(6, columns=3, height=3.1)
    for number, peak in enumerate(PEAKS):
        style = {"color": colour(number), "marker": MARKERS[number], "ms": 4, "lw": 1}
        supply.plot(SIZES, runs["light"].offered[number, 0], label=f"Peak at {peak}", **style)
        steady.plot(SIZES, light.five_forms()["filtering rates"][number], **style | {"lw": 0})
        ivlev.plot(SIZES, light.electivity[number], **style)
        ivlev.plot(
            SIZES,
            heavy.electivity[number],
            ":",
            color=colour(number),
            label=None if number else "Heavy grazing",
        )
        negative.plot(SIZES, broken.filtering[number], **style)
    for number, form in enumerate(("filtering rates", "fractions eaten")):
        biased.plot(
            SIZES, heavy.five_forms()[form][1], "ox"[number], color="black", ms=5, label=f"From {form}"
        )
    for axes in (steady, biased):
        axes.plot(SIZES, true_w(), color="0.6", zorder=0, label="The sieve's true W")
    negative.axhline(0, color="0.6", zorder=0)
    for number, name in enumerate(("sieve", "tracker")):
        tracked.hist(
            tracking(runs[name]),
            np.linspace(-0.3, 0.5, 41),
            color=colour(number + 3),
            alpha=0.6,
            label=f"A {name}",
        )
    tracked.set(title="One set of bottles can mislead", xlabel="Tracking index", ylabel="Sets of bottles")
    for axes, title, label in (
        (supply, "Three spectra", "Particles offered"),
        (steady, "W stays put", "W"),
        (ivlev, "Ivlev's E moves", "E"),
        (biased, "Heavy grazing biases fractions", "W"),
        (negative, "Fragments give negative rates", "Filtering rate (bottles per hour)"),
    ):
        axes.set(title=title, ylabel=label, xlabel="Particle size (µm)", xscale="log")
    supply.set_ylim(0, 5500)
    for axes in (supply, steady, ivlev, biased, tracked):
        axes.legend()
    save(figure, folder / "sieve_argument", formats=("png",))


if __name__ == "__main__":
    write_in_any_encoding()
    results = study()
    describe(results)
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "results"), results)
