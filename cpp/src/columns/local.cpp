#include "columns/local.hpp"

#include <cstring>

#include "problem/multipliers.hpp"

namespace normsol {
namespace {

enum Field : std::uint8_t { kX0, kW, kLb, kUb };

/// A sum is at a bound, or at zero, if it misses by no more than this share of its terms.
constexpr double kRoundingShare = 16 * kEpsilon;

}  // namespace

LocalColumns::LocalColumns(const Variables& variables, Workers& workers)
    : workers_(workers), variables_(variables) {
  unbounded_.col(0).setConstant(-kInf);
  unbounded_.col(1).setConstant(kInf);
  shape_.curve = variables.curve;
  const std::array views{variables.x0, variables.w, variables.lb, variables.ub};
  const std::array defaults{0.0, 1.0, -kInf, kInf};
  for (const int field : {kX0, kW, kLb, kUb}) {
    const VectorView& view = views[field];
    const bool is_array = view.kind == VectorView::Kind::array;
    // An array that repeats one number need not be read again and again.
    if (is_array &&
        (view.size == 0 || std::memcmp(view.data, view.data + 1, (view.size - 1) * sizeof(double)) != 0)) {
      arrays_[field] = view.data;
      continue;
    }
    const double value = is_array ? view.data[0] : view.given() ? view.value : defaults[field];
    repeated_[field].setConstant(
        kPieceSize,
        field >= kLb && !variables.checked && std::abs(value) >= kAbsentLimit ? value * kInf : value);
  }
}

Eigen::Map<const Eigen::ArrayXd> LocalColumns::read(int field, const Piece& piece) const {
  return {arrays_[field] != nullptr ? arrays_[field] + piece.first : repeated_[field].data(), piece.count};
}

Term LocalColumns::term(Index j) const {
  const Piece one{j, 1};
  return {curve(one), read(kX0, one)[0], read(kW, one)[0], read(kLb, one)[0], read(kUb, one)[0]};
}

/// Extremes and sums, which a NaN spoils, vouch for nearly every piece.
void LocalColumns::check(const Piece& piece) const {
  const auto x0 = read(kX0, piece);
  const auto w = read(kW, piece);
  const auto lb = read(kLb, piece);
  const auto ub = read(kUb, piece);
  const auto are_sound = [&] {
    if (arrays_[kW] == nullptr && arrays_[kLb] == nullptr && arrays_[kUb] == nullptr) {
      const auto is_sound = [&](double value) {
        return Term{curve(piece), value, w[0], lb[0], ub[0]}.fault() == nullptr;
      };
      if (curve(piece) == Curve::line && w[0] < kInf) return std::isfinite(x0.sum()) && is_sound(0);
      const double least = x0.minCoeff();
      const double most = x0.maxCoeff();
      return std::isfinite(x0.sum()) && is_sound(least) && is_sound(most) && is_sound(clip(0, least, most));
    }
    if (!std::isfinite((x0 + w).sum()) || std::isnan((ub - lb).sum()) || !(w.minCoeff() > 0)) return false;
    if (curve(piece) == Curve::line) return (ub - lb).min(kAbsentLimit / 2 - lb.max(-ub)).minCoeff() >= 0;
    const double room = (x0 - lb).min(ub - x0).minCoeff();
    return curve(piece) == Curve::logistic ? room > 0 && (ub - lb).maxCoeff() < kAbsentLimit : room >= 0;
  };
  if (are_sound()) return;
  for (Index j = piece.first; j < piece.first + piece.count; ++j) term(j).check(j);
}

LocalColumns::Bench& LocalColumns::pass(int sums, const std::function<void(const Piece&, Bench&)>& work) {
  // A solve has at least so many more passes, which repay a thread from the first.
  constexpr int kLaterPasses = 5;
  for (int k = 0; benches_.empty() && k < kLaterPasses; ++k) workers_.parts(pass_cost());
  const int parts = workers_.parts(pass_cost());
  while (length(benches_) < parts) benches_.push_back(std::make_unique<Bench>());
  for (int part = 0; part < parts; ++part) {
    benches_[part]->totals = {};
    // A margin of a cache line keeps the threads' sums apart.
    for (int k = 0; k < sums; ++k) benches_[part]->sums[k].setZero(wide_rows() + kTileCols);
  }
  const Index all = pieces();
  const auto steps = static_cast<Index>(1 + pass_cost() / static_cast<double>(8 * all + 1));
  workers_.run_with_checkpoints(parts, [&](int part, const Workers& own) {
    Pacer pacer(&own);
    for (Index k = all * part / parts; k < all * (part + 1) / parts; ++k) {
      work(piece(k), *benches_[part]);
      pacer.advance(steps);
    }
  });
  Bench& whole = *benches_.front();
  for (int part = 1; part < parts; ++part) {
    for (int k = 0; k < sums; ++k) whole.sums[k] += benches_[part]->sums[k];
    for (std::size_t k = 0; k < whole.totals.size(); ++k) whole.totals[k] += benches_[part]->totals[k];
  }
  for (int k = 0; k < sums; ++k) fold(whole.sums[k]);
  return whole;
}

Bending LocalColumns::bending(const Piece& piece, Bench& bench) const {
  const auto lane = [&](int field) {
    if (relaxed_ && field >= kLb) return Lane{unbounded_.col(field - kLb).data(), 0};
    return Lane{read(field, piece).data(), arrays_[field] != nullptr ? ~std::size_t{0} : 0};
  };
  Bending bending{curve(piece),
                  Yield::values,
                  piece.count,
                  lane(kX0),
                  lane(kW),
                  lane(kLb),
                  lane(kUb),
                  bench.z.data(),
                  bench.z.data(),
                  nullptr,
                  {bench.x.data(), bench.d.data(), bench.variance.data(), nullptr},
                  0,
                  0,
                  1};
  lend_growth(piece, bench.spare, bending);
  return bending;
}

void LocalColumns::push_with_terms(const Piece& piece, Bench& bench) const {
  const auto x = piece.of(bench.x);
  push(piece, Entry::plain, x.data(), bench.sums[0]);
  if (has_signs_) {
    piece.of(bench.spare) = x.abs();
  } else if (x.minCoeff() < 0) {
    piece.of(bench.spare) = x.min(0.0);
  } else {
    return;
  }
  push(piece, has_signs_ ? Entry::absolute : Entry::plain, bench.spare.data(), bench.sums[1]);
}

void LocalColumns::read_terms(Vector& Ax, Vector& terms) const {
  Ax = totals().sums[0].head(shape_.rows);
  terms = totals().sums[1].head(shape_.rows);
  if (!has_signs_) terms = Ax - 2 * terms;
}

void LocalColumns::sum(const Vector& u, const Vector& du, bool with_units, Position& at) {
  aim_at(u);
  const Vector wide_u = widen(u);
  const Vector wide_du = widen(du);
  const Bench& whole = pass(with_units ? 4 : 3, [&](const Piece& piece, Bench& bench) {
    if (!variables_.checked) check(piece);
    const BendingSums sums = add_position(piece, wide_u, wide_du, with_units, bench);
    bench.totals[0] += sums.objective;
    bench.totals[1] += sums.curvature;
    bench.totals[2] += sums.free;
  });
  variables_.checked = true;
  read_terms(at.Ax, at.terms);
  at.row_size = whole.sums[3].head(with_units ? shape_.rows : 0);
  at.objective = whole.totals[0];
  at.curvature = du.size() > 0 ? whole.totals[1] : kNaN;
  at.free = whole.totals[2];
}

void LocalColumns::set_output(const Output& output) {
  output_ = output;
  written_.resize(0);
}

void LocalColumns::emit(const Piece& piece, const double* x, const double* z) const {
  const Index j = piece.first;
  std::copy_n(x, piece.count, output_.x + j);
  if (output_.z != nullptr) std::copy_n(z, piece.count, output_.z + j);
  if (output_.y == nullptr) return;
  const auto data = [&](int field) { return read(field, piece).data(); };
  find_multipliers(curve(piece), {piece.count, data(kX0), data(kW), data(kLb), data(kUb), x, z}, true,
                   output_.y + j, output_.h + j, output_.g + j);
}

/// Sets the bench's z, x, d and variance, and returns their sums. In the output, a variable that misses a
/// bound by the rounding of its own move is put on it.
BendingSums LocalColumns::place(const Piece& piece, const Vector& u, Bench& bench, bool for_output) const {
  pull(piece, Entry::plain, u, bench.z.data());
  const BendingSums sums = kernels().bend(bending(piece, bench));
  if (!for_output || output_.x == nullptr) return sums;
  auto x = piece.of(bench.x);
  const auto lb = read(kLb, piece);
  const auto ub = read(kUb, piece);
  const auto gap = (x - lb).min(ub - x);
  const auto slack = kRoundingShare * (x - read(kX0, piece)).abs();
  if (sums.free > 0 && curve(piece) <= Curve::relative_line && gap.min(slack - gap).maxCoeff() > 0)
    x = (gap < slack).select((x - lb < ub - x).select(lb, ub), x);
  emit(piece, x.data(), bench.z.data());
  return sums;
}

void LocalColumns::write(const Vector& u) {
  if (written_.size() == u.size() && u.size() > 0 && written_ == u) return;
  aim_at(u);
  pass(0, [&, wide = widen(u)](const Piece& piece, Bench& bench) { place(piece, wide, bench, true); });
  written_ = u;
}

double LocalColumns::count_doubtful(const Vector& u, const Doubt& doubt) {
  aim_at(u);
  written_.resize(0);
  const Vector wide_u = widen(u);
  Doubt wide = doubt;
  for (Vector* v : {&wide.step, &wide.hidden, &wide.leniency}) *v = widen(*v);
  const auto count = [&](const Piece& piece, Bench& bench) {
    if (bench.totals[0] > 0) return;
    if (place(piece, wide_u, bench, true).free > 0)
      bench.totals[0] = static_cast<double>(is_doubtful(piece, wide, bench));
  };
  const double doubtful = pass(0, std::cref(count)).totals[0];
  if (doubtful == 0) written_ = u;
  return doubtful;
}

/// All is squared, which spares the roots. The least scale is looked up only if an entry needs it.
bool LocalColumns::is_doubtful(const Piece& piece, const Doubt& doubt, Bench& bench) const {
  const auto x = piece.of(bench.x);
  const auto d = piece.of(bench.d);
  auto error = piece.of(bench.dz);
  auto hidden = piece.of(bench.other);
  if (doubt.step.isZero(0)) {
    error = 2 * square(doubt.blur / doubt.tol) * d;
  } else {
    pull(piece, Entry::plain, doubt.step, error.data());
    error = (2 / square(doubt.tol)) * d * (d * error.square() + square(doubt.blur));
  }
  if (!std::isfinite(error.sum())) return true;
  if (doubt.reach < kInf && (error - square(doubt.reach) * d).maxCoeff() > 0) return true;
  bool shows = false;
  if (doubt.hidden.size() > 0) {
    pull(piece, Entry::plain, doubt.hidden, hidden.data());
    shows = !((d * hidden.square()).maxCoeff() <= 1);
  }
  const double x0_counts = curve(piece) == Curve::exponential ? 0 : 1;
  const auto scale = x.square().max(x0_counts * read(kX0, piece).square());
  if (!shows && (error - scale).maxCoeff() <= 0) return false;
  pull(piece, Entry::absolute, doubt.leniency, bench.spare.data());
  const auto leniency = piece.of(bench.spare);
  if (!shows && (error - scale).min(error * leniency.square() - 1).maxCoeff() <= 0) return false;
  for (Index k = 0; k < piece.count; ++k) {
    const bool unsure = error[k] > scale[k] && error[k] * square(leniency[k]) > 1;
    if (!unsure && !(shows && d[k] * square(hidden[k]) > 1)) continue;
    // A curve may reach its end only in the limit. A variable that is all but there is as good as held.
    const auto [down, up] = term(piece.first + k).room(x[k]);
    const double left = 4 * std::min(down, up) / doubt.tol;
    if (!(left * leniency[k] <= 1 || (curve(piece) == Curve::logistic && square(left) <= scale[k])))
      return true;
  }
  return false;
}

Support LocalColumns::find_support(const Vector& ray, double slight) {
  const Vector wide = widen(ray);
  const Vector magnitudes = widen(ray.cwiseAbs());
  const Bench& whole = pass(1, [&](const Piece& piece, Bench& bench) {
    pull(piece, Entry::plain, wide, bench.z.data());
    pull(piece, Entry::absolute, magnitudes, bench.spare.data());
    for (Index k = 0; k < piece.count; ++k) {
      Term t = term(piece.first + k);
      t.narrow();
      if (t.w == kInf) t.lb = t.ub = t.x0;
      const double z = bench.z[k];
      const double corner = z > 0 ? t.ub : t.lb;
      const double variance = t.variance(t.x0);
      const bool open = std::abs(corner) >= kAbsentLimit;
      const bool vanishes = std::abs(z) <= kRoundingShare * bench.spare[k];
      const double reached = open || z == 0 ? clip(t.x0, t.lb, t.ub) : corner;
      bench.totals[0] += z * reached;
      bench.totals[1] += bench.spare[k] * std::abs(reached);
      if (open && !vanishes) bench.totals[2] += std::abs(z) * std::sqrt(variance);
      const bool nearly = t.ub - t.lb >= kAbsentLimit && square(z) * variance <= square(slight);
      bench.d[k] = open || nearly ? variance : 0;
      bench.x[k] = bench.d[k] * z;
    }
    push(piece, Entry::plain, bench.x.data(), bench.sums[0]);
    if (slopes_ != nullptr) std::copy_n(bench.d.data(), piece.count, slopes_ + piece.first);
  });
  return {whole.totals[0], whole.totals[1], whole.totals[2], whole.sums[0].head(shape_.rows)};
}

LocalColumns::Selection LocalColumns::select(const Vector& u, const Vector& before, const Vector& reach,
                                             const std::vector<Index>& members) {
  const bool moved = u != before;
  written_.resize(0);
  const Vector wide_u = widen(u);
  const Vector wide_before = widen(before);
  const Vector wide_reach = widen(reach);
  const Bench& whole = pass(2, [&](const Piece& piece, Bench& bench) {
    bench.totals[0] += place(piece, wide_u, bench, moved).objective;
    const auto x0 = read(kX0, piece);
    const auto w = read(kW, piece);
    const auto lb = read(kLb, piece);
    const auto ub = read(kUb, piece);
    const auto variance = piece.of(bench.variance);
    auto x = piece.of(bench.x);
    auto nearness = piece.of(bench.spare);
    auto strays = piece.of(bench.d);
    // Only a variable with two bounds can have gone from one to another.
    if (moved && (ub - lb).minCoeff() < kInf) {
      pull(piece, Entry::plain, wide_before, bench.dz.data());
      strays += ((x0 + variance * piece.of(bench.dz)).max(lb).min(ub) - x).abs();
    }
    pull(piece, Entry::absolute, wide_reach, nearness.data());
    nearness = (variance * nearness - (x0 + variance * piece.of(bench.z) - x).abs()).max(strays);
    const auto leave = [&](Index k) {
      bench.totals[0] -= Term{curve(piece), x0[k], w[k], lb[k], ub[k]}.value(x[k]);
      nearness[k] = x[k] = 0;
    };
    auto member = std::lower_bound(members.begin(), members.end(), piece.first);
    for (; member != members.end() && *member < piece.first + piece.count; ++member)
      leave(*member - piece.first);
    std::array<int, kPieceSize + 1> places;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    for (Index k = 0, count = list_where(nearness, places, [](double v) { return v > 0; }); k < count; ++k) {
      bench.chosen.push_back(piece.first + places[k]);
      bench.totals[1] += static_cast<double>(strays[places[k]] > 0);
      leave(places[k]);
    }
    if (x.abs().maxCoeff() > 0) push_with_terms(piece, bench);
  });
  if (moved) written_ = u;
  Selection selection;
  for (const auto& bench : benches_) {
    selection.added.insert(selection.added.end(), bench->chosen.begin(), bench->chosen.end());
    bench->chosen.clear();
  }
  selection.objective = whole.totals[0];
  selection.strays = whole.totals[1];
  read_terms(selection.Ax, selection.terms);
  return selection;
}

}  // namespace normsol
