"""Storage functions `x'Px`, which bound a cost from above for one gain, or from below for every controller."""

import numpy as np
from flint import fmpq

from ._channel import ENERGIES, Channel, Level, running_cost, start_of
from ._document import Field
from ._matrices import Matrix, echelon, has_variables, identity, is_zero, product, to_flint, zeros
from ._plant import Plant
from ._verdict import require


def check_storage(channel: Channel, level: Level, field: Field) -> None:
    """The storage cannot fall faster than the supply allows, so the supply of a stable loop adds up to its loss."""
    a, b, c, d = system = channel.loop.system(channel.inputs, channel.outputs)
    require(not any(map(has_variables, system)), f"{field.place}: a storage function needs a proper loop in numbers")
    is_discrete, weight = channel.loop.plant.dt != 0, channel.weight
    if level.cost in ENERGIES:
        p = _read_storage(field, a, -_form(weight, c), is_discrete)
        require(is_discrete or is_zero(d), f"{field.place}: a direct term has infinite energy")
        require(np.trace(_form(weight, d) - _form(p, b)) <= level.square, f"{field.place} does not reach the level")
    else:
        supply = -_form(weight, np.hstack([c, d]))
        supply[len(a) :, len(a) :] += identity(d.shape[1], level.square)
        _read_storage(field, np.hstack([a, b]), supply, is_discrete)


def check_state_feedback(plant: Plant, level: Level, bound: Field) -> None:
    """Whatever brings the state to rest spends at least the storage with which it starts."""
    is_dual, is_discrete = bound.flag("transposed"), plant.dt != 0
    require(level.cost == "h2" or (level.cost == "lqr" and not is_dual), f"{bound.place} is for no energy")
    keys = ("A", "C", "C1", "B1", "D11", "D21") if is_dual else ("A", "B", "B1", "C1", "D11", "D12")
    a, b, b1, c1, d11, d12 = (plant[key].T if is_dual else plant[key] for key in keys)
    supply = running_cost(plant) if level.cost == "lqr" else _form(identity(len(c1)), np.hstack([c1, d12]))
    p = _read_storage(bound["storage"], np.hstack([a, b]), supply, is_discrete)
    if level.cost == "lqr":
        least = np.trace(_form(p, start_of(plant)))
    else:
        # The input `-U w` can answer an impulse at once. In continuous time it must, to keep the impulse out of `z`.
        # Every solution of the normal equations gives the same bound.
        first, m = _form(identity(len(c1)), np.hstack([d12, d11])), b.shape[1]
        later = _form(p, np.hstack([b, b1]))
        first += later if is_discrete else 0
        rows, pivots = echelon(first[:m])
        require(all(pivot < m for pivot in pivots), f"{bound.place}: there is no least value over U")
        choice = np.vstack([zeros(m, b1.shape[1]), identity(b1.shape[1])])
        choice[pivots] = -rows[:, m:]
        least = np.trace(_form(first if is_discrete else later, choice))
    require(level.square <= least, f"{bound.place}: the storage does not reach the level")


def is_semidefinite(matrix: Matrix) -> bool:
    """A symmetric matrix has no negative eigenvalue exactly when `det(sI + M)` has no negative coefficient."""
    return all(c >= 0 for c in to_flint(-matrix).charpoly().coeffs())


def _form(weight: Matrix, matrix: Matrix) -> Matrix:
    return product(matrix.T, product(weight, matrix))


def _read_storage(field: Field, dynamics: Matrix, supply: Matrix, is_discrete: bool) -> Matrix:
    """Returns `P`, once it is seen to serve the dynamics and the supply."""
    n, size = dynamics.shape
    p, state, scale = zeros(n, n), identity(size)[:n], field["denominator"].integer()
    require(scale > 0, f"{field.place} must have a positive denominator")
    for i, row in enumerate(field["rows"].items(n)):
        p[i, : i + 1] = p[: i + 1, i] = [item.integer() / scale for item in row.items(i + 1)]
    half = product(state.T, product(p, dynamics))
    total = supply + (_form(p, dynamics) - _form(p, state) if is_discrete else half + half.T)
    kept = [i for i, row in enumerate(total) if not is_zero(row)]
    rest = to_flint(total[np.ix_(kept, kept)]).numer_denom()[0]
    # The pivots of an elimination without fractions or exchanges are the leading minors.
    order, _, _, upper = rest.fflu()
    is_definite = order.is_one() and all(upper[i, i] > fmpq(0) for i in range(len(kept)))
    require(is_definite, f"{field.place} does not serve the supply")
    return p
