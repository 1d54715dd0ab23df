// The Newton system of some columns: (A diag(d) A' + diag(e)) v = r.
#pragma once

#include "linalg/form.hpp"
#include "linalg/supernodal.hpp"

namespace normsol {

class Normal {
 public:
  Normal() = default;
  Normal(const Normal&) = delete;
  Normal& operator=(const Normal&) = delete;
  virtual ~Normal() = default;

  /// These are as System's.
  virtual void set(const Vector& e) = 0;
  /// Conjugate gradients stop at `tolerance`, or return false when they have taken too long.
  virtual bool solve(const Vector& r, Vector& v, double tolerance) = 0;
  [[nodiscard]] virtual const Vector& shift() const = 0;
  [[nodiscard]] virtual const Vector& diagonal() const = 0;
  /// Nothing, if there is a factor.
  [[nodiscard]] virtual std::optional<double> iterated_gain() const = 0;
  /// The matrix without e, if it is held densely.
  [[nodiscard]] virtual const LowerTriangle* matrix() const { return nullptr; }
};

/// For few rows.
class DenseNormal final : public Normal {
 public:
  explicit DenseNormal(Workers& workers) : workers_(workers) {}

  /// The values must stay until the next call.
  void hold(const LowerTriangle& matrix);

  void set(const Vector& e) override;
  bool solve(const Vector& r, Vector& v, double tolerance) override;
  [[nodiscard]] const Vector& shift() const override { return shift_; }
  [[nodiscard]] const Vector& diagonal() const override { return diagonal_; }
  [[nodiscard]] std::optional<double> iterated_gain() const override { return std::nullopt; }
  [[nodiscard]] const LowerTriangle* matrix() const override { return &matrix_; }

 private:
  Workers& workers_;
  LowerTriangle matrix_;
  std::unique_ptr<SupernodalLdlt> factor_;
  Vector diagonal_, shift_;
};

}  // namespace normsol
