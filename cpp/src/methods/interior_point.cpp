#include "methods/interior_point.hpp"

#include <array>

namespace normsol {
namespace {

/// The cold start's projection lets a variable of zero weight move this much more freely than others,
constexpr double kFreer = 100;
/// and needs only a few digits.
constexpr double kStartDelta = 1e-8;
constexpr double kStartAccuracy = 1e-3;
/// Multipliers usually end far larger than distances, and starting too low costs more steps than too high.
/// Not so with zero weights, which take up most of the move at no cost.
constexpr double kLargerMultipliers = 40;
/// After Newton's method, distances to bounds start at this share of its residual, and above this share of
/// the scale.
constexpr double kResumedShare = 0.1;
constexpr double kLeastShare = 1e-8;
/// Its multipliers may have far to grow still, and the pairs get this many times their mean.
constexpr double kLargerResumed = 15;
/// The objective may be 0, so the gap is also compared with this share of the scale, squared.
constexpr double kLeastObjective = 1e-6;
/// Where both members of a pair fall, the one that falls less keeps at least this share.
constexpr double kMostFall = 0.1;
/// Variables in a piece, and the nanoseconds that a visit takes for each variable and each pair.
constexpr Index kPiece = 512;
constexpr double kVisitCost = 1.5;

/// Sets `active` to 1 where s fell by the larger share, and to 0 elsewhere. That is as good as random, so the
/// loop has no branches.
void move_pairs(const InteriorPoint::Step& step, Index first, Index count, double* __restrict s,
                double* __restrict l, double* __restrict active) {
  const double* ds = step.s.data() + first;
  const double* dl = step.l.data() + first;
  const double primal = step.primal;
  const double dual = step.dual;
  const double least = step.least_product;
  const double most_fall = least > 0 ? kMostFall : 0;
  for (Index k = 0; k < count; ++k) {
    const double moved_s = s[k] + primal * ds[k];
    const double moved_l = l[k] + dual * dl[k];
    const double reading = active[k] = moved_s * l[k] < moved_l * s[k] ? 1 : 0;
    const double kept_s = std::max(moved_s, most_fall * s[k]);
    const double kept_l = std::max(moved_l, most_fall * l[k]);
    const double kept = reading * kept_l + (1 - reading) * kept_s;
    const double raised = least / kept;
    s[k] = std::max(moved_s, reading * raised + (1 - reading) * kept);
    l[k] = std::max(moved_l, reading * kept + (1 - reading) * raised);
  }
}

}  // namespace

InteriorPoint::InteriorPoint(Workspace& space) : space_(space) {
  const Model& p = space_.model;
  variable.reserve(2 * p.size());
  const auto has_pair = [&](const Vector& bounds, Index j) {
    return std::isfinite(bounds[j]) && !p.is_fixed(j);
  };
  Index count = 0;
  for (Index j = 0; j < p.size(); ++j) count += Index{has_pair(p.lb, j)} + Index{has_pair(p.ub, j)};
  for (Array* a : {&sign, &bound, &s, &l, &bound_residual, &active_}) make_room(*a, count);
  active_.setZero();
  Pacer pacer(&space.workers);
  for (Index first = 0; first < p.size(); first += kPiece) {
    const Index first_pair = length(variable);
    const Index end = std::min(first + kPiece, p.size());
    for (Index j = first; j < end; ++j) {
      for (const Vector* bounds : {&p.lb, &p.ub}) {
        if (!has_pair(*bounds, j)) continue;
        sign[length(variable)] = bounds == &p.lb ? 1 : -1;
        bound[length(variable)] = (*bounds)[j];
        variable.push_back(static_cast<int>(j));
      }
    }
    pieces_.push_back({first, end - first, first_pair, length(variable)});
    pacer.advance(4 * kPiece);
  }
  sums_.resize(4, length(pieces_));
  for (Vector* v : {&x, &z, &dual_residual}) make_room(*v, p.size());
  space.pause();
  u.resize(p.m);
  r.resize(p.m);
}

void InteriorPoint::start_cold(const StoredPoint& cold, double boldness) {
  const Model& p = space_.model;
  const Units& units = space_.units;
  Vector d = units.variance;
  for (const int j : p.weightless) d[j] *= kFreer;
  space_.system.set(d, kStartDelta * units.row_size);
  space_.system.solve_roughly(cold.r, u, z, kStartAccuracy * cold.norm);
  space_.pause();
  x = cold.x + d.cwiseProduct(z);
  u.setZero();
  z.setZero();
  scale = std::max(units.distance(x.head(p.n) - p.nearest(), p.n), cold.norm);
  double size = scale / std::sqrt(static_cast<double>(p.size()));
  for (Index k = 0; k < s.size(); ++k) {
    size = std::max(size, sign[k] * (bound[k] - x[variable[k]]) / std::sqrt(units.variance[variable[k]]));
  }
  space_.pause();
  place_pairs(x, boldness * size, (p.weightless.empty() ? kLargerMultipliers : 1) * boldness * size);
}

void InteriorPoint::start_from(const StoredPoint& point) {
  const Model& p = space_.model;
  u = point.u;
  x = point.x;
  p.equations.multiply_transposed(u, z, space_.workers);
  scale = std::max(space_.units.distance(x.head(p.n) - p.nearest(), p.n), point.norm);
  const double size = kResumedShare * point.norm + kLeastShare * scale;
  const double multiplier = space_.units.multiplier_norm(u) / std::sqrt(static_cast<double>(p.m));
  place_pairs(point.t, size, kLargerMultipliers * size + kLargerResumed * multiplier);
}

/// In each variable's unit: s is t's distance within the bound, l its distance beyond, and no pair's product
/// is less than `distance` times `multiplier`. A remote bound so gets a slight multiplier, and distorts
/// nothing.
void InteriorPoint::place_pairs(const Vector& t, double distance, double multiplier) {
  for (Index k = 0; k < s.size(); ++k) {
    const double unit = std::sqrt(space_.units.variance[variable[k]]);
    const double within = sign[k] * (t[variable[k]] - bound[k]) / unit;
    const double slack = std::max(within, distance);
    s[k] = slack * unit;
    l[k] = std::max(-within, distance * multiplier / slack) / unit;
  }
}

InteriorPoint::Sums InteriorPoint::sum_pieces(const std::function<Sums(const Piece&)>& visit) {
  Workers& workers = space_.workers;
  const int parts = workers.parts(kVisitCost * static_cast<double>(x.size() + s.size()));
  const Index count = length(pieces_);
  workers.run_with_checkpoints(parts, [&](int part, const Workers& own) {
    Pacer pacer(&own);
    for (Index k = count * part / parts; k < count * (part + 1) / parts; ++k) {
      sums_.col(k) = visit(pieces_[k]);
      pacer.advance(4 * kPiece);
    }
  });
  return sums_.rowwise().sum();
}

void InteriorPoint::move(const Step& step) {
  u += step.dual * step.u;
  const Sums changed = sum_pieces([&](const Piece& piece) {
    piece.of(x) += step.primal * piece.of(step.x);
    piece.of(z) += step.dual * piece.of(step.z);
    std::array<double, 2 * kPiece> readings;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    const Index count = piece.end_pair - piece.first_pair;
    move_pairs(step, piece.first_pair, count, s.data() + piece.first_pair, l.data() + piece.first_pair,
               readings.data());
    const double changes = (Array::Map(readings.data(), count) - piece.pairs(active_)).abs().sum();
    piece.pairs(active_) = Array::Map(readings.data(), count);
    return Sums(changes, 0, 0, 0);
  });
  flips = std::exchange(moved_, true) ? static_cast<Index>(changed[0]) : s.size();
}

void InteriorPoint::measure() {
  const Model& p = space_.model;
  const Units& units = space_.units;
  p.equations.multiply(x, r, space_.workers);
  r = p.b - r;
  const Sums sums = sum_pieces([&](const Piece& piece) {
    piece.of(dual_residual) = piece.of(p.w) * (piece.of(x) - piece.of(p.x0)) - piece.of(z);
    for (Index k = piece.first_pair; k < piece.end_pair; ++k) {
      dual_residual[variable[k]] -= sign[k] * l[k];
      bound_residual[k] = sign[k] * (x[variable[k]] - bound[k]) - s[k];
    }
    return Sums((piece.pairs(s) * piece.pairs(l)).sum(), (piece.pairs(l) * piece.pairs(bound_residual)).sum(),
                (piece.of(dual_residual).square() * piece.of(units.variance)).sum(),
                p.excess(x, piece.first, std::max<Index>(0, std::min(piece.count, p.n - piece.first))));
  });
  gap = sums[0];
  excess = sums[3];
  norm = units.row_norm(r);
  pull = 0;
  for (const int j : p.weightless) pull += square(dual_residual[j]) * units.variance[j];
  pull = std::sqrt(pull) / (scale + units.multiplier_norm(u));
  const double size = std::abs(excess) + kLeastObjective * square(scale);
  const double slip = std::abs(u.dot(r)) + std::abs(sums[1]) + sums[2];
  error = std::max({(gap + slip) / size, pull, norm / std::max(scale, std::sqrt(size))});
}

/// Until a step has been read, a bound counts as active if its multiplier is the larger of the pair, in the
/// variable's unit.
void InteriorPoint::round_to_face(Vector& face_x, Vector& face_u) const {
  const Model& p = space_.model;
  face_x = x;
  face_u = u;
  for (const int i : p.equations.slack_rows) face_u[i] = 0;
  for (Index k = 0; k < s.size(); ++k) {
    const int j = variable[k];
    if (moved_ ? active_[k] == 0 : l[k] * space_.units.variance[j] <= s[k]) continue;
    face_x[j] = bound[k];
    if (j >= p.n && sign[k] * u[p.slack_row(j)] > 0) face_u[p.slack_row(j)] = u[p.slack_row(j)];
  }
}

}  // namespace normsol
