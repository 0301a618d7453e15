import numpy as np
import pytest
from scipy.optimize import approx_fprime

import meanfield
from swarm import InputError, Model
from tests import roots


def test_the_field_and_its_jacobian():
    model = Model.from_rates([1, 2, 3], [0.3, 0.2, 0.1], [4, 6, 5], [[1, 2, 3], [4, 0, 6], [7, 8, 0]])
    field, rates, x = meanfield.vector_field(model), roots.rates_of(model), np.array([0.1, 0.25, 0.4])
    assert field(0, x) == pytest.approx(roots.velocity(x, *rates))
    assert field.jacobian(0, x) == pytest.approx(approx_fprime(x, roots.velocity, 1e-8, *rates), abs=1e-6)
    with pytest.raises(InputError, match="one share per option"):
        field(0, [0.5])
