"""The layer for PyTorch. tests/torch installs that, and runs these."""

import numpy as np
import pytest
from derivative_support import DISTANCES, arguments, batch, general, solved
from scipy import sparse

import normsol
from interface_support import assert_close, member

torch = pytest.importorskip("torch", reason="PyTorch is large; tests/torch installs it")
project = normsol.torch.project


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("make", [lambda distance: general(0, distance), batch], ids=["one", "batch"])
def test_gradcheck(distance, make):
    p = make(distance)
    names = arguments(p)
    tensors = [torch.tensor(p[name], requires_grad=True) for name in names]

    def layer(*tensors):
        return project(**dict(zip(names, tensors, strict=True)), distance=distance, tol=1e-13)

    assert_close(layer(*tensors).detach(), normsol.solve_batch(**p).x.squeeze(), 1e-8)
    assert torch.autograd.gradcheck(layer, tensors, atol=1e-6, rtol=1e-6, check_forward_ad=True)


def test_function_transforms():
    p = batch()
    A, x0 = (torch.tensor(p[name]) for name in ("A", "x0"))
    one = member(p, 0)
    layer = lambda A, x0: project(**one | {"A": A, "x0": x0})  # noqa: E731
    expected = np.array([solved(one | {"x0": each}).vjp(np.eye(6)[1])["A"] for each in p["x0"]])
    gradient = torch.func.grad(lambda A, x0: layer(A, x0)[1])
    assert_close(torch.func.vmap(gradient, (None, 1))(A, x0.T), expected, 1e-9)
    for jacobian in (torch.func.jacfwd, torch.func.jacrev):
        assert_close(jacobian(layer)(A, x0)[:, 1], expected, 1e-9)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float32, torch.float64])
def test_the_type_comes_back(dtype):
    A = sparse.csr_array([[0.1, 0.7, 0.3], [0.3, 2.1, 0.9]])
    x0 = torch.tensor([-5, 1, 1], dtype=dtype, requires_grad=True)
    x = project(A, [1.1, 3.3], torch.tensor(0.1, dtype=torch.float64), x0=x0)
    x[1].backward()
    assert x.dtype == x0.grad.dtype == dtype
    assert_close(x0.grad.double() * 58, [0, 9, -21], max(1e-9, torch.finfo(dtype).eps))


def test_a_tensor_on_another_device_makes_the_round_trip():
    if not torch.cuda.is_available():
        pytest.skip("there is no other device")
    x0 = torch.zeros(2, device="cuda", requires_grad=True)
    x = project([1, 1], 1, x0=x0)
    x[0].backward()
    assert (x.device, x0.grad.device, x0.grad.tolist()) == (x0.device, x0.device, [0.5, -0.5])


def test_numbers_and_lists_of_tensors():
    load, lowest = torch.tensor(13.0, requires_grad=True), torch.tensor(5.0, requires_grad=True)
    project([1, 1, 1], load, [0, 0, lowest], [2, 10, 10], x0=[9, 9, 0])[1].backward()
    assert_close([load.grad, lowest.grad], [1, -1])


def test_a_member_that_is_not_solved():
    b = torch.tensor([[1.0], [9.0], [2.0]], requires_grad=True)
    with pytest.raises(RuntimeError, match="member 1 was not solved: its status is infeasible"):
        project([1, 1], b, ub=2)
    x = project([1, 1], b, ub=2, on_failure="nan")
    x.square().nansum().backward()
    assert_close(x.detach(), [[0.5, 0.5], [np.nan, np.nan], [1, 1]])
    assert_close(b.grad[:, 0], [1, 0, 2])


def test_later_writes_cannot_spoil_a_gradient():
    w, x0 = np.array([1.0, 3.0]), torch.zeros(2, dtype=torch.float64, requires_grad=True)
    x = project([1, 1], 1, w=w, x0=x0)
    w[0] = 9
    x += 1
    x[0].backward()
    assert_close(x0.grad, [0.25, -0.75])


def test_what_is_refused():
    x0 = torch.zeros(2, requires_grad=True)
    with pytest.raises(TypeError, match="A must be a dense tensor"):
        project(torch.ones(1, 2).to_sparse(), 1)
    (gradient,) = torch.autograd.grad(project([1, 1], 1, x0=x0).square().sum(), x0, create_graph=True)
    with pytest.raises(NotImplementedError, match="first derivatives"):
        gradient.sum().backward()
