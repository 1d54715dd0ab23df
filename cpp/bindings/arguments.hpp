// Views of Python arguments. Nothing is converted or copied, and nothing is trusted.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <array>

#include "normsol/normsol.hpp"

namespace normsol::bindings {

namespace py = pybind11;

/// b, lb, ub, w, x0, row_lb, row_ub and row_w, in that order.
using VectorHandles = std::array<py::handle, 8>;
/// The number of members that stands for a single problem, whose arguments have no batch axis.
constexpr Index kSingle = -1;
inline constexpr std::array kDistances{"squared", "entropy", "logit"};

/// An argument, with the distance from one member's values to the next's.
template <class View>
struct Stacked {
  View first;
  Index stride = 0;
};

Stacked<VectorView> view_vector(const char* name, py::handle argument, Index members = kSingle);
Stacked<MatrixView> view_matrix(py::handle argument, Index members = kSingle);
/// A problem without its matrix.
Problem view_vectors(const VectorHandles& arguments);
/// By its name; None is the default.
Distance read_distance(py::handle argument);
Problem view_problem(py::handle A, const VectorHandles& vectors, py::handle distance);

/// The arguments of a batch.
class Members {
 public:
  Members(Index count, py::handle A, const VectorHandles& vectors, py::handle distance, py::handle start_x,
          py::handle start_u);

  [[nodiscard]] const MatrixView& first_matrix() const { return A_.first; }
  void get(Index member, Problem& problem, Start& start) const;

 private:
  Stacked<MatrixView> A_;
  std::array<Stacked<VectorView>, std::tuple_size_v<VectorHandles>> vectors_;
  Distance distance_;
  Stacked<VectorView> start_x_, start_u_;
};

/// The same from a tuple of A, the vectors, the distance and the two of the start.
Members members_of(Index count, const py::tuple& arguments);

/// A tuple of the changes in A and in the vectors, with None for what stays.
class MemberChanges {
 public:
  MemberChanges(Index count, const py::tuple& changes);

  [[nodiscard]] Changes get(Index member) const;

 private:
  std::optional<Stacked<MatrixView>> A_;
  std::array<Stacked<VectorView>, std::tuple_size_v<VectorHandles>> vectors_;
};

VectorView member_of(const Stacked<VectorView>& stacked, Index member);

/// A copy of the options that lets Ctrl-C through while the GIL is released. None stands for the defaults,
/// and a float for those with that tol.
Options interruptible(py::handle options);

}  // namespace normsol::bindings
