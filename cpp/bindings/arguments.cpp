#include "arguments.hpp"

#include <string>

#include "gil.hpp"
#include "problem/options.hpp"

namespace normsol::bindings {
namespace {

constexpr std::array<std::pair<const char*, VectorView Problem::*>, 8> kVectors{{{"b", &Vectors::b},
                                                                                 {"lb", &Vectors::lb},
                                                                                 {"ub", &Vectors::ub},
                                                                                 {"w", &Vectors::w},
                                                                                 {"x0", &Vectors::x0},
                                                                                 {"row_lb", &Vectors::row_lb},
                                                                                 {"row_ub", &Vectors::row_ub},
                                                                                 {"row_w", &Problem::row_w}}};
constexpr Index kItem = sizeof(double);

bool has_flag(const py::array& array, unsigned flag) {
  return (static_cast<unsigned>(array.flags()) & flag) != 0;
}

/// Subclasses are refused, since one may hold a mask.
template <class T>
py::array require_array(const char* name, py::handle argument) {
  const auto& numpy = py::detail::npy_api::get();
  if (Py_TYPE(argument.ptr()) == numpy.PyArray_Type_) {
    auto array = py::reinterpret_borrow<py::array>(argument);
    static PyObject* const dtype = py::dtype::of<T>().release().ptr();
    PyObject* const own = py::detail::array_proxy(argument.ptr())->descr;
    const bool aligned = has_flag(array, py::detail::npy_api::NPY_ARRAY_ALIGNED_);
    if (aligned && (own == dtype || numpy.PyArray_EquivTypes_(own, dtype))) return array;
  }
  throw py::type_error(std::string(name) + " must be an aligned numpy.ndarray of " +
                       (std::is_same_v<T, double> ? "float64" : "int32"));
}

/// Returns 1 if the array has a batch axis, and 0 if it has not.
int batch_axes(const char* name, const py::array& array, Index dimensions, Index members) {
  if (array.ndim() == dimensions) return 0;
  if (array.ndim() != dimensions + 1 || members == kSingle) {
    throw py::type_error(std::string(name) + " has " + std::to_string(array.ndim()) +
                         " dimensions, but needs " + std::to_string(dimensions));
  }
  if (array.shape(0) != members) {
    throw py::value_error(std::string(name) + " has " + std::to_string(array.shape(0)) +
                          " members, but the batch has " + std::to_string(members));
  }
  return 1;
}

template <class T>
std::pair<const T*, Index> contiguous(const char* name, py::handle argument) {
  const py::array array = require_array<T>(name, argument);
  if (array.ndim() != 1 || !has_flag(array, py::array::c_style)) {
    throw py::type_error(std::string(name) + " must be one-dimensional and contiguous");
  }
  return {static_cast<const T*>(array.data()), array.size()};
}

MatrixView view_sparse(const py::tuple& parts) {
  const auto is_format = [&](const char* format) {
    return PyUnicode_CompareWithASCIIString(parts[0].ptr(), format) == 0;
  };
  if (parts.size() != 6 || !py::isinstance<py::str>(parts[0]) || !(is_format("csc") || is_format("csr")) ||
      !py::isinstance<py::int_>(parts[1]) || !py::isinstance<py::int_>(parts[2])) {
    throw py::type_error("a sparse A must be ('csc' or 'csr', rows, columns, indptr, indices, data)");
  }
  const Index rows = PyLong_AsSsize_t(parts[1].ptr());
  const Index cols = PyLong_AsSsize_t(parts[2].ptr());
  PyErr_Clear();
  if (rows < 0 || cols < 0) throw py::value_error("A has a shape that is negative or too large");
  const auto [starts, start_count] = contiguous<std::int32_t>("A.indptr", parts[3]);
  const auto [indices, index_count] = contiguous<std::int32_t>("A.indices", parts[4]);
  const auto [values, value_count] = contiguous<double>("A.data", parts[5]);
  const bool by_columns = is_format("csc");
  if (start_count - 1 != (by_columns ? cols : rows)) {
    throw py::value_error("A.indptr has " + std::to_string(start_count) + " entries, but A has " +
                          std::to_string(by_columns ? cols : rows) + (by_columns ? " columns" : " rows"));
  }
  if (index_count != value_count) {
    throw py::value_error("A.indices has " + std::to_string(index_count) + " entries, but A.data has " +
                          std::to_string(value_count));
  }
  return MatrixView::sparse(rows, cols, index_count, starts, indices, values,
                            by_columns ? Layout::csc : Layout::csr);
}

/// Those that follow A in a tuple, which has `others` items after them.
VectorHandles vectors_in(const py::tuple& arguments, std::size_t others) {
  VectorHandles vectors;
  if (arguments.size() != 1 + vectors.size() + others)
    throw py::type_error("the tuple must have " + std::to_string(1 + vectors.size() + others) + " items");
  for (std::size_t k = 0; k < vectors.size(); ++k) vectors[k] = arguments[1 + k];
  return vectors;
}

}  // namespace

VectorView member_of(const Stacked<VectorView>& stacked, Index member) {
  VectorView view = stacked.first;
  view.data += member * stacked.stride;
  return view;
}

Stacked<VectorView> view_vector(const char* name, py::handle argument, Index members) {
  if (argument.is_none()) return {};
  if (PyFloat_Check(argument.ptr())) return {PyFloat_AS_DOUBLE(argument.ptr())};
  if (PyLong_CheckExact(argument.ptr())) {
    const double value = PyLong_AsDouble(argument.ptr());
    if (PyErr_Occurred() == nullptr) return {value};
    PyErr_Clear();
  }
  const py::array array = require_array<double>(name, argument);
  const int axis = batch_axes(name, array, 1, members);
  return {{static_cast<const double*>(array.data()), array.shape()[axis], array.strides()[axis] / kItem},
          axis * array.strides()[0] / kItem};
}

Stacked<MatrixView> view_matrix(py::handle argument, Index members) {
  if (PyTuple_CheckExact(argument.ptr())) return {view_sparse(py::reinterpret_borrow<py::tuple>(argument))};
  const py::array array = require_array<double>("A", argument);
  const int axis = batch_axes("A", array, 2, members);
  const auto* shape = array.shape() + axis;
  const auto* strides = array.strides() + axis;
  const auto runs_along = [&](int inner, int outer) {
    return array.size() == 0 || ((shape[inner] == 1 || strides[inner] == kItem) &&
                                 (shape[outer] == 1 || strides[outer] == kItem * shape[inner]));
  };
  const bool by_rows = runs_along(1, 0);
  if (!by_rows && !runs_along(0, 1)) throw py::type_error("A must be contiguous, in C or Fortran order");
  return {MatrixView::dense(shape[0], shape[1], static_cast<const double*>(array.data()),
                            by_rows ? Layout::row_major : Layout::column_major),
          axis * array.strides()[0] / kItem};
}

Problem view_vectors(const VectorHandles& arguments) {
  Problem vectors;
  for (std::size_t k = 0; k < kVectors.size(); ++k) {
    vectors.*kVectors[k].second = view_vector(kVectors[k].first, arguments[k]).first;
  }
  return vectors;
}

Distance read_distance(py::handle argument) {
  if (argument.is_none()) return Distance::squared;
  for (std::size_t k = 0; k < kDistances.size() && PyUnicode_Check(argument.ptr()); ++k) {
    if (PyUnicode_CompareWithASCIIString(argument.ptr(), kDistances[k]) == 0) return static_cast<Distance>(k);
  }
  throw py::type_error("distance must be None or one of DISTANCES");
}

Problem view_problem(py::handle A, const VectorHandles& vectors, py::handle distance) {
  Problem problem = view_vectors(vectors);
  problem.A = view_matrix(A).first;
  problem.distance = read_distance(distance);
  return problem;
}

Members::Members(Index count, py::handle A, const VectorHandles& vectors, py::handle distance,
                 py::handle start_x, py::handle start_u)
    : A_(view_matrix(A, count)),
      distance_(read_distance(distance)),
      start_x_(view_vector("start_x", start_x, count)),
      start_u_(view_vector("start_u", start_u, count)) {
  for (std::size_t k = 0; k < kVectors.size(); ++k)
    vectors_[k] = view_vector(kVectors[k].first, vectors[k], count);
}

void Members::get(Index member, Problem& problem, Start& start) const {
  problem.distance = distance_;
  problem.A = A_.first;
  problem.A.values += member * A_.stride;
  for (std::size_t k = 0; k < kVectors.size(); ++k)
    problem.*kVectors[k].second = member_of(vectors_[k], member);
  start = {member_of(start_x_, member), member_of(start_u_, member)};
}

Members members_of(Index count, const py::tuple& arguments) {
  const VectorHandles vectors = vectors_in(arguments, 3);
  const std::size_t rest = 1 + vectors.size();
  return {count, arguments[0], vectors, arguments[rest], arguments[rest + 1], arguments[rest + 2]};
}

MemberChanges::MemberChanges(Index count, const py::tuple& changes) {
  const VectorHandles vectors = vectors_in(changes, 0);
  if (!changes[0].is_none()) A_ = view_matrix(changes[0], count);
  for (std::size_t k = 0; k < kVectors.size(); ++k)
    vectors_[k] = view_vector(kVectors[k].first, vectors[k], count);
}

Changes MemberChanges::get(Index member) const {
  Problem moved;
  for (std::size_t k = 0; k < kVectors.size(); ++k)
    moved.*kVectors[k].second = member_of(vectors_[k], member);
  Changes changes{static_cast<const Vectors&>(moved), std::nullopt, moved.row_w};
  if (A_) changes.A.emplace(A_->first).values += member * A_->stride;
  return changes;
}

Options interruptible(py::handle options) {
  Options copy;
  if (PyFloat_CheckExact(options.ptr())) {
    copy.tol = PyFloat_AS_DOUBLE(options.ptr());
    check(copy);
  } else if (!options.is_none()) {
    if (!py::isinstance<Options>(options)) throw py::type_error("options must be Options, a tol or None");
    copy = options.cast<const Options&>();
  }
  copy.poll = signal_poll();
  return copy;
}

}  // namespace normsol::bindings
