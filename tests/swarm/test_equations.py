"""What a model says of itself is what it does."""

import re

import numpy as np
import pytest

from swarm import Learned, Model, Ramp


def test_the_papers_model_reads_as_in_the_paper():
    equations = Model.best_of_n(n=3, v=5, kappa=0.9, r=3).equations()
    assert equations.reactions == [
        ("discovery", "U → A_i", "γ_i U"),
        ("abandonment", "A_i → U", "α_i A_i"),
        ("recruitment", "A_i + U → 2 A_i", "ρ_i U A_i / S"),
        ("stop signal", "A_i + A_j → A_i + U", "β_ij A_j A_i / S"),
    ]
    assert equations.mean_field == "dx_i/dt = γ_i x_u − α_i x_i + ρ_i x_u x_i − Σ_j β_ji x_i x_j"
    assert equations.rates == ["γ_i = k v_i", "α_i = k / v_i", "ρ_i = r k v_i", "β_ij = r k v_i"]


def test_the_written_equation_gives_the_vector_field():
    import meanfield

    random = np.random.default_rng(1)
    (γ, α, ρ), (β, δ) = random.random((3, 3)), random.random((2, 3, 3)) * (1 - np.eye(3))
    x, z, w = np.array([0.2, 0.3, 0.15]), np.array([0.05, 0, 0.1]), 0.3
    model = Model.from_rates(γ, α, ρ, β, conversion=δ, switching=w, zealot_share=z)
    values = {"γ": γ, "α": α, "ρ": ρ, "β": β, "δ": δ, "x": x, "z": z, "w": w, "u": 1 - x.sum()}

    text = model.equations().mean_field.removeprefix("dx_i/dt = ").replace("x_u", "u")
    text = re.sub(r"_([ij]+)", lambda found: f"[{','.join(found[1])}]", text).replace("Σ[j] ", "Σ")
    text = re.sub(r"(?<![+−]) (?![+−])", "*", text).replace("−", "-")
    text = re.sub(r"Σ((?:\(.*?\)|\S)+)", r"sum(\1 for j in range(3) if j != i)", text)
    found = [eval(text, values | {"i": i}) for i in range(3)]  # noqa: S307
    assert found == pytest.approx(meanfield.vector_field(model)(0, x), rel=1e-12)


@pytest.mark.parametrize(
    ("model", "beyond", "last_rate"),
    [
        (Model.best_of_n(2, 5, 0.9, direct=1), ["conversion"], "δ_ij = r k v_i"),
        (Model.best_of_n(2, 5, 0.9, direct=0.25), ["stop signal", "conversion"], "δ_ij = 0.25 r k v_i"),
        (Model.pais([3, 3], Ramp(0, 4, 10), switching=1), ["stop signal", "switching"], "β_ij = β"),
        (Model.best_of_n(2, 5, 0.9, r=Learned(start=0, stop=1)), ["stop signal"], "β_ij = r k v_i"),
    ],
)
def test_only_the_reactions_that_can_happen_are_listed(model, beyond, last_rate):
    equations = model.equations()
    assert [name for name, *_ in equations.reactions[3:]] == beyond
    assert equations.rates[-1] == last_rate


def test_a_notebook_shows_subscripts_and_keeps_names_as_text():
    shown = Model.from_qualities([2, 1], names=["<b>oak_i", "elm"])._repr_html_()
    assert "β<sub>ij</sub>" in shown
    assert "&lt;b&gt;oak_i" in shown
