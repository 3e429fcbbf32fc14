import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from psdlab.solvers.least_squares import DescentSettings, EquationSystem, minimize


class Given(EquationSystem):
    def __init__(self, residuals, jacobian):
        self.functions = residuals, jacobian

    def residuals(self, x):
        return np.array(self.functions[0](x), float)

    def jacobian(self, x):
        return self.functions[1](x)


def run(system, start, should_stop=lambda point: False, **settings):
    start = system.at(np.array(start, float))
    return minimize(system, start, DescentSettings(**settings), should_stop)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("copies", [1, 5])
def test_dependent_equations_converge_quickly_to_a_manifold(form, copies):
    sphere = Given(lambda x: [x @ x - 1] * copies, lambda x: form(np.tile(2 * x, (copies, 1))))
    result = run(sphere, [1, 2, 2], goal=1e-14)
    assert result.is_solved and result.trials < 10
    assert result.point.x == pytest.approx(np.array([1, 2, 2]) / 3)


def test_without_a_solution_it_stalls_at_the_least_squares_fit():
    t, y = np.linspace(0, 1, 6), np.array([1.0, 1.6, 1.7, 2.9, 3.0, 4.6])
    curve = Given(
        lambda x: x[0] * np.exp(x[1] * t) - y,
        lambda x: np.exp(x[1] * t)[:, None] * np.column_stack([t**0, x[0] * t]),
    )
    result = run(curve, [3, -2], goal=1e-14, stall=1 - 1e-12)
    assert not result.is_solved and not result.was_stopped
    assert result.point.x == pytest.approx(scipy.optimize.least_squares(curve.residuals, [1, 1]).x)


def test_a_step_that_overshoots_is_refused():
    arctan = Given(np.arctan, lambda x: np.diag(1 / (1 + x**2)))  # Newton's method diverges from 3
    norms = []
    result = run(arctan, [3], lambda at: norms.append(at.norm), goal=1e-14, damping=1e-4, stall=1)
    assert result.is_solved and norms[0] == np.arctan(3) and norms == sorted(norms, reverse=True)


def test_it_ends_when_told_and_at_a_start_that_is_no_number():
    square = Given(lambda x: x**2, lambda x: np.diag(2 * x))
    result = run(square, [1], lambda point: True)
    assert result.was_stopped and result.trials == 1
    assert run(square, [1], steps=3).trials == 3
    assert not run(square, [np.nan]).is_solved
