"""The report of `prove`."""

import os

import pandas as pd
from matplotlib.lines import Line2D

from hydraulics.wording import count
from sweep.proving.results import Proof, read_proof
from sweep.proving.wording import ASSUMPTIONS
from sweep.reporting.design.basis import Provenance, reproduction_section
from sweep.reporting.design.page import design_page
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.page import Page, Part, Section
from sweep.reporting.pictures.canvas import COLOURS, DASHES, PALE, Picture, add_legend, canvas
from sweep.reporting.pictures.designs import cost_axis


def proof_page(folder: str | os.PathLike[str]) -> Page:
    proof = read_proof(folder)
    problem, summary = proof.problem, proof.summary()
    provenance = Provenance(proof.folder, proof.job.problem_version, "prove", proof.flags)
    verdict = [summary[0], " ".join(summary[1:])]
    if proof.options is None:
        sections = [_proof_section(proof), reproduction_section(problem, provenance)]
        return Page(problem.name, "prove", {}, verdict, proof.notes, sections)
    solved = SolvedDesign.of(problem, proof.options)
    return design_page(solved, provenance, verdict, [_proof_section(proof)], proof.notes)


def _proof_section(proof: Proof) -> Section:
    history = proof.history
    gallery = [[_closing(history)]] if history["lower_bound"].count() > 1 else []
    lead = f"A branch and bound over flows and options has relaxed {count(proof.nodes, 'node')}."
    parts = [Part("", gallery), Part("What the bound means", ASSUMPTIONS)]
    return Section("The proof", parts, lead, proof.problem.name)


def _closing(history: pd.DataFrame) -> Picture:
    figure, axes = canvas()
    seconds, cost, bound = (history[name] for name in ("seconds", "cost", "lower_bound"))
    axes.fill_between(seconds, bound, cost, step="post", color=PALE, alpha=0.5, linewidth=0)
    lines: list[Line2D] = []
    for values, colour, dashes in zip((cost, bound), COLOURS, DASHES, strict=False):
        lines += axes.step(seconds, values, where="post", color=colour, linestyle=dashes)
    axes.set(xlabel="Seconds", xlim=(0, None))
    cost_axis(axes)
    # The first bound is the cost of the cheapest options, so far down that it would hide the rest.
    relaxed, top = bound[history["nodes"] > 0].min(), history[["cost", "lower_bound"]].max().max()
    if relaxed < top:
        axes.set_ylim(relaxed - 0.15 * (top - relaxed), top + 0.08 * (top - relaxed))
    add_legend(figure, lines, ["cost of the best design", "lower bound"])
    caption = "The optimum lies between the two lines. Where they meet, it is proven."
    return Picture("proof", "Cost and lower bound", caption, figure, history)
