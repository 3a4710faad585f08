"""The documented interface and a broad set of results, as plain data.

To record those of a release, run this file in that release's checkout, whose manual it reads.
Every input is stored, so that no change of the sampler or of NumPy's generators can move a result.
"""

import contextlib
import importlib
import inspect
import io
import json
import math
import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import crossover_fit as cf
import lattice

DATA = Path(__file__).with_name("data")
SHARE = 0.01  # of an error, by which a later release may move a result
SMALL = (4, 4, 4, 4)
LATTICES = {
    "su3_L4_beta0": {"ensemble": "chGUE"},
    "adjoint_L4_beta0": {"ensemble": "chGOE"},
    "su2_L4_beta1.0_sea0.01": {"sea_masses": (0.01,)},
}
COMMANDS = {
    "crossover_fit.cli": ["", "demo", "rho", "delta", "constants", "summary"],
    "generate.__main__": [""],
    "lattice.__main__": ["", "run", "reproduce"],
}


def parameters(function):
    return {
        name: {"positional": one.kind != one.KEYWORD_ONLY, "optional": one.default is not one.empty}
        for name, one in inspect.signature(function).parameters.items()
    }


def public():
    """Everything that the two packages export, by name."""
    return {name: getattr(module, name) for module in (cf, lattice) for name in module.__all__}


@cache
def specimens():
    """An object of each kind that has documented attributes."""
    zero, _, twisted, _ = pool("chgse")[:, :100] / 100
    fit = partial(cf.low_energy_constants, zero, {0.03: twisted}, shape=SMALL, fermions="overlap")
    icp, u1 = fit(model="icp"), fit(model="u1")
    results = {type(one).__name__: one for one in (icp, u1, icp.delta_fit, icp.rho_fits[0.03])}
    return results | {
        "physical": icp.physical(spacing=0.1, z=1.0),
        "scan point": icp.scan["sigma"][0],
        "Spectra": example(0),
        "law": cf.level(1, 0.1),
    }


def flags():
    found = {}
    for module, commands in COMMANDS.items():
        for command in commands:
            with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
                importlib.import_module(module).main([*command.split(), "--help"])
            found[f"{module} {command}"] = sorted(
                set(re.findall(r"--[a-z][a-z0-9-]*", text.getvalue().split("\n\n")[0]))
            )
    return found


def keys():
    """The keys of each kind of result's `to_dict`, and the columns of `summary`."""
    found = {name: sorted(one.to_dict()) for name, one in specimens().items() if hasattr(one, "jackknife")}
    both = [specimens()[name] for name in ("IcpConstants", "U1Constants")]
    return found | {"summary": list(cf.summary(both).columns)}


def quoted(text):
    """The words that some Markdown sets as code, and each as the name of an error."""
    words = re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", text)))
    return {word + ending for word in words for ending in ("", "_error", "_systematic")}


def documented(checkout):
    """The names, arguments, attributes, flags and keys that the manual in `checkout` shows."""
    api = (checkout / "docs" / "api.md").read_text(encoding="utf-8")
    pages = [checkout / "README.md", *checkout.glob("docs/*.md")]
    typed = {flag for page in pages for flag in re.findall(r"--[\w-]+", page.read_text(encoding="utf-8"))}
    words, functions = quoted(api), {}
    for name, listed in re.findall(r"`(\w+)\((.*?)\)`", api):
        if name in public():
            shown = words if "…" in listed else re.findall(r"\w+", listed)
            functions[name] = {key: one for key, one in parameters(public()[name]).items() if key in shown}
    # Each option is a flag of the same name.
    typed |= {"--" + option.replace("_", "-") for options in functions.values() for option in options}
    rows = {"law": "`level", "physical": "What their", "scan point": "Each point"}  # of the manual's tables
    own = {name: quoted(re.search(rf"\| {start}.*?\|(.*)", api)[1]) for name, start in rows.items()}
    return {
        "names": sorted(words & public().keys()),
        "arguments": functions,
        "attributes": {
            name: sorted(own.get(name, words) & set(dir(one))) for name, one in specimens().items()
        },
        "flags": {command: sorted(typed.intersection(found)) for command, found in flags().items()},
        "keys": {name: sorted(words.intersection(found)) for name, found in keys().items()},
    }


example = cache(cf.example_spectra)


@cache
def pool(name):
    """Random-matrix spectra in units of Δ, with the axes (ρ, configuration, level); see data/README.md."""
    with np.load(DATA / "pool.npz") as stored:
        return stored[name].astype(float)


def lattice_spectra(name):
    """The unperturbed spectra of one of the `LATTICES`, and the others by twist."""
    with np.load(DATA / f"{name}.npz") as stored:
        before, after = stored["spectra"].swapaxes(0, 1)
        return before, {stored["twists"][1]: after}


def numbered(twist, start, stop):
    """Some of the example's rows, with the numbers that tell which of them another set shares."""
    return cf.Spectra(np.asarray(example(twist))[start:stop], configs=np.arange(start, stop))


def whole_example():
    """All 5000 configurations, as the manual fits them."""
    twisted = {twist: example(twist) for twist in (0.01, 0.03)}
    found = {"histogram": cf.low_energy_constants(example(0), twisted, shape=SMALL, method="histogram")}
    for twist, spectra in twisted.items():
        for options in ({}, {"levels": 2}, {"levels": "auto"}, {"delta": 0.0115}, {"delta": (0.0115, 2e-5)}):
            found[f"ρ at {twist}, {options}"] = cf.fit_rho(spectra, **options)
    return found


def example_fits():
    """Quenched chGSE on a real lattice: each method, and each way to give Δ."""
    zero, weak, strong = (example(twist)[:1500] for twist in (0, 0.01, 0.03))
    joint, histogram = cf.fit_delta(zero), cf.fit_delta(zero, method="histogram")
    with_numbers = cf.fit_delta(numbered(0, 0, 1500))
    return {
        "Δ": joint,
        "Δ, 4 levels": cf.fit_delta(zero, levels=4),
        "Δ, auto": cf.fit_delta(zero, levels="auto"),
        "Δ, histogram": histogram,
        "Δ, tail cut": cf.fit_delta(zero, method="histogram", tail_cut=True),
        "Δ, pairs listed once": cf.fit_delta(np.asarray(zero)[:300, ::2]),
        "ρ, Δ free": cf.fit_rho(strong),
        "ρ, Δ fixed": cf.fit_rho(strong, delta=0.0115),
        "ρ, Δ constrained": cf.fit_rho(strong, delta=(0.0115, 3e-5)),
        "ρ, Δ fitted": cf.fit_rho(strong, delta=joint),
        "ρ, Δ of other configurations": cf.fit_rho(numbered(0.03, 1500, 2500), delta=with_numbers),
        "ρ, Δ of some of them": cf.fit_rho(numbered(0.03, 1000, 2000), delta=with_numbers),
        "ρ, auto": cf.fit_rho(strong, levels="auto"),
        "ρ, 8 levels": cf.fit_rho(weak, levels=8),
        "ρ, histogram": cf.fit_rho(strong, delta=histogram, method="histogram"),
        "ρ, histogram, Δ fixed": cf.fit_rho(strong, delta=0.0115, method="histogram"),
        "ρ, histogram, tail cut": cf.fit_rho(strong, delta=histogram, method="histogram", tail_cut=True),
        "ρ, response": cf.fit_rho(weak, delta=joint, method="response"),
        "ρ, response, auto": cf.fit_rho(weak, delta=joint, method="response", levels="auto"),
    }


def class_fits():
    """The other classes, and each class with a sea."""
    found = {}
    for name, theory in {
        "chgoe": {"ensemble": "chGOE"},
        "chgue": {"ensemble": "chGUE"},
        "chgoe_sea": {"ensemble": "chGOE", "sea_masses": (0.5,)},
        "chgue_nu1_sea": {"ensemble": "chGUE", "sea_masses": (0.3, 0.3, 4), "nu": 1},
    }.items():
        before, after = pool(name)[:2]
        found[f"{name}, Δ"] = scale = cf.fit_delta(before, **theory)
        found[f"{name}, ρ"] = cf.fit_rho(after, delta=scale, nu=theory.get("nu"))
    for name in ("su3_L4_beta0", "su2_L4_beta1.0_sea0.01"):
        before, _ = lattice_spectra(name)
        found[f"{name}, Δ, histogram"] = cf.fit_delta(before, **LATTICES[name], method="histogram")
    before, _, far = pool("chgoe")
    found["chgoe, Δ, histogram"] = cf.fit_delta(before, ensemble="chGOE", method="histogram")
    found["chgoe, ρ past the response"] = cf.fit_rho(far, delta=found["chgoe, Δ"])
    found["chgoe, ρ, Δ free"] = cf.fit_rho(far, ensemble="chGOE")
    found["chgoe, ρ, histogram"] = cf.fit_rho(far, ensemble="chGOE", delta=1, method="histogram")
    return found


def chain_fits():
    """Several sectors, autocorrelation, streams and rejected updates."""
    mixed = np.hstack([pool("chgse")[:3, :300], pool("chgse_nu1"), pool("chgse_nu2")])
    order = np.arange(600) * 247 % 600  # which shuffles the sectors
    (zero, weak, strong), nu = mixed[:, order], np.repeat([0, 1, 2], [300, 200, 100])[order]
    slow = pool("chgse")[:, pool("slow_order").astype(int)]
    labelled = partial(cf.Spectra, configs=np.tile(10 * np.arange(200), 3), streams=np.arange(600) // 200)
    sectors, streams = cf.fit_delta(zero, nu=nu), cf.fit_delta(labelled(slow[0]))
    return {
        "ν = 1, ρ": cf.fit_rho(pool("chgse_nu1")[2], nu=1),
        "sectors, Δ": sectors,
        "sectors, Δ, too few for histograms": cf.fit_delta(zero, nu=nu, method="histogram"),
        "sectors, ρ": cf.fit_rho(strong, nu=nu, delta=sectors),
        "sectors, response": cf.fit_rho(weak, nu=nu, delta=sectors, method="response"),
        "autocorrelated, Δ": cf.fit_delta(slow[0]),
        "autocorrelated, ρ, Δ constrained": cf.fit_rho(slow[2], delta=(1, 0.005)),
        "streams, Δ": streams,
        "streams, ρ": cf.fit_rho(labelled(slow[2]), delta=streams),
        "streams, response": cf.fit_rho(labelled(slow[1]), delta=streams, method="response"),
        "streams, ρ on every third": cf.fit_rho(labelled(slow[2])[::3], delta=streams),
        "rejected updates, Δ": cf.fit_delta(np.repeat(pool("chgse")[0], 1 + np.arange(600) % 3, axis=0)),
    }


def edge_fits():
    """Both ends of the crossover, and the fewest configurations."""
    return {
        "ρ = 0.4": cf.fit_rho(pool("chgse")[3]),
        "near chGUE, Δ free": cf.fit_rho(pool("near_chgue")),
        "near chGUE, Δ fixed": cf.fit_rho(pool("near_chgue"), delta=1),
        "near chGUE, Δ constrained": cf.fit_rho(pool("near_chgue"), delta=(1, 0.002)),
        "lower limit, Δ free": cf.fit_rho(pool("chgue")[0]),
        "lower limit, Δ fixed": cf.fit_rho(pool("chgue")[0], delta=1),
        "upper limit, exact pairs": cf.fit_rho(example(0)[:500]),
        "upper limit, chGOE": cf.fit_rho(pool("chgoe")[1], ensemble="chGOE"),
        "40 configurations, Δ": cf.fit_delta(pool("chgse")[0, :40]),
        "40 configurations, ρ": cf.fit_rho(pool("chgse")[2, :40]),
    }


def constants():
    """Both models on the example, and three more theories on real lattices."""
    zero, weak, strong = (example(twist) for twist in (0, 0.01, 0.03))
    fit, both = partial(cf.low_energy_constants, shape=SMALL), {0.01: weak[:1500], 0.03: strong[:1500]}
    unperturbed, *charged = pool("chgse")[:3] / 100
    found = {
        "whole example": fit(zero, {0.01: weak, 0.03: strong}, beta=1),
        "histogram": fit(zero[:1500], both, method="histogram"),
        "response": fit(zero[:1500], both, method="response", levels=4),
        "independent sets": fit(
            numbered(0, 0, 1000), {0.01: numbered(0.01, 1000, 1500), 0.03: numbered(0.03, 1500, 2500)}
        ),
        "Σ alone": fit(zero[:1500]),
        "long lattice": fit(unperturbed, {-0.004: charged[0], 0.04: charged[1]}, shape=(4, 4, 6, 12)),
        "U(1)": fit(unperturbed, {0.002: charged[0], 0.02: charged[1]}, model="u1"),
        "levels that drift": fit(*drifting(zero[:1500], strong[:1500])),
    }
    return found | {name: fit(*lattice_spectra(name), **theory) for name, theory in LATTICES.items()}


def drifting(zero, strong):
    """A spectrum that widens away from the origin, which gives every constant a systematic error."""
    before, after = (np.asarray(one) * (1 + 0.3 * np.asarray(one)) for one in (zero, strong))
    return before, {0.03: after}


def extrapolations():
    """Three parts of the example stand for three volumes, on which Σ falls like 1/L."""
    found = {}
    for model in ("icp", "u1"):
        volumes = []
        for part, length in enumerate((4, 6, 8)):
            unit, rows = (4 / length) ** 4 / (1 - 0.2 / length), slice(500 * part, 500 * (part + 1))
            before, after = (unit * np.asarray(example(twist))[rows] for twist in (0, 0.03))
            strength = 0.03 * (4 / length) ** (1 if model == "icp" else 2)
            volumes.append(
                cf.low_energy_constants(before, {strength: after}, shape=(length,) * 4, model=model)
            )
        found[f"{model}, three volumes"] = cf.extrapolate(volumes)
        found[f"{model}, two volumes, 1/L²"] = cf.extrapolate(volumes[:2], power=2)
    return found


GROUPS = {
    group.__name__: group
    for group in (whole_example, example_fits, class_fits, chain_fits, edge_fits, constants, extrapolations)
}


def near(values, scale):
    """Numbers that may move by `SHARE` of `scale`. None stands for one that is not finite."""
    rounded = [float(f"{one:.9g}") if math.isfinite(one) else None for one in values]
    return {"values": rounded, "within": float(f"{SHARE * scale:.3g}") if math.isfinite(scale) else 0.0}


def digest(jackknife):
    """The spread of the delete-one values, and three sums of them that notice their signs and order."""
    shifts, rows = jackknife[1:] - jackknife[0], np.arange(len(jackknife) - 1)
    return [np.linalg.norm(shifts), *(shifts @ np.cos(step * rows**2) for step in (1, 2, 3))]


def quantity_pins(result, name):
    value, error = getattr(result, name), getattr(result, f"{name}_error")
    if name == "rho" and result.limit:
        end = result.rho_interval[result.limit == "upper"]
        return {"rho_interval": near(result.rho_interval, end)}
    if not error > 0:  # a fixed Δ, or the F² of Σ alone
        return {name: near([value, error], 1e-6 * value)}
    if getattr(result, "limit", None) == "lower":  # where release 0.2.0 stopped its scan before it converged
        return {name: near([value, error], error)}
    found = {name: near([value, error, getattr(result, f"{name}_systematic", 0)], error)}
    if name == "rho":
        found["rho_interval"] = near(result.rho_interval, error)
    if name in result.jackknife:
        found[f"{name}, jackknife"] = near(
            [result.jackknife[name][0], *digest(result.jackknife[name])], error
        )
        found[f"{name}, jackknife's length"] = len(result.jackknife[name])
    for point in result.scan.get(name, ()):
        if point.error < math.inf:
            numbers = [point.value, point.error, point.difference, point.difference_error]
            found[f"{name}, {point.levels} levels"] = near(numbers, point.error)
    return found


def pins(result):
    """What must stay of a result, and of the results within it: exact values, and numbers from `near`."""
    plain = result.to_dict()
    exact = ("ok", "method", "levels", "configs", "nu", "dof", "limit", "paired", "strengths")
    found = {name: plain[name] for name in exact if name in plain}
    # A shift of a hundredth of an error moves a p-value by up to 0.008.
    found["p_value"] = near([result.p_value], min(0.8, 5 * result.p_value))
    for name in ("delta", "rho", "sigma", "f2", "f_pi", "f2mu2_per_e2", "slope"):
        if name in plain and getattr(result, name) is not None:
            found |= quantity_pins(result, name)
    if isinstance(result, cf.DeltaFit | cf.RhoFit):
        found["tau_int"] = near([result.tau_int], result.tau_int)
        found["chi2"] = near([result.chi2], max(result.chi2, 1))
        if result.paper_error is not None:
            found["paper_error"] = near([result.paper_error], result.paper_error)
        for row in result.per_level:
            found[f"level {row.levels[-1]} alone"] = near([row.value, row.error], row.error)
        parts = {f"ν = {nu}": fit for nu, fit in result.sectors.items()}
    else:
        parts = {"delta_fit": result.delta_fit} | {f"at {one:g}": fit for one, fit in result.rho_fits.items()}
    for place, part in parts.items():
        if part is not None:
            found |= {f"{place}: {name}": pin for name, pin in pins(part).items()}
    return found


def holds(old, new):
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new == old
    return all(
        after == before or (None not in (before, after) and abs(after - before) <= old["within"])
        for before, after in zip(old["values"], new["values"], strict=True)
    )


def moved(recorded, result):
    """A line for each of the `recorded` pins that `result` does not keep."""
    new = dict.fromkeys(recorded, "missing") | pins(result)
    return [
        f"{name} was {old}, and is {new[name]}" for name, old in recorded.items() if not holds(old, new[name])
    ]


def assert_holds(old, new, place):
    """Everything in the plain data `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, item in old.items():
            assert key in new, place
            assert_holds(item, new[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, item in enumerate(old):
            assert_holds(item, new[index], f"{place}[{index}]")
    else:  # a number may be derived again from others, with other rounding
        assert new == (
            pytest.approx(old, rel=1e-9, abs=1e-15, nan_ok=True) if isinstance(old, float) else old
        ), (place, old, new)


def promised(result):
    """Its pins, without the promise that histograms of fewer than 2000 independent configurations are ok."""
    fit, found = getattr(result, "delta_fit", None) or result, pins(result)
    if getattr(fit, "method", None) == "histogram" and fit.configs < 2000 * 2 * fit.tau_int:
        return {name: pin for name, pin in found.items() if not (name.split(": ")[-1] == "ok" and pin)}
    return found


if __name__ == "__main__":
    results = {name: {case: promised(one) for case, one in group().items()} for name, group in GROUPS.items()}
    record = documented(Path.cwd()) | {"results": results}
    print(json.dumps(record, allow_nan=False, separators=(",", ":")))
