// The primal-dual method's iterate, with its start points and its residuals.
#pragma once

#include "methods/stored_point.hpp"

namespace normsol {

class InteriorPoint {
 public:
  using Array = Eigen::ArrayXd;
  using Sums = Eigen::Array4d;

  /// Consecutive variables and their pairs, few enough to stay in the cache from one loop to the next.
  struct Piece {
    Index first, count, first_pair, end_pair;

    template <class Values>
    auto of(Values& values) const {
      return values.segment(first, count).array();
    }
    template <class Values>
    auto pairs(Values& values) const {
      return values.segment(first_pair, end_pair - first_pair);
    }
  };

  struct Step {
    Vector x, u, z;
    Array s, l;
    double primal = 1, dual = 1;  ///< the shares to take of x and s, and of the rest
    double least_product = 0;
  };

  explicit InteriorPoint(Workspace& space);

  /// Projects Newton's cold start on the equations, which takes a factorisation, and sizes the pairs by what
  /// that violates, times `boldness`.
  void start_cold(const StoredPoint& cold, double boldness);
  /// Goes on from where Newton's method stopped.
  void start_from(const StoredPoint& point);
  /// Computes the residuals and what follows from them.
  void measure();
  /// The step may cross bounds. Of each pair, the member that fell by the larger share is then raised as far
  /// as the least product needs.
  void move(const Step& step);
  /// The point with its active variables at their bounds, and no multiplier on an inactive row.
  void round_to_face(Vector& face_x, Vector& face_u) const;

  /// Adds up the Sums that visit(piece) returns.
  Sums sum_pieces(const std::function<Sums(const Piece&)>& visit);
  template <class Visit>
  void for_pieces(const Visit& visit) {
    sum_pieces([&](const Piece& piece) -> Sums { return visit(piece), Sums::Zero(); });
  }

  /// A pair for each finite bound, in the order of the variables: sign (x - bound) = s > 0, and its
  /// multiplier l > 0.
  Indices variable;
  Array sign, bound, s, l;
  Vector x, u, z;    ///< z = A'u
  double scale = 0;  ///< the distance from the box's point nearest to x0 to the start point

  Vector r, dual_residual;
  Array bound_residual;
  double norm = 0;  ///< of r, in the rows' units
  double pull = 0;  ///< the dual residual of the variables of zero weight, as a share of u
  double excess = 0, gap = 0;
  double error = kInf;      ///< the worst relative residual or gap
  Index flips = kMaxIndex;  ///< bounds whose reading the last step changed

 private:
  void place_pairs(const Vector& t, double distance, double multiplier);

  Workspace& space_;
  std::vector<Piece> pieces_;
  Eigen::Array4Xd sums_;  ///< of each piece
  /// 1 where s fell by a larger share than l. Near the solution, one of each pair settles and the other keeps
  /// falling, whatever their sizes (Tapia's indicator).
  Array active_;
  bool moved_ = false;
};

}  // namespace normsol
