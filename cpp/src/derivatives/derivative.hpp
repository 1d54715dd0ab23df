// The derivative of a solution by the caller's data, with the active rows and the held variables as they are.
#pragma once

#include "derivatives/face_solver.hpp"
#include "derivatives/response.hpp"

namespace normsol {

/// Where gradients go, each with an entry for every row or column. Null is for one that is not wanted.
/// That of A[i, j] is u[i] pull[j] - limits[i] x[j].
struct GradientSinks {
  double *b = nullptr, *lb = nullptr, *ub = nullptr, *w = nullptr, *x0 = nullptr;
  double *row_lb = nullptr, *row_ub = nullptr, *row_w = nullptr;
  double *pull = nullptr, *limits = nullptr;
};

class Derivative {
 public:
  explicit Derivative(Workspace& space) : face_{space} {}

  /// Takes the problem that the workspace holds, as the caller gave it, and its solution.
  void set(const Problem& problem, const Start& solution);
  /// These refuse a wrong length, and an entry that is not finite.
  void jvp(const Changes& changes, double* dx);
  void vjp(const VectorView& dx, const GradientSinks& to);

 private:
  /// How a row's condition follows its data.
  struct RowResponse {
    VectorView Vectors::* limit = nullptr;  ///< the one that it is at
    double by_weight = 0;                   ///< of that limit, in effect; of u, if the row is dropped
  };

  void describe_variables(const Problem& problem);
  void describe_rows(const Problem& problem);
  bool read(const char* name, const VectorView& change, bool of_rows);
  void add_changes_of_variables(const Changes& changes);
  void add_changes_of_rows(const Changes& changes);
  void add_change_of_matrix(const MatrixView& dA);
  [[nodiscard]] bool moves_held(const GradientSinks& to) const;
  void write_variables(const FaceVector& adjoint, const GradientSinks& to);
  void write_rows(const FaceVector& adjoint, const GradientSinks& to);

  Face face_;
  FaceSolver solver_{face_};
  bool has_b_ = false;
  Vector x_, u_;
  std::vector<Response> variables_;
  std::vector<RowResponse> rows_;
  FaceVector rhs_, product_;
  Vector change_, direct_;  ///< an argument's, and that of x while u stays
};

/// The gradient of each entry that A stores, in the order of its values.
std::vector<double> matrix_gradient(const MatrixView& A, const double* x, const double* u,
                                    const GradientSinks& from, Pacer pacer);

}  // namespace normsol
